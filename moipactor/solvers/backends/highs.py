"""HiGHS, for integer programs."""

import math
from typing import Any

import highspy
import numpy as np

from moipactor.model.pivots import limit_pivots
from moipactor.solvers.backends.changes import answer_to, changed, conclusively, with_rows
from moipactor.solvers.backends.interface import Answer, Claim, Effort, Job, Matrix

CLAIMS = {
    "kOptimal": Claim.OPTIMAL,
    "kInfeasible": Claim.EMPTY,
    "kObjectiveBound": Claim.EMPTY,
    "kUnbounded": Claim.UNBOUNDED,
    "kUnboundedOrInfeasible": Claim.UNBOUNDED,
    "kTimeLimit": Claim.OUT_OF_TIME,
}
_FEASIBLE = 2
_HEURISTICS = ("feasibility_jump", "rens", "rins", "root_reduced_cost")


def load(matrix: Matrix, **options: Any) -> Any:
    """Return a silent HiGHS that holds the matrix, as yet with continuous columns alone."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "small_matrix_value": 1e-12, **options}.items():
        highs.setOptionValue(name, value)
    _extend(highs, matrix)
    return highs


def _extend(highs: Any, matrix: Matrix) -> None:
    columns, first = len(matrix.integer) - highs.getNumCol(), highs.getNumRow()
    highs.addVars(columns, np.zeros(columns), np.zeros(columns))
    skipped, sides = matrix.row_start[first], np.zeros(matrix.rows - first)
    starts, values = matrix.row_start[first:-1] - skipped, matrix.coefficient[skipped:]
    entries = len(values), starts, matrix.column_index[skipped:], values
    if highs.addRows(len(sides), sides, sides, *entries) == highspy.HighsStatus.kError:
        raise OverflowError("HiGHS refuses the size of a coefficient")
    limit_pivots(highs)


def pose(highs: Any, job: Job, last: Job | None) -> None:
    """Change whatever differs from the last job."""
    if len(at := changed(job, last, "costs")):
        highs.changeColsCost(len(at), at, job.costs[at])
    if len(at := changed(job, last, "lower", "upper")):
        highs.changeColsBounds(len(at), at, job.lower[at], job.upper[at])
    if len(at := changed(job, last, "row_lower", "row_upper")):
        highs.changeRowsBounds(len(at), at, job.row_lower[at], job.row_upper[at])


def _options(job: Job) -> dict[str, Any]:
    full, cautious = job.effort.has_heuristics, job.effort is Effort.CAUTIOUS
    return {
        "presolve": "on" if job.effort.strengthens and not job.delicate else "off",
        "mip_heuristic_effort": 0.05 * full,
        **{f"mip_heuristic_run_{name}": full for name in _HEURISTICS},
        "mip_detect_symmetry": full and not job.delicate,
        "mip_pscost_minreliable": 8 if full else 2,
        "mip_feasibility_tolerance": 1e-6 if cautious else 1e-7,
        "random_seed": int(cautious),
        "mip_abs_gap": job.gap,
    }


def run(highs: Any) -> None:
    """Solve. Every HiGHS shares one pool of threads, and will not start if its size is another."""
    if highs.run() == highspy.HighsStatus.kError:
        highspy.Highs.resetGlobalScheduler(True)
        highs.run()


class Highs:
    def __init__(self, matrix: Matrix, threads: int = 1) -> None:
        self._highs = load(
            matrix, threads=threads, mip_rel_gap=0.0, mip_improving_solution_save=True
        )
        self._last: Job | None = None
        self.change(matrix, matrix.rows)

    def change(self, matrix: Matrix, kept_rows: int) -> None:
        highs = self._highs
        dropped = np.arange(kept_rows, highs.getNumRow())
        highs.deleteRows(len(dropped), dropped)
        _extend(highs, matrix)
        self._columns = np.arange(len(matrix.integer))
        self._is_whole = bool(matrix.integer.any())
        flags = matrix.integer.astype(np.uint8)
        highs.changeColsIntegrality(len(flags), self._columns, flags)
        self._last = with_rows(self._last, kept_rows)

    def solve(self, job: Job) -> Answer:
        return conclusively(self._solve, job)

    def _solve(self, job: Job) -> Answer:
        highs = self._highs
        highs.clearSolver()
        pose(highs, job, self._last)
        self._last = job
        for name, value in _options(job).items():
            highs.setOptionValue(name, value)
        highs.setOptionValue("objective_bound", job.cutoff if self._is_whole else math.inf)
        highs.setOptionValue("time_limit", job.seconds + highs.getRunTime() * (not self._is_whole))
        if job.start is not None:
            highs.setSolution(len(self._columns), self._columns, job.start)
        run(highs)
        claim, info = CLAIMS.get(highs.getModelStatus().name, Claim.FAILED), highs.getInfo()
        met = list(highs.getSavedMipSolutions())
        if info.primal_solution_status == _FEASIBLE:
            met.append(highs.getSolution())
        solved = info.objective_function_value if claim is Claim.OPTIMAL else -math.inf
        bound = info.mip_dual_bound if self._is_whole else solved
        return answer_to(job, claim, [np.array(solution.col_value) for solution in met], bound)
