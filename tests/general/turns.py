"""Seeded runs of `zones` whose workers change solver at random, as in a contest."""

import random
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from moipactor.algorithms.candidates import Candidates
from moipactor.solvers.strategies.bearings import goals_for_looks
from moipactor.terms.parts import corners_of, cut, make_part, within, without
from moipactor.terms.requests import Explored
from moipactor.terms.sweeps import Habits
from tests.algorithms.trials import outside, random_faults
from tests.general.trials import Stalling
from tests.oracle import non_dominated
from tests.simulator import BruteForce, Faults, make_setup, simulate


class Turns:
    """A costly solver that may or may not hand over candidates, and one that acts as the kernel."""

    def __init__(self, vectors, seed, kernel_share):
        self.general, self.kernel = Stalling(vectors, seed), BruteForce(vectors, seed)
        self.random, self.kernel_share = random.Random(seed), kernel_share
        lookup = self.general.lookup
        lookup.stalls = self.random.choice((0.7, 0.85))
        lookup.is_guessable = lookup.random.random(len(vectors)) < self.random.choice((0, 0.05))
        self.is_kernel, self.hands_over = False, True

    def explore(self, request):
        if request.look or request.branch:
            return self.general.explore(request)
        if self.random.random() < 0.25:
            self.is_kernel = self.random.random() < self.kernel_share
            self.hands_over = self.random.random() < 0.85
        if self.is_kernel:
            return self.sweep(replace(request, part=without(request.part, request.news.boxes)))
        keeps = request.keeps_candidates and self.hands_over
        return self.general.explore(replace(request, keeps_candidates=keeps))

    def sweep(self, request):
        lower, corners = request.part.lower, corners_of(request.part)
        for known in request.known:
            corners = cut(corners, known)
        explored = Explored((), make_part(lower, corners[(corners >= lower).all(axis=1)]), 1)
        if self.random.random() < 0.2:
            explored = replace(self.kernel.explore(request), solves=1)
        if self.random.random() < 0.5:
            explored = replace(explored, habits=Habits(1.0, 0.0, 1e8))
        if len(left := corners_of(explored.rest)) != 1 or not request.idle_peers:
            return explored
        goals = goals_for_looks(left[0], self.general.lookup.stores.solutions.values)
        return replace(explored, busy=explored.rest.corners, other_goals=goals, is_under_way=True)


def turns_trial(seed):
    """The vectors tie often, so that most candidates are dominated. Returns the `Run`."""
    rng, numbers = random.Random(seed), np.random.default_rng(seed)
    count, kernel_share = rng.choice((2, 2, 2, 3)), rng.choice((0, 0.3, 0.6))
    vectors = numbers.integers(0, rng.choice((4, 8)), (rng.choice((20, 40, 80)), count))
    vectors[:, -1] = numbers.integers(0, rng.choice((30, 100)), len(vectors))
    vectors[:, -1] -= rng.choice((0, 6, 15)) * vectors[:, :-1].sum(axis=1)
    front, settle = non_dominated(vectors), Candidates.settle

    def settle_if_empty(candidates, boxes):
        assert not within(vectors, boxes).any(), "a box with a solution passed for empty"
        settle(candidates, boxes)

    def watch(director, points):
        assert points.keys() <= front, "a dominated point was released"
        missing = np.array(sorted(front - points.keys())).reshape(-1, count)
        assert not len(outside(director.open_parts(), missing)), "not left open"

    with patch.object(Candidates, "settle", settle_if_empty):
        run = simulate(
            "zones",
            replace(make_setup(count, rng.choice((2, 2, 3, 5))), is_saved=rng.random() < 0.5),
            lambda slot: Turns(vectors, 9 * seed + slot, kernel_share),
            seed=seed,
            faults=rng.choice((Faults(solve_delay=1.0, tell_delay=1.0), random_faults(rng))),
            watch=watch,
        )
    assert run.points.keys() == front
    return run
