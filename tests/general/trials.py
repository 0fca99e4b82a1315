"""Seeded comparisons with brute force: of a back end, and of proofs that workers share."""

from dataclasses import replace

from moipactor.solvers.backends import BACKENDS
from moipactor.solvers.general import GeneralSolver
from tests.algorithms import trials
from tests.general.checks import check_batches, check_branches, check_front, check_requests
from tests.general.lookup import Lookup

LONGEST_FRONT = 15


class Hurried(GeneralSolver):
    """Gives up on a request where a test would otherwise hang."""

    def optimise(self, request, seconds=None):
        return super().optimise(request, seconds or 10)


def trial(model, seed, backend_name="scip"):
    """Check random requests, branches, and the front if it is short.

    The seeds take turns at beginning with each of the back end's efforts.
    """

    def solver():
        efforts = BACKENDS[backend_name].efforts
        effort = efforts[(seed + seed // 6) % len(efforts)]
        return Hurried(model.form(), backend_name, effort=effort)

    check_requests(solver(), model, seed, requests=8)
    if len(model.front()) < LONGEST_FRONT:
        check_front(solver(), model)
    if seed % 2 and solver().sums_are_exact:
        check_branches(solver(), model, seed)
    check_batches(solver(), model, seed)


class Stalling:
    """The stepwise search on a list whose proofs are costly, and often time out."""

    def __init__(self, vectors, seed):
        self.lookup = Lookup(vectors, 0.1, 0.3 * (seed % 3), stalls=0.7, seed=seed)
        self.search = self.lookup.search()

    def explore(self, request):
        return self.search.explore(replace(request, seconds=0.0, longest=request.longest / 10))


def shared_trial(seed, **variant):
    """Run `zones` on a hostile network with such solvers, and return how often they divided."""
    solvers = []

    def solver(vectors, seed):
        solvers.append(Stalling(vectors, seed))
        return solvers[-1]

    trials.trial("zones", seed, 2 + seed % 3, solver=solver, **variant)
    return sum(each.lookup.divisions for each in solvers)
