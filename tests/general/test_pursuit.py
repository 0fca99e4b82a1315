"""Guesses, boxes and trials beside a long solve."""

import itertools
import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from moipactor.model.form import pack_solution
from moipactor.solvers.backends import scip
from moipactor.solvers.backends.interface import Effort
from moipactor.solvers.backends.scip import Scip
from moipactor.solvers.general import GeneralSolver
from moipactor.solvers.general.program import Program
from moipactor.solvers.general.queries import Query
from moipactor.solvers.general.tuner import Tuner
from moipactor.solvers.interface import OutOfTimeError
from moipactor.solvers.strategies.pursuit import Pursuit
from moipactor.terms.parts import corners_of, make_part
from moipactor.terms.requests import Branch, Explore
from moipactor.terms.space import FAR, Point
from tests.general.lookup import Lookup
from tests.general.test_failures import market_split
from tests.oracle import Model

EVERYWHERE = np.array([FAR, FAR])


class Stairs(Lookup):
    """A guess finds only the next vector down."""

    def __init__(self):
        super().__init__(np.array([[k, 9 - k] for k in range(4, 10)]))
        self.guesses = 0
        self.stores.solutions.add([self.point(-1)])

    def guess(self, weights, corner, lead, seconds):
        self.guesses += 1
        self.best(weights, corner[None], self.vectors[:, 0] == corner[0])


@pytest.mark.parametrize(("age", "least", "guesses"), [(0.1, 9, 0), (5.0, 4, 6)])
def test_a_long_solve_has_its_best_solution_improved_until_a_guess_fails(age, least, guesses):
    pursuit = Pursuit(solver := Stairs())
    for _ in range(3):
        pursuit.follow((1, 0), EVERYWHERE, age)
    assert solver.stores.solutions.values[:, 0].min() == least
    assert solver.guesses == guesses


def test_a_guess_leaves_the_tree_of_a_paused_solve_alone(monkeypatch):
    solver, posed, pose = GeneralSolver(market_split()), [], Scip._pose
    monkeypatch.setattr(Scip, "_pose", lambda *both: posed.append(both[1]) or pose(*both))
    solver.stores.solutions.add(Point((k, -k), pack_solution(np.eye(50)[k])) for k in (1, 2))
    corner = np.array([FAR, 10_000])
    for _ in range(2):
        with pytest.raises(OutOfTimeError):
            solver._prover.minimise(
                solver._query((1, 0), corner[None]), None, time.monotonic() + 0.05
            )
        solver.guess((1, 0), corner, 0, 0.02)
    assert [job.is_guess for job in posed] == [False, True, True]


@pytest.mark.parametrize("is_awaited", [False, True])
def test_no_solve_is_repeated_on_trial_while_workers_are_idle(is_awaited):
    tuner, trials = Tuner(Effort.BARE, (Effort.BARE, Effort.FULL)), 0
    tuner.is_awaited = is_awaited
    for _ in range(20):
        tuner.begin()
        tuner.note_turn(Effort.BARE, 0.2)
        trials += bool(tuner.note_finish(Effort.BARE))
    assert bool(trials) != is_awaited


class HardEnd(Lookup):
    """It never finishes a solve that has no limit on the second objective."""

    def __init__(self):
        super().__init__(np.array([[90, 0], [60, 10], [50, 99], [49, 140]]), 1.0, guessed_share=0)
        self.boxes = []

    def spend(self, weights, corners, deadline, among=True):
        if corners[0, 1] == FAR:
            self.now += deadline - time.monotonic()
            raise OutOfTimeError
        self.boxes.append(corners[0].tolist())


def test_an_end_is_searched_in_growing_boxes_before_it_is_divided():
    solver = HardEnd()
    solver.stores.solutions.add(map(solver.point, range(3)))
    search, part = solver.search(), make_part((-FAR, -FAR), [[49, FAR]])
    search._pacing.note_proof(1.0, 1, False, 1)
    for _ in range(20):
        request = Explore(part, (), (0, 0), 0.0, keeps_candidates=True, idle_peers=1, peers=1)
        if len(solver.stores.solutions.points) == 4:
            break
        part = search.explore(request).rest
    assert solver.boxes == [[49, 99 + 25], [49, 99 + 50]]
    assert not solver.divisions


@pytest.mark.parametrize(
    ("bare", "full", "favourite"),
    [(100, 900, Effort.FULL), (100, 500, Effort.BARE), (995, 1000, Effort.BARE)],
)
def test_an_effort_takes_over_at_once_if_it_closes_most_of_a_wide_gap(bare, full, favourite):
    tuner = Tuner(Effort.BARE, (Effort.BARE, Effort.FULL))
    tuner.aim_at(1000)
    tuner.note_turn(Effort.BARE, 0.5, bare)
    tuner.note_turn(Effort.FULL, 0.2, full)
    assert tuner.favourite is favourite


@pytest.mark.parametrize("is_gaining", [True, False])
def test_the_proof_of_an_end_is_put_off_only_if_it_gets_nowhere(is_gaining):
    solver, ages = HardEnd(), []
    solver.is_gaining, solver.worth_dividing = is_gaining, lambda workers, seconds: np.inf
    search, part = solver.search(), make_part((-FAR, -FAR), [[49, FAR]])
    search._pacing.note_proof(1.0, 1, False, 1)
    while solver.now < 60:
        search.explore(Explore(part, (), (0, 0), 0.0, keeps_candidates=True, peers=1))
        ages.append(search._unfinished_seconds)
    assert (max(ages) > 50) == is_gaining


@pytest.mark.parametrize(
    ("peers", "age", "count"),
    [
        ({"peers": 1}, 1.5, 2),
        ({"peers": 4, "idle_peers": 4}, 1.5, 5),
        ({"longest": 6.0}, 6.0, None),
    ],
)
def test_a_long_end_is_divided_early_and_only_into_a_branch_for_each_worker(peers, age, count):
    solver, asked = HardEnd(), []
    solver.divide = lambda branch, corners, *more: asked.append(more) or ()
    search, part = solver.search(), make_part((-FAR, -FAR), [[48, FAR]])
    search._pacing.note_proof(1.0, 1, False, 1)
    while not asked and solver.now < 60:
        search.explore(Explore(part, (), (0, 0), 0.0, keeps_candidates=True, **peers))
    assert asked == [(pytest.approx(age, abs=0.3), count)]


@pytest.mark.parametrize("branch", [None, Branch((1, 0), ((0, 0, 0),))])
def test_a_solve_that_could_not_be_divided_is_tried_again_at_twice_the_age(branch):
    solver, ages = HardEnd(), []
    solver.is_gaining, solver.divide = True, lambda _, corners, age, *more: ages.append(age) or ()
    search, part = solver.search(), make_part((-FAR, -FAR), [[48, FAR]])
    search._pacing.note_proof(1.0, 1, False, 1)
    request = Explore(part, (), (0, 0), 0.0, keeps_candidates=True, idle_peers=3, peers=3)
    while len(ages) < 3 and solver.now < 60:
        search.explore(replace(request, branch=branch))
    assert ages == pytest.approx([1.5, 3.0, 6.0], rel=0.2)


def test_a_branch_hands_over_its_best_solution_and_goes_on_to_beat_it():
    solver, asked = HardEnd(), []
    least, search = solver.least, solver.search()
    solver.least = lambda *given: asked.append(given[1].tolist()) or least(*given)
    part, branch = make_part((-FAR, -FAR), [[70, FAR]]), Branch((1, 0), ((0, 0, 0),))
    request = Explore(part, (), (0, 0), 0.0, branch=branch)
    assert not search.explore(request).findings
    solver.stores.solutions.add(map(solver.point, (1, 2)))
    explored = search.explore(request)
    assert [plan.values for plan in explored.findings.plans] == [(50, 99)]
    assert sorted(corners_of(explored.rest).tolist()) == [[49, FAR], [70, 98]]
    assert not search.explore(replace(request, part=explored.rest)).findings
    assert asked == [[[70, FAR]], [[70, FAR]], [[49, FAR]]]


def test_pauses_leave_the_tree_of_scip_as_it_is(monkeypatch):
    rng, none = np.random.default_rng(1), np.zeros(16, int)
    weights = rng.integers(0, 100, (2, 16))
    sides = (weights @ (np.arange(16) % 2)).astype(float)
    model = Model(rng.integers(1, 99, (2, 16)), weights, sides, sides, none, none + 1)
    monkeypatch.setattr(scip, "time", SimpleNamespace(monotonic=itertools.count(0, 99).__next__))

    def solved(seconds):
        program, pauses = Program(model.form(), "scip", 1), 0
        while not (reply := program.solve(Query((1, 0), {}), Effort.BARE, seconds)).conclusive:
            pauses += 1
        assert model.costs[0] @ reply.optimum.round() == model.vectors()[:, 0].min()
        return pauses, program._backend._model.getNTotalNodes()

    (pauses, nodes), undisturbed = solved(50.0), solved(np.inf)
    assert pauses > 10
    assert undisturbed == (0, nodes)


@pytest.mark.parametrize(("seconds", "least", "most"), [(1.2, 0.0, 0.3), (20.0, 0.35, 0.65)])
def test_a_bare_tree_that_sticks_at_its_last_step_comes_to_share_its_time(seconds, least, most):
    tuner, spent = Tuner(Effort.BARE, (Effort.BARE, Effort.FULL)), dict.fromkeys(Effort, 0.0)
    tuner.aim_at(1000)
    while sum(spent.values()) < seconds:
        effort, allowed = tuner.next_turn()
        spent[effort] += (turn := min(allowed, 0.25))
        tuner.note_turn(effort, turn, 1000)
    assert least <= spent[Effort.FULL] / sum(spent.values()) <= most
