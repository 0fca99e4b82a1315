"""Candidates that the director keeps, zones that change hands, and solves in branches."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from moipactor.algorithms.protocol import Report
from moipactor.algorithms.zones import ZonesDirector
from moipactor.algorithms.zones_messages import ZonesProgress, ZonesSaved
from moipactor.solvers.backends.interface import Decision
from moipactor.solvers.general import GeneralSolver
from moipactor.solvers.general.dividing import narrowed_by, partition
from moipactor.terms.findings import Findings, pack_vectors
from moipactor.terms.parts import corners_of, make_part
from moipactor.terms.requests import Branch, Explore
from moipactor.terms.space import FAR, Part, Point
from moipactor.terms.sweeps import Habits
from tests.general.checks import check_branches, everything
from tests.general.lookup import Lookup
from tests.general.test_failures import market_split
from tests.general.test_stepwise import sphere
from tests.general.trials import shared_trial
from tests.general.turns import turns_trial
from tests.oracle import Model
from tests.simulator import Costs, make_setup, simulate

LOWER = (-FAR, -FAR)


def test_shared_proofs_match_brute_force_on_a_hostile_network():
    assert sum(shared_trial(seed) for seed in range(18)) > 20


def test_solvers_that_take_turns_lose_no_point_and_release_no_other():
    assert sum(len(turns_trial(seed).points) for seed in range(30)) > 100


@pytest.mark.parametrize("variant", [{"bounded": True}, {"coarse": True}])
def test_stalled_solves_lose_nothing_with_bounds_or_a_resolution(variant):
    for seed in range(100, 104):
        shared_trial(seed, **variant)


@pytest.mark.parametrize("objectives", [2, 3])
def test_two_workers_repeat_hardly_any_proof(objectives):
    vectors = sphere(objectives, 40)

    def proofs(workers):
        lookups = [Lookup(vectors, 1.0, guessed_share=0.3) for _ in range(workers)]
        searches = [Timed(lookup) for lookup in lookups]
        costs = Costs(solve=lambda outcome, cpu: outcome.solves)
        run = simulate("zones", make_setup(objectives, workers), searches.__getitem__, costs=costs)
        assert len(run.points) == len(vectors)
        return [lookup.proofs for lookup in lookups]

    (alone,), shared = proofs(1), proofs(2)
    assert sum(shared) <= 1.2 * alone
    assert max(shared) <= 0.7 * alone


class Timed:
    """Does one thing in each call, and counts only its proofs as solves."""

    def __init__(self, lookup):
        self.lookup, self.search = lookup, lookup.search()

    def explore(self, request):
        before = self.lookup.proofs
        explored = self.search.explore(replace(request, seconds=0.0))
        return replace(explored, solves=self.lookup.proofs - before)


def report(director, actor, corners, plans=(), boxes=(), busy=(), branches=(), **more):
    findings = Findings(tuple(Point(values, b"") for values in plans), boxes=pack_vectors(boxes))
    note = ZonesProgress(
        (), make_part(LOWER, corners), findings, pack_vectors(busy), branches, **more
    )
    return [point.values for point in director.hear(actor, Report(note, not corners)).points]


def test_a_candidate_waits_for_every_branch_and_a_checkpoint_keeps_those_done():
    setup, left, right = make_setup(2, 2), (4, FAR), (FAR, 4)
    director = ZonesDirector(setup, None)
    director.assign(0)
    branches = tuple(Branch((1, 0), ((0, k, k),)) for k in range(3))
    assert not report(director, 0, [], [(5, 5)], [right], [left], branches)
    assert director.assign(1).branch == branches[0]
    assert director.assign(2).branch == branches[1]
    assert not report(director, 1, [])
    resumed = ZonesDirector(setup, director.save())
    assert [resumed.assign(actor).branch for actor in (0, 1)] == list(branches[1:])
    assert not report(resumed, 0, [])
    assert report(resumed, 1, []) == [(5, 5)]
    assert resumed.finished


def test_the_last_branch_proves_nothing_of_the_zones_that_were_taken_back_from_it():
    director, end = ZonesDirector(make_setup(2, 3), None), (9, FAR)
    director.assign(0)
    branches = tuple(Branch((1, 0), ((0, k, k),)) for k in range(2))
    report(director, 0, [], busy=[end], branches=branches)
    director.assign(1), director.assign(2)
    report(director, 1, [(9, 49)], [(8, 50)])
    assert director.assign(3).part == make_part(LOWER, [(9, 49)])
    assert not report(director, 2, [], [(5, 40)])
    assert report(director, 3, [], [(5, 30)]) == [(5, 30)]


@pytest.mark.parametrize(("height", "is_branch_first"), [(FAR, True), (99, False)])
def test_only_the_branches_of_an_end_go_before_whole_zones(height, is_branch_first):
    director = ZonesDirector(make_setup(2, 2), None)
    director.assign(0)
    branches = tuple(Branch((1, 0), ((0, k, k),)) for k in range(2))
    report(director, 0, [], busy=[(9, height)], branches=branches)
    director.assign(1)
    report(director, 1, [(7, height), (9, 49)], [(8, 50)])
    job = director.assign(2)
    assert job.branch == (branches[1] if is_branch_first else None)
    assert job.part == make_part(LOWER, [(7, height) if is_branch_first else (9, 49)])


def test_zones_from_a_stuck_kernel_bring_its_reach_but_not_its_record():
    director, habits = ZonesDirector(make_setup(2, 2), None), Habits(2.0, 0.0, 1e8, points=18)
    director.assign(0)
    report(director, 0, [(9, 4), (3, 8)], busy=[(9, 4)], habits=habits)
    assert director.assign(1).habits == Habits(2.0, 0.0, 1e8)


@pytest.mark.parametrize("is_proven", [True, False])
def test_a_zone_within_a_peers_waits_for_its_proof(is_proven):
    director, large, small = ZonesDirector(make_setup(2, 2), None), (9, 4), (7, 4)
    director.assign(0)
    report(director, 0, [large, (3, 8)], busy=[large])
    director.assign(1)
    report(director, 1, [], deferred=pack_vectors([small]))
    assert director.assign(2) is None
    assert make_part(LOWER, [small]) in director.save().parts
    report(director, 0, [], boxes=[large] * is_proven)
    assert director.finished == is_proven
    assert is_proven or director.assign(2).part == make_part(LOWER, [small])


def test_an_idle_worker_looks_at_a_busy_zone_but_does_not_answer_for_it():
    director, zone = ZonesDirector(make_setup(2, 3), None), (9, FAR)
    director.assign(0)
    report(director, 0, [zone], busy=[zone], other_goals=((0, 1),))
    assert director.assign(1).look == (0, 1)
    assert director.assign(2) is None
    report(director, 1, [], plans=[(8, 3)])
    saved = director.save()
    assert saved.parts == (make_part(LOWER, [zone]),)
    assert [point.values for point in saved.candidates.points] == [(8, 3)]


def test_a_checkpoint_without_the_points_found_allows_no_candidates():
    director = ZonesDirector(make_setup(2, 2), ZonesSaved((everything(2),)))
    assert not director.assign(0).keeps_candidates
    assert director.save().candidates is None


def test_branches_cover_the_sides_that_a_tree_has_pruned():
    box = np.zeros(3, int), np.full(3, 2)
    form = Model(np.ones((2, 3), int), np.ones((0, 3)), np.ones(0), np.ones(0), *box).form()
    paths = [
        [Decision(0, 0, True), Decision(2, 1, False)],
        [Decision(0, 0, True), Decision(2, 1, True), Decision(7, 0, True)],
    ]
    pieces = [narrowed_by(form, bounds) for bounds in partition(paths, form)]
    assert len(pieces) == 3
    for x in itertools.product(range(3), repeat=3):
        assert sum((lower <= x).all() and (x <= upper).all() for lower, upper in pieces) == 1


def test_the_branches_of_a_knapsack_hold_its_optimum():
    rng, first = np.random.default_rng(0), np.full(12, 7)
    weights = rng.integers(20, 60, (2, 12))
    room = (weights @ first + weights.sum(axis=1) // 2).astype(float)
    model = Model(
        -weights - rng.integers(0, 9, (2, 12)), weights, room - np.inf, room, first, first + 1
    )
    assert max(check_branches(GeneralSolver(model.form()), model, seed) for seed in range(4)) >= 4


def test_a_solve_that_outlasts_its_allowance_comes_back_as_branches():
    solver, part = GeneralSolver(market_split()), everything(2)
    for _ in range(40):
        explored = solver.explore(
            Explore(part, (), (0, 0), 0.0, keeps_candidates=True, longest=0.3)
        )
        if explored.branches:
            break
    assert len(explored.branches) >= 4
    assert not len(corners_of(explored.rest))
    assert explored.busy == part.corners


@pytest.mark.parametrize(("idle_peers", "taken"), [(0, 8), (1, 4), (7, 1)])
def test_a_batch_leaves_its_share_of_the_zones_to_each_idle_worker(idle_peers, taken):
    vectors = np.array([(2 * k, -2 * k) for k in range(9)])
    lookup = Lookup(vectors, 1.0)
    lookup.stores.solutions.add(map(lookup.point, range(9)))
    search, part = lookup.search(), make_part(LOWER, np.c_[vectors[1:, 0], vectors[:-1, 1]] - 1)
    for _ in range(3):
        search._pacing.note_proof(1.0, 1, True, 1)
    search._pacing.batch = 8
    request = Explore(part, (), (0, 0), 9.0, keeps_candidates=True, idle_peers=idle_peers)
    assert len(corners_of(Part(LOWER, search.explore(request).busy))) == taken
