"""Seeded comparisons of the kernel with independent answers."""

import numpy as np

from moipactor.solvers.kernel.solver import KernelSolver
from moipactor.terms.requests import Tchebycheff
from tests.general.checks import check_front, check_requests
from tests.oracle import Model, non_dominated


class Kernel(KernelSolver):
    """The kernel alone, so that SCIP cannot cover for it."""

    def __init__(self, form):
        super().__init__(form, print)

    @property
    def search(self):
        return self._explorer._engine.search


def is_for_the_kernel(request):
    return all(
        isinstance(stage, Tchebycheff) or sum(map(bool, stage)) <= 1
        for stage in request.stages[:-1]
    )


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
