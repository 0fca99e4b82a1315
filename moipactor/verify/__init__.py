"""Check a result against its model, trusting nothing that the search did.

Solutions are checked against the `Problem` itself. What a result says about all other solutions
is proved again by a solver, on a grid that no `--resolution` has made coarse.
"""

from collections.abc import Callable

import anyio

from moipactor.errors import MoipactorError
from moipactor.model.front import Status
from moipactor.model.problem import Problem
from moipactor.model.reduction import reduce
from moipactor.restating import renamed
from moipactor.result import Result
from moipactor.solvers.interface import UnprovenError
from moipactor.verify.claims import Claims
from moipactor.verify.faults import RejectedError, goals_text
from moipactor.verify.panel import Panel
from moipactor.verify.solutions import check_dominance, check_solutions

__all__ = ["RejectedError", "verify"]


def verify(
    problem: Problem,
    result: Result,
    *,
    solver: str = "scip",
    workers: int = 1,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> str:
    """Return a statement of what was proved, or raise `RejectedError`.

    `progress` is told a few times a second how many proofs are done, and of how many so far.
    """
    problem = renamed(problem, result.objective_names, result.variable_names)
    if result.status is Status.PARTIAL and not len(result.plans):
        return "the result is partial and has no points, so it claims nothing"
    if (result.objective_names, result.senses) != (problem.objective_names, problem.senses):
        raise RejectedError(
            f"the result has the objectives {goals_text(result)}, "
            f"but the model has {goals_text(problem)}"
        )
    if result.status in (Status.INFEASIBLE, Status.UNBOUNDED) and len(result.plans):
        raise RejectedError(f"the result is marked {result.status}, but it lists points")
    reduction = reduce(problem, result.bound)
    with Panel(reduction.form, solver, workers, progress) as panel:
        for listed in dict.fromkeys((result, result.plans)):
            check_solutions(problem, reduction, result.bound, listed)
            check_dominance(list(listed), problem.senses)
        try:
            return anyio.run(panel.attend, Claims(problem, result, reduction, panel).prove)
        except UnprovenError as error:
            raise MoipactorError(f"the result is neither accepted nor rejected: {error}") from error
