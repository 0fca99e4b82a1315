"""Seeded comparisons of the kernel with independent answers."""

import random
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from moipactor.model.form import unpack_solution
from moipactor.solvers.cores import nodes
from moipactor.solvers.cores.cuts import Separator
from moipactor.solvers.kernel import dense
from moipactor.solvers.kernel.core import core_of
from moipactor.solvers.kernel.jit.library import load_library
from moipactor.solvers.kernel.solver import KernelSolver, Prepared
from moipactor.solvers.stores import Stores
from moipactor.solvers.strategies import sweeps, sweeps_pieces, sweeps_recombining
from moipactor.solvers.strategies.sweeps_reach import Reach
from moipactor.terms.requests import Explored, Tchebycheff
from moipactor.terms.space import FAR
from tests.algorithms.trials import outside, random_faults
from tests.general.checks import check_front, check_requests
from tests.oracle import Model, non_dominated
from tests.simulator import make_setup, simulate


class Kernel(KernelSolver):
    """The kernel alone, so that no general solver can cover for it."""

    on_cores = False

    def __init__(self, form):
        stores = Stores.for_objectives(len(form.objectives))
        super().__init__(Prepared.of(form), stores, self.on_cores)


class Cores(Kernel):
    on_cores = True


@contextmanager
def leaves_up_to(tableau):
    """Lower the size of a leaf, so that small models are split by the sparse relaxation."""
    with patch.object(nodes, "LEAF_TABLEAU", tableau), patch.object(nodes, "FEW_ROWS", 0):
        yield


@contextmanager
def recombining(at_every_step=True):
    """Have a tree on cores pause for it every few nodes, so that small models are recombined."""
    waits = dict.fromkeys(("_LEAST_WAIT", "_WAIT_IF_FRUITFUL", "_WAIT_IF_BARREN"), 1e-9)
    with ExitStack() as patches:
        if at_every_step:
            patches.enter_context(patch.multiple(sweeps_recombining, **waits))
            patches.enter_context(patch.object(dense, "_WORK_BETWEEN_CHECKS", 300))
        yield


def without_remote_zones(share):
    """Leave zones out of every sweep, as a long one does."""
    return patch.object(Reach, "least_depth", lambda self, sweep: share)


def is_for_the_kernel(request):
    return all(
        isinstance(stage, Tchebycheff) or sum(map(bool, stage)) <= 1
        for stage in request.stages[:-1]
    )


def is_for_cores(request):
    return is_for_the_kernel(request) and max(request.box.lower) == -FAR


def trial_on_cores(model, seed):
    with (
        leaves_up_to((0, 12, 40, 10**5)[seed % 4]),
        recombining(seed % 3),
        without_remote_zones(seed % 5 / 4),
    ):
        solver = Cores(model.form())
        check_front(solver, model)
        check_requests(solver, model, seed, requests=4, accept=is_for_cores)


def check_cuts(model, seed):
    """Cut off random points near the solutions, and no solution. Returns how many cuts it saw."""
    core, solutions, rng = core_of(model.form()), model.solutions(), np.random.default_rng(seed)
    separator, seen = Separator(core, load_library("presolve")), 0
    for _ in range(8 * bool(len(solutions))):
        moves = rng.normal(0, 0.6, len(core.lower)) * (rng.random(len(core.lower)) < rng.random())
        x = np.clip(solutions[rng.integers(len(solutions))] + moves, core.lower, core.upper)
        cuts = separator.broken_by(x, 1000)
        for start, end, upper in zip(cuts.start, cuts.start[1:], cuts.upper, strict=False):
            columns, values = cuts.column[start:end], cuts.value[start:end]
            assert not (values % 1).any()
            assert (solutions[:, columns] @ values).max() <= upper < x[columns] @ values
        seen += len(cuts)
    return seen


def trial(model, seed):
    solver = Kernel(model.form())
    check_front(solver, model)
    check_requests(solver, model, seed, requests=6, accept=is_for_the_kernel)


def knapsack(seed, items, objectives):
    """Return a knapsack too large for brute force, and its front by dynamic programming."""
    rng = np.random.default_rng(seed)
    costs, weights = -rng.integers(1, 200, (objectives, items)), rng.integers(1, 8, items)
    capacity = int(weights.sum() // 2)
    fronts = [np.zeros((1, objectives), int)] * (capacity + 1)
    for cost, weight in zip(costs.T, weights, strict=True):
        for room in range(capacity, weight - 1, -1):
            both = np.vstack([fronts[room], fronts[room - weight] + cost])
            fronts[room] = np.array(list(non_dominated(both)))
    sides, zeros = (np.array([-np.inf]), np.array([float(capacity)])), np.zeros(items, int)
    return Model(costs, weights[None], *sides, zeros, zeros + 1), non_dominated(fronts[-1])


class Sharing:
    """A kernel that pauses every few nodes, and counts the pieces that it is asked to search."""

    def __init__(self, kernel, longest, refuses=False):
        self.kernel, self.longest, self.refuses, self.pieces = kernel, longest, refuses, 0
        self.turns = 0

    def explore(self, request):
        if request.piece and self.refuses:
            return Explored((), request.part, 0)
        self.pieces += bool(request.piece and not request.piece.turn)
        longest = self.longest if request.longest < np.inf else np.inf
        # An unshared sweep of very many turns would never outlast the loss of its actor.
        self.turns += 1
        seconds = 0.01 * (self.turns > 500)
        explored = self.kernel.explore(replace(request, seconds=seconds, longest=longest))
        return replace(explored, solves=1)


def shared_trial(model, seed, front=None):
    """Share every sweep on a hostile network, check the front, and count the pieces."""
    rng, solvers, front = random.Random(seed), [], front or model.front()
    count, workers = len(model.costs), rng.choice((1, 2, 3, 5, 9))

    def solver(slot):
        kernel = (Cores if seed % 2 else Kernel)(model.form())
        solvers.append(Sharing(kernel, rng.choice((1e-5, 1e-4, 1e-2)), refuses=slot == 8))
        return solvers[-1]

    def watch(director, points):
        if rng.random() < 0.05:
            missing = np.array(sorted(front - points.keys())).reshape(-1, count)
            assert not len(outside(director.open_parts(), missing))

    with (
        leaves_up_to((12, 40, 10**5)[seed % 3]),
        recombining(seed % 4 == 1),
        without_remote_zones(seed % 5 / 4),
        patch.object(sweeps, "WORTH_SHARING", 0),
        patch.object(sweeps_pieces, "least_gift", lambda *_: 0),
        patch.object(dense, "_WORK_BETWEEN_CHECKS", rng.choice((1, 3000))),
    ):
        setup = replace(make_setup(count, workers), is_saved=workers == 1 or rng.random() < 0.5)
        faults = replace(random_faults(rng), actor_lost=rng.choice((0, 0.01)))
        run = simulate(
            "zones", setup, solver, seed=seed, faults=faults, watch=watch, codec=seed % 5 == 0
        )
    assert run.points.keys() == front
    for values, point in run.points.items():
        assert model.gives(unpack_solution(point.solution, len(model.lower)), values)
    return sum(each.pieces for each in solvers)
