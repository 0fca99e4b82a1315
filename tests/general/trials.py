"""One seeded comparison of a back end, under the exact layer, with brute force."""

from moipactor.solvers.general import GeneralSolver
from tests.general.checks import check_front, check_requests

LONGEST_FRONT = 15


class Hurried(GeneralSolver):
    """Gives up on a request where a test would otherwise hang."""

    def optimise(self, request, seconds=None):
        return super().optimise(request, seconds or 10)


def trial(model, seed, backend_name="scip"):
    """Check random requests, and the front if it is short. Half the seeds favour full effort."""

    def solver():
        return Hurried(model.form(), backend_name, expect_hard=bool(seed // 6 % 2))

    check_requests(solver(), model, seed, requests=8)
    if len(model.front()) < LONGEST_FRONT:
        check_front(solver(), model)
