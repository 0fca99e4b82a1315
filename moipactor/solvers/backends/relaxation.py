"""Sparse linear relaxations, on HiGHS. Each solve starts from the basis of the one before."""

from dataclasses import dataclass

import numpy as np

from moipactor.model.form import Floats
from moipactor.solvers.backends.highs import CLAIMS, load, pose
from moipactor.solvers.backends.interface import Claim, Job, Matrix


@dataclass(frozen=True, eq=False)
class Relaxed:
    """Where the simplex stopped. The reduced costs are `costs - duals @ matrix`.

    With `EMPTY`, `duals` is a ray that shows it (as if all costs were zero), if there is one.
    """

    claim: Claim
    x: Floats
    duals: Floats


class Relaxation:
    def __init__(self, matrix: Matrix) -> None:
        self._highs = load(matrix, threads=1, presolve="off")
        self._last: Job | None = None

    def solve(self, job: Job) -> Relaxed:
        highs = self._highs
        pose(highs, job, self._last)
        self._last = job
        highs.setOptionValue("time_limit", highs.getRunTime() + job.seconds)
        highs.run()
        claim, solution = CLAIMS.get(highs.getModelStatus().name, Claim.FAILED), highs.getSolution()
        duals = highs.getDualRay()[2] if claim is Claim.EMPTY else solution.row_dual
        return Relaxed(claim, np.array(solution.col_value), np.array(duals))
