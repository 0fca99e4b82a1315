"""A core's sparse relaxation, in HiGHS. It only suggests duals and a point, and proves nothing."""

import math
from dataclasses import dataclass

import numpy as np

from moipactor.model.form import Floats, Integers
from moipactor.solvers.backends.interface import Claim, Job, Matrix
from moipactor.solvers.backends.relaxation import Relaxation
from moipactor.solvers.cores.shrinking import Duals
from moipactor.solvers.kernel.core import Core


@dataclass(frozen=True, eq=False)
class Suggestion:
    """`x` is None unless the relaxation was solved. If not, the duals may refute it."""

    duals: Duals
    x: Floats | None
    value: float


class SparseRelaxation:
    """The objectives are the first rows, in units of their sizes. A last column shifts them all."""

    def __init__(self, core: Core, sizes: Floats) -> None:
        self._core, self._sizes, count = core, sizes, len(sizes)
        self._scaled = core.costs / sizes[:, None]
        dense = np.hstack([self._scaled, -np.ones((count, 1))])
        objective, used = dense.nonzero()
        starts = np.searchsorted(objective, np.arange(count))
        self._row_lower = np.append(np.full(count, -np.inf), core.row_lower)
        self._row_upper = core.row_upper
        self._relaxation = Relaxation(
            Matrix(
                row_start=np.concatenate([starts, core.row_start + len(used)]),
                column_index=np.concatenate([used, core.column_index]),
                coefficient=np.concatenate([dense[objective, used], core.coefficient]),
                integer=np.zeros(dense.shape[1], bool),
            )
        )

    def add_rows(self, start: Integers, column: Integers, value: Floats, upper: Floats) -> None:
        """Append rows that have an upper side alone."""
        self._relaxation.add_rows(start, column, value)
        self._row_lower = np.append(self._row_lower, np.full(len(upper), -np.inf))
        self._row_upper = np.append(self._row_upper, upper)

    def delete_rows(self, rows: Integers) -> None:
        self._relaxation.delete_rows(rows + len(self._sizes))
        self._row_lower = np.delete(self._row_lower, rows + len(self._sizes))
        self._row_upper = np.delete(self._row_upper, rows)

    def aim(self, corner: Floats, tilt: Floats) -> Suggestion:
        """Find the least shift, along the sizes, that brings the corner into the relaxation.

        The objectives also cost `tilt`.
        """
        core = self._core
        job = Job(
            costs=np.append(tilt @ core.costs, 1.0),
            lower=np.append(core.lower, -np.inf),
            upper=np.append(core.upper, np.inf),
            row_lower=self._row_lower,
            row_upper=np.append((corner - core.constants) / self._sizes, self._row_upper),
        )
        return self._solve(job, tilt, 1.0)

    def minimise(
        self,
        weights: Floats,
        bounds: tuple[Floats, Floats],
        ceiling: Floats,
        cutoff: float = math.inf,
    ) -> Suggestion:
        core, unit = self._core, float(weights @ self._sizes) or 1.0
        job = Job(
            costs=np.append(weights @ core.costs / unit, 0.0),
            lower=np.append(bounds[0], 0.0),
            upper=np.append(bounds[1], 0.0),
            row_lower=self._row_lower,
            row_upper=np.append((ceiling - core.constants) / self._sizes, self._row_upper),
            cutoff=(cutoff - float(weights @ core.constants)) / unit,
        )
        return self._solve(job, weights, unit)

    def _solve(self, job: Job, weights: Floats, unit: float) -> Suggestion:
        relaxed, count = self._relaxation.solve(job), len(weights)
        is_ray = relaxed.is_ray
        multipliers = -unit * relaxed.duals
        if multipliers.shape != job.row_lower.shape or not np.isfinite(multipliers).all():
            multipliers = np.zeros(len(job.row_lower))
        plane = np.maximum(multipliers[:count], 0.0) / self._sizes + weights * (not is_ray)
        x = relaxed.x[:-1] if relaxed.claim is Claim.OPTIMAL else None
        value = math.inf if x is None else float(job.costs @ relaxed.x)
        return Suggestion(Duals(plane, multipliers[count:]), x, value)
