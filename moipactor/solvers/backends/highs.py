"""HiGHS, for integer programs."""

import math
from typing import Any

import highspy
import numpy as np

from moipactor.solvers.backends.interface import Answer, Claim, Job, Matrix

CLAIMS = {
    "kOptimal": Claim.OPTIMAL,
    "kInfeasible": Claim.EMPTY,
    "kUnbounded": Claim.UNBOUNDED,
    "kUnboundedOrInfeasible": Claim.UNBOUNDED,
    "kTimeLimit": Claim.OUT_OF_TIME,
}
_FEASIBLE = 2


def load(matrix: Matrix, **options: Any) -> Any:
    """Return a silent HiGHS that holds the matrix, as yet with continuous columns alone."""
    highs, columns, rows = highspy.Highs(), len(matrix.integer), len(matrix.row_start) - 1
    for name, value in {"output_flag": False, "small_matrix_value": 1e-12, **options}.items():
        highs.setOptionValue(name, value)
    highs.addVars(columns, np.zeros(columns), np.zeros(columns))
    entries = matrix.row_start[:-1], matrix.column_index, matrix.coefficient
    status = highs.addRows(rows, np.zeros(rows), np.zeros(rows), len(matrix.coefficient), *entries)
    if status == highspy.HighsStatus.kError:
        raise OverflowError("HiGHS refuses the size of a coefficient")
    return highs


def pose(highs: Any, job: Job, last: Job | None) -> None:
    """Change whatever differs from the last job. Its arrays must not have been written to."""

    def changed(*fields: str) -> Any:
        if last is None:
            return np.arange(len(getattr(job, fields[0])))
        return np.flatnonzero(np.any([getattr(job, f) != getattr(last, f) for f in fields], axis=0))

    if len(at := changed("costs")):
        highs.changeColsCost(len(at), at, job.costs[at])
    if len(at := changed("lower", "upper")):
        highs.changeColsBounds(len(at), at, job.lower[at], job.upper[at])
    if len(at := changed("row_lower", "row_upper")):
        highs.changeRowsBounds(len(at), at, job.row_lower[at], job.row_upper[at])


class Highs:
    def __init__(self, matrix: Matrix, threads: int = 1) -> None:
        self._highs = load(
            matrix, threads=threads, mip_rel_gap=0.0, mip_improving_solution_save=True
        )
        self._columns = np.arange(len(matrix.integer))
        self._is_whole = bool(matrix.integer.any())
        flags = matrix.integer.astype(np.uint8)
        self._highs.changeColsIntegrality(len(flags), self._columns, flags)
        self._last: Job | None = None

    def solve(self, job: Job) -> Answer:
        highs = self._highs
        highs.clearSolver()
        pose(highs, job, self._last)
        self._last = job
        highs.setOptionValue("mip_abs_gap", job.gap)
        highs.setOptionValue("objective_bound", job.cutoff if self._is_whole else math.inf)
        highs.setOptionValue("time_limit", job.seconds + highs.getRunTime() * (not self._is_whole))
        if job.start is not None:
            highs.setSolution(len(self._columns), self._columns, job.start)
        highs.run()
        claim, info = CLAIMS.get(highs.getModelStatus().name, Claim.FAILED), highs.getInfo()
        met = list(highs.getSavedMipSolutions())
        if info.primal_solution_status == _FEASIBLE:
            met.append(highs.getSolution())
        solutions = tuple(np.array(solution.col_value) for solution in met)
        if claim is Claim.OPTIMAL and info.objective_function_value > job.cutoff:
            claim = Claim.EMPTY
        if claim is Claim.EMPTY:
            return Answer(claim, solutions, job.cutoff)
        if self._is_whole and claim in (Claim.OPTIMAL, Claim.OUT_OF_TIME):
            return Answer(claim, solutions, min(info.mip_dual_bound, job.cutoff))
        is_solved = claim is Claim.OPTIMAL
        return Answer(claim, solutions, info.objective_function_value if is_solved else -math.inf)
