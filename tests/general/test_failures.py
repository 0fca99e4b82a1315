"""Whatever SCIP does wrong in plain sight ends in the right answer or in `UnprovenError`."""

import itertools
import math
import threading
from dataclasses import replace

import numpy as np
import pytest

from moipactor.solvers.backends.highs import Highs
from moipactor.solvers.backends.interface import Claim, Effort, Job, Matrix
from moipactor.solvers.backends.relaxation import Relaxation
from moipactor.solvers.backends.scip import Scip
from moipactor.solvers.general import GeneralSolver
from moipactor.solvers.general.program import Program
from moipactor.solvers.general.queries import Reply
from moipactor.solvers.general.tuner import Tuner
from moipactor.solvers.interface import OutOfTimeError, UnprovenError
from moipactor.terms.requests import Optimise
from moipactor.terms.space import FAR, Box
from tests.general.checks import check_front, whole_front
from tests.general.models import FAMILIES
from tests.oracle import Model

MODEL = Model(
    costs=-np.array([[9, 1, 5, 7, 2, 4], [1, 8, 5, 2, 9, 6]]),
    rows=np.array([[4, 3, 5, 4, 4, 3]]),
    row_lower=np.r_[-np.inf],
    row_upper=np.r_[12.0],
    lower=np.zeros(6, int),
    upper=np.ones(6, int),
)
FIRST_OBJECTIVE = Optimise(Box((-FAR, -FAR), (FAR, FAR)), ((1, 0),))


def crash():
    raise Exception("SCIP: error in LP solver!")


FAULTS = {
    "crash": crash,
    "unknown status": lambda: Reply(Claim.FAILED),
    "time-out": lambda: Reply(Claim.OUT_OF_TIME),
    "unbounded": lambda: Reply(Claim.UNBOUNDED),
    "infeasible solution": lambda: Reply(Claim.OPTIMAL, (MODEL.upper + 1.0,)),
}


def break_calls(monkeypatch, is_broken, fault):
    calls, solve = itertools.count(), Program.solve
    monkeypatch.setattr(
        Program, "solve", lambda *args: fault() if is_broken(next(calls)) else solve(*args)
    )
    return calls


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("nth", range(5))
def test_one_failure_is_made_good(monkeypatch, fault, nth):
    calls = break_calls(monkeypatch, lambda call: call == nth, FAULTS[fault])
    check_front(GeneralSolver(MODEL.form()), MODEL)
    assert next(calls) > nth


@pytest.mark.parametrize("fault", sorted(FAULTS.keys() - {"time-out"}))
def test_lasting_failure_is_never_taken_for_an_empty_box(monkeypatch, fault):
    break_calls(monkeypatch, lambda call: call >= 3, FAULTS[fault])
    with pytest.raises(UnprovenError):
        whole_front(GeneralSolver(MODEL.form()), 2)


def market_split():
    """Return a small model that no branch and bound finishes soon (Cornuejols and Dawande)."""
    rng = np.random.default_rng(0)
    rows, none = rng.integers(0, 100, (6, 50)), np.zeros(50, int)
    sides = (rows.sum(axis=1) // 2).astype(float)
    return Model(rng.integers(1, 9, (2, 50)), rows, sides, sides, none, none + 1).form()


@pytest.mark.parametrize("threads", [1, 2])
def test_a_time_limit_raises_and_leaves_the_solver_usable(threads):
    solver = GeneralSolver(market_split(), "scip", threads)
    with pytest.raises(OutOfTimeError):
        solver.optimise(FIRST_OBJECTIVE, seconds=0.2)
    assert solver.optimise(Optimise(Box((-FAR, -FAR), (0, 0)), ((1, 0),))).point is None


@pytest.mark.parametrize("threads", [1, 2])
def test_other_threads_run_during_a_solve(monkeypatch, threads):
    solving, answer, seen = threading.Event(), Scip._answer, []
    solver = GeneralSolver(market_split(), "scip", threads)
    model = solver._prover._runner.program._backend._model

    def watch():
        while solving.is_set():
            seen.append(model.getStageName())
            threading.Event().wait(0.005)

    def stop_watching(*args):
        solving.clear()
        watcher.join()
        return answer(*args)

    monkeypatch.setattr(Scip, "_answer", stop_watching)
    watcher = threading.Thread(target=watch)
    solving.set()
    watcher.start()
    with pytest.raises(OutOfTimeError):
        solver.optimise(FIRST_OBJECTIVE, seconds=0.9)
    assert {"SOLVING", "PRESOLVED"} & set(seen[: len(seen) * 3 // 4])


def test_nothing_is_printed(capfd):
    for family in ("plain", "largest", "wide-columns"):
        model = FAMILIES[family](37)
        GeneralSolver(model.form()).optimise(
            Optimise(Box(*((sign * FAR,) * len(model.costs) for sign in (-1, 1))), ())
        )
    check_front(GeneralSolver(MODEL.form(), threads=2), MODEL)
    assert capfd.readouterr() == ("", "")


TWO_EFFORTS, THREE_EFFORTS = (Effort.BARE, Effort.FULL), (Effort.BARE, Effort.PROOF, Effort.FULL)


@pytest.mark.parametrize(
    ("efforts", "first", "faster", "seconds"),
    [
        *((TWO_EFFORTS, Effort.BARE, e, s) for e in TWO_EFFORTS for s in (0.01, 2.0)),
        *((THREE_EFFORTS, Effort.PROOF, effort, 2.0) for effort in THREE_EFFORTS),
        (THREE_EFFORTS, Effort.FULL, Effort.PROOF, 0.01),
    ],
)
def test_the_tuner_settles_on_the_faster_effort_at_little_cost(efforts, first, faster, seconds):
    tuner, total = Tuner(first, efforts), 0.0
    for _ in range(500):
        left = {effort: seconds if effort is faster else 3 * seconds for effort in Effort}
        tuner.begin()
        while min(left.values()) > 0:
            effort, allowed = tuner.next_turn()
            tuner.note_turn(effort, spent := min(allowed, left[effort]))
            left[effort] -= spent
            total += spent
        if allowed := tuner.note_finish(effort):
            total += min(repeated := left[tuner.on_trial], allowed)
            tuner.note_trial(repeated < allowed)
    assert tuner.favourite is faster
    assert math.isclose(total, 500 * seconds, rel_tol=0.1)


def test_highs_solves_whatever_threads_an_earlier_one_had():
    matrix = Matrix(np.array([0, 2]), np.array([0, 1]), np.array([2.0, 2.0]), np.ones(2, bool))
    job = Job(np.array([1.0, 3.0]), np.zeros(2), np.full(2, 9.0), np.array([3.0]), np.array([9.0]))
    for threads in (3, 2):
        assert Highs(matrix, threads).solve(job).solutions[-1].tolist() == [2, 0]
        assert Relaxation(matrix).solve(job).x.tolist() == [1.5, 0]


def test_a_relaxation_on_which_the_simplex_cycles_ends_and_spoils_no_other():
    rows = np.array(
        [
            [0.999999845454, 0.999999845454, 1.000000245455, 0.999999745454, -1],
            [9999992, 9999996, 9999993, 9999993, 0],
            [9999999, 9999993, 9999997, 9999997, 0],
        ]
    )
    starts, columns = np.array([0, 5, 9, 13]), rows.nonzero()[1]
    relaxation = Relaxation(Matrix(starts, columns, rows[rows != 0], np.zeros(5, bool)))
    job = Job(
        costs=np.array([0.999999845525, 0.999999845516, 1.000000245408, 0.999999745516, 0]),
        lower=np.array([-1.0, 0, 0, -3, 0]),
        upper=np.array([0.0, 1, 1, -2, 0]),
        row_lower=np.array([-np.inf, -9999991, -1e7]),
        row_upper=np.array([-0.999999845454, np.inf, np.inf]),
        seconds=20,
    )
    assert relaxation.solve(job).claim is not Claim.OUT_OF_TIME
    loose = replace(job, row_lower=np.full(3, -np.inf))
    assert relaxation.solve(loose).x.tolist() == job.lower.tolist()


def test_a_solver_that_cannot_resume_is_seldom_interrupted():
    tuner, turns = Tuner(Effort.FULL, TWO_EFFORTS, can_resume=False), []
    while not turns or turns[-1] != (Effort.FULL, 10.0):
        effort, allowed = tuner.next_turn()
        turns.append((effort, min(allowed, 10.0)))
        tuner.note_turn(*turns[-1])
    assert sum(seconds for _, seconds in turns) < 14
