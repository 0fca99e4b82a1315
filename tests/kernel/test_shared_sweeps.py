"""Sweeps whose trees are searched in pieces: by other workers, and after a crash."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

from moipactor.algorithms.protocol import Report
from moipactor.algorithms.zones import ZonesDirector
from moipactor.algorithms.zones_messages import ZonesProgress
from moipactor.runtime import codec
from moipactor.solvers.auto import open_solver
from moipactor.solvers.kernel import dense, prepare
from moipactor.solvers.kernel.jit import library
from moipactor.solvers.kernel.jit.native import view
from moipactor.solvers.strategies import sweeps, sweeps_pieces
from moipactor.terms.parts import make_part
from moipactor.terms.requests import Explore
from moipactor.terms.space import Point
from moipactor.terms.sweeps import FinishedSweep, Habits, Piece, PieceProgress, PieceTask
from tests.general.checks import everything, whole_front
from tests.kernel.structured import release_model
from tests.kernel.trials import Cores, Kernel, knapsack, shared_trial
from tests.oracle import random_model
from tests.simulator import make_setup

NOTHING = make_part(everything(2).lower, [])


@pytest.mark.parametrize(
    "family", [release_model, lambda seed: random_model(seed, 2 + seed % 2)], ids=["release", "any"]
)
def test_shared_sweeps_match_brute_force_on_a_hostile_network(family):
    assert sum(shared_trial(family(seed), seed) for seed in range(12)) > 10


@pytest.mark.parametrize("room", [4096, 16], ids=["ample", "trees that fill up"])
def test_shared_sweeps_of_a_knapsack_match_dynamic_programming(room, monkeypatch):
    monkeypatch.setattr(prepare, "POINTS_IN_A_TREE", room)
    pieces = 0
    for seed in range(4):
        model, front = knapsack(seed, 16, 2)
        pieces += shared_trial(model, seed, front)
    assert pieces > 20


@pytest.fixture
def kind():
    return Kernel


@pytest.fixture
def begun(monkeypatch, kind):
    """A knapsack, a kernel that has just begun to share a sweep of it, and what it said."""
    monkeypatch.setattr(sweeps, "WORTH_SHARING", 0)
    monkeypatch.setattr(sweeps_pieces, "least_gift", lambda *_: 0)
    monkeypatch.setattr(dense, "_WORK_BETWEEN_CHECKS", 3000)
    model, _ = knapsack(0, 30, 2)
    kernel, part = kind(model.form()), everything(2)
    while part.corners:
        explored = kernel.explore(Explore(part, (), (0, 0), 0.0, may_share=True, pieces_wanted=2))
        if explored.shared:
            return model, kernel, explored
        part = explored.rest
    pytest.fail("no sweep was shared")


@pytest.mark.parametrize(("kind", "on_cores"), [(Kernel, False), (Cores, True)])
def test_the_habits_of_a_shared_sweep_name_the_kernel_that_formed_them(begun, on_cores):
    """Zones that are handed out beside the sweep begin with the kernel that these name."""
    _, _, explored = begun
    assert explored.shared.sweep.habits.on_cores == explored.habits.on_cores == on_cores


def settled(begun, hands=1, **changes):
    """Another worker, once it has settled the sweep as if that had found nothing in 3 s."""
    model, _, explored = begun
    sweep = replace(explored.shared.sweep, work=3e9 * hands, closing=False, **changes)
    contest, finished = (
        open_solver(model.form(), "kernel", 1, print),
        FinishedSweep(sweep, (), hands),
    )
    return contest, contest.explore(Explore(explored.rest, (), (0, 0), 0.0, finished=finished))


def test_a_shared_sweep_is_remembered_by_its_direction_before_the_tilt(begun):
    """Or the next sweep of its zone would not know it, and go no further."""
    _, kernel, explored = begun
    goal, direction = kernel.trees.goal, explored.shared.sweep.direction
    assert direction == pytest.approx(view(goal.weights) * view(goal.size), abs=0.05)
    tilted = (direction[0] + 0.03, *direction[1:])
    assert settled(begun, direction=tilted)[1].habits.last.direction == tilted


@pytest.mark.parametrize(("hands", "turn"), [(1, 1), (16, 0)])
def test_the_kernel_of_a_shared_sweep_keeps_its_lead_and_many_wait_for_no_trial(begun, hands, turn):
    library.load_library("presolve")
    contest, _ = settled(begun, hands, habits=Habits(1.0, 0.0, 3e9, points=6))
    contest.kernels[1].pace.record(0.05, 0)
    assert contest._leader() is contest.kernels[0]
    assert contest._next([])[0] is contest.kernels[turn]


def ask(solver, task):
    return solver.explore(Explore(NOTHING, (), (0, 0), 60.0, piece=task)).shared


def test_a_piece_is_begun_again_if_an_answer_was_lost(begun):
    model, kernel, explored = begun
    task = PieceTask(explored.shared.sweep, Piece(b"", explored.shared.sweep.members))
    expected = {point.values for point in ask(Kernel(model.form()), task).solutions}
    assert expected
    for turn in 0, 1, 1:
        assert {p.values for p in ask(kernel, replace(task, turn=turn)).solutions} == expected


def test_the_fixed_cost_of_a_piece_is_not_counted_as_work_of_its_tree(begun):
    model, _, explored = begun

    def work(overhead):
        sweep = replace(explored.shared.sweep, overhead=overhead)
        return ask(Kernel(model.form()), PieceTask(sweep, Piece(b"", sweep.members))).sweep.work

    assert work(100.0) == work(0.0) - 100 > 0
    assert work(1e12) == 0


@pytest.mark.parametrize("solver", ["auto", "scip"])
def test_a_solver_with_another_layout_refuses_a_piece(begun, solver):
    model, _, explored = begun
    task = PieceTask(replace(explored.shared.sweep, layout="other"), explored.shared.given[0])
    assert ask(open_solver(model.form(), solver, 1, print), task) is None


def test_a_checkpoint_keeps_the_pieces_done_and_then_the_finished_sweep(begun):
    setup, (_, _, explored) = make_setup(2, 2), begun
    sweep, pieces = explored.shared.sweep, [Piece(bytes([k]), b"") for k in range(3)]

    def report(director, actor, part, left, given=(), values=()):
        progress = PieceProgress(sweep, left, given, tuple(Point(y, b"") for y in values), 0.0)
        director.hear(actor, Report(ZonesProgress((), part, shared=progress), left is None))

    def resumed(director):
        return ZonesDirector(setup, codec.decode(codec.encode(director.save())))

    director = ZonesDirector(setup, None)
    director.assign(0)
    report(director, 0, explored.rest, pieces[0], tuple(pieces[1:]), [(5, 5), (9, 1)])
    assert director.assign(1).piece == pieces[1]
    report(director, 1, NOTHING, None, values=[(4, 5)])
    director = resumed(director)
    tasks = [director.assign(actor) for actor in range(3)]
    assert [task and task.piece for task in tasks] == [pieces[0], pieces[2], None]
    assert np.frombuffer(tasks[0].vectors, "<i8").tolist() == [9, 1, 4, 5]
    report(director, 0, NOTHING, None)
    report(director, 1, NOTHING, None)
    director.assign(2)
    job = resumed(director).assign(0)
    assert job.part == explored.rest
    assert [point.values for point in job.finished.solutions] == [(9, 1), (4, 5)]


def test_dominated_vectors_from_other_pieces_leave_room_for_better_ones():
    model = random_model(17, objectives=2, kind="plain", grid=300)
    with patch.object(prepare, "POINTS_IN_A_TREE", 16):
        kernel = Kernel(model.form())
        whole_front(kernel, 2)
    trees = kernel.trees
    trees.code.set_goal(trees.goal, 1e9, np.full(2, 1e9))
    trees.found.count = 0
    for value in range(100, 0, -1):
        trees.count_as_found(np.full((1, 2), float(value)))
    alive = np.flatnonzero(view(trees.found.alive)[: trees.found.count])
    assert trees.search.values(alive) == [(1, 1)]
