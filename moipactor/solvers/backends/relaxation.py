"""Sparse linear relaxations, on HiGHS. Each solve starts from the basis of the one before."""

from dataclasses import dataclass, replace

import numpy as np

from moipactor.model.form import Floats, Integers
from moipactor.model.pivots import limit_pivots
from moipactor.solvers.backends.highs import CLAIMS, load, pose, run
from moipactor.solvers.backends.interface import Claim, Job, Matrix


@dataclass(frozen=True, eq=False)
class Relaxed:
    """Where the simplex stopped. The reduced costs are `costs - duals @ matrix`.

    `EMPTY` means that it passed the cutoff, or else `is_ray`: the duals then show that nothing is
    feasible, as if all costs were zero.
    """

    claim: Claim
    x: Floats
    duals: Floats
    is_ray: bool = False


class Relaxation:
    def __init__(self, matrix: Matrix) -> None:
        self._highs = load(matrix, threads=1, presolve="off")
        self._last: Job | None = None

    def add_rows(self, start: Integers, column: Integers, value: Floats) -> None:
        """Append compressed sparse rows. Later jobs give their sides."""
        free = np.full(len(start) - 1, np.inf)
        self._highs.addRows(len(free), -free, free, len(value), start[:-1], column, value)
        limit_pivots(self._highs)
        if last := self._last:
            lower, upper = np.append(last.row_lower, -free), np.append(last.row_upper, free)
            self._last = replace(last, row_lower=lower, row_upper=upper)

    def delete_rows(self, rows: Integers) -> None:
        self._highs.deleteRows(len(rows), rows)
        if last := self._last:
            lower, upper = np.delete(last.row_lower, rows), np.delete(last.row_upper, rows)
            self._last = replace(last, row_lower=lower, row_upper=upper)

    def solve(self, job: Job) -> Relaxed:
        highs = self._highs
        pose(highs, job, self._last)
        self._last = job
        highs.setOptionValue("time_limit", highs.getRunTime() + job.seconds)
        highs.setOptionValue("objective_bound", job.cutoff)
        run(highs)
        status, solution = highs.getModelStatus().name, highs.getSolution()
        claim, is_ray = CLAIMS.get(status, Claim.FAILED), status == "kInfeasible"
        x = np.array(solution.col_value)
        duals = highs.getDualRay()[2] if is_ray else solution.row_dual
        if status == "kIterationLimit":  # The next solve would go round the same bases.
            highs.clearSolver()
        return Relaxed(claim, x, np.array(duals), is_ray)
