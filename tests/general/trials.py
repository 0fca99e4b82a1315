"""One seeded comparison of `ScipSolver` with brute force."""

from moipactor.solvers.general import ScipSolver
from tests.general.checks import check_front, check_requests

LONGEST_FRONT = 15


class Hurried(ScipSolver):
    """Gives up on a request where a test would otherwise hang."""

    def optimise(self, request, seconds=60):
        return super().optimise(request, seconds)


def trial(model, seed):
    """Check random requests, and the front if it is short. Half the seeds favour full settings."""

    def solver():
        return Hurried(model.form(), expect_hard=bool(seed // 6 % 2))

    check_requests(solver(), model, seed, requests=8)
    if len(model.front()) < LONGEST_FRONT:
        check_front(solver(), model)
