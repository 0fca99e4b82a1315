"""Seeded comparisons of the kernel with independent answers."""

from contextlib import contextmanager
from unittest.mock import patch

import numpy as np

from moipactor.solvers.cores import nodes
from moipactor.solvers.cores.cuts import Separator
from moipactor.solvers.kernel.core import core_of
from moipactor.solvers.kernel.jit.library import load_library
from moipactor.solvers.kernel.solver import KernelSolver, Prepared
from moipactor.solvers.stores import Stores
from moipactor.terms.requests import Tchebycheff
from moipactor.terms.space import FAR
from tests.general.checks import check_front, check_requests
from tests.oracle import Model, non_dominated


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


def is_for_the_kernel(request):
    return all(
        isinstance(stage, Tchebycheff) or sum(map(bool, stage)) <= 1
        for stage in request.stages[:-1]
    )


def is_for_cores(request):
    return is_for_the_kernel(request) and max(request.box.lower) == -FAR


def trial_on_cores(model, seed):
    with leaves_up_to((0, 12, 40, 10**5)[seed % 4]):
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
