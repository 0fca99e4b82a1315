"""The model as the survey shows it to a solver, whole or with some columns fixed.

After the model's rows comes one row for each objective, and after its columns comes `t`, the
distance along a goal's ray. Rows and costs are scaled by powers of two.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from moipactor.model.form import Flags, Floats, Form, Integers
from moipactor.solvers.backends.interface import Job, Matrix

_WHOLE = 1e-6
_LARGEST_ENTRY = 2.0**14


@dataclass(frozen=True, eq=False)
class SurveyGoal:
    """Minimise `weights @ y + t` with `y <= origin + t * ray`, or without `t` if there is no ray.

    The origin may be infinite in any objective, and the ray zero in some.
    """

    weights: Floats
    origin: Floats
    ray: Floats | None = None

    @classmethod
    def weighted(cls, weights: Floats) -> "SurveyGoal":
        return cls(weights, np.full(len(weights), np.inf))

    def score(self, values: Floats) -> Floats:
        """Return what each row of objective values costs, or infinity if it is out of reach."""
        over = values - self.origin
        ray = np.zeros(len(self.origin)) if self.ray is None else self.ray
        distance = (over[:, ray > 0] / ray[ray > 0]).max(axis=1) if ray.any() else 0.0
        return np.where(
            (over[:, ray == 0] > 0).any(axis=1), np.inf, values @ self.weights + distance
        )


class CutRow(NamedTuple):
    columns: Integers
    entries: Floats
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class SurveyProgram:
    """Rows as triplets in row order. The objectives are `costs @ x + offsets`."""

    row: Integers
    column: Integers
    entry: Floats
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    costs: Floats
    offsets: Floats

    @classmethod
    def of(cls, form: Form) -> "SurveyProgram":
        """Columns that are whole only by inference are left continuous, which is easier."""
        rows, integer = form.uncounted, form.integer.copy()
        integer[form.implied_columns] = integer[form.counter_columns] = False
        largest = np.full(len(rows.row_lower), _LARGEST_ENTRY)
        np.maximum.at(largest, rows.row_index, np.abs(rows.coefficient))
        factors = 2.0 ** np.floor(np.log2(_LARGEST_ENTRY / largest))
        return cls(
            rows.row_index,
            rows.column_index,
            rows.coefficient * factors[rows.row_index],
            rows.row_lower * factors,
            rows.row_upper * factors,
            rows.lower,
            rows.upper,
            integer,
            form.costs,
            np.zeros(len(form.costs)),
        )

    @property
    def rows(self) -> int:
        return len(self.row_lower)

    @cached_property
    def sizes(self) -> Floats:
        """A typical cost of each objective."""
        return np.array([_typical(costs) for costs in self.costs])

    def with_rows(self, rows: Sequence[CutRow]) -> "SurveyProgram":
        numbers = np.arange(self.rows, self.rows + len(rows))
        return replace(
            self,
            row=np.append(self.row, np.repeat(numbers, [len(row.columns) for row in rows])),
            column=np.concatenate([self.column, *(row.columns for row in rows)]),
            entry=np.concatenate([self.entry, *(row.entries for row in rows)]),
            row_lower=np.append(self.row_lower, [row.lower for row in rows]),
            row_upper=np.append(self.row_upper, [row.upper for row in rows]),
        )

    def activity(self, x: Floats) -> Floats:
        return np.bincount(self.row, self.entry * x[self.column], self.rows).astype(np.float64)

    def values(self, x: Floats) -> Floats:
        return self.costs @ x + self.offsets

    def fractional(self, x: Floats) -> Integers:
        """Return the integer columns that are not whole in `x`."""
        return np.flatnonzero(self.integer & (np.abs(x - np.round(x)) > _WHOLE))

    def slopes(self, goal: SurveyGoal) -> Floats:
        """Return the entries of `t` in the objectives' rows."""
        return (
            np.zeros(len(self.costs))
            if goal.ray is None
            else -goal.ray / self.sizes / self.unit(goal)
        )

    def unit(self, goal: SurveyGoal) -> float:
        """Return what a solver is to see of a score of one."""
        if goal.ray is None:
            return 1 / _typical(goal.weights @ self.costs)
        return _typical(goal.ray / self.sizes)

    def matrix(self, slopes: Floats) -> Matrix:
        block = np.column_stack([self.costs / self.sizes[:, None], slopes])
        rows, columns = np.nonzero(block)
        counts = np.bincount(
            np.append(self.row, rows + self.rows), minlength=self.rows + len(block)
        )
        return Matrix(
            np.append(0, np.cumsum(counts)),
            np.append(self.column, columns),
            np.append(self.entry, block[rows, columns]),
            np.append(self.integer, False),
        )

    def job(self, goal: SurveyGoal, seconds: float = math.inf) -> Job:
        """Return a job whose cost is `(score - goal.weights @ offsets) * unit`."""
        reach = 0.0 if goal.ray is None else np.inf
        return Job(
            costs=np.append(goal.weights @ self.costs * self.unit(goal), float(reach > 0)),
            lower=np.append(self.lower, -reach),
            upper=np.append(self.upper, reach),
            row_lower=np.append(self.row_lower, np.full(len(self.costs), -np.inf)),
            row_upper=np.append(self.row_upper, (goal.origin - self.offsets) / self.sizes),
            seconds=seconds,
        )


class Restriction:
    """The programs that are left when all but the `free` columns are fixed.

    They share one matrix. A row with a single free column becomes a bound on it.
    """

    def __init__(self, whole: SurveyProgram, free: Flags) -> None:
        self._whole, self.free = whole, free
        is_free = free[whole.column]
        counts = np.bincount(whole.row[is_free], minlength=whole.rows)
        self.kept, places = counts > 1, np.cumsum(free) - 1
        shared, alone = is_free & self.kept[whole.row], is_free & ~self.kept[whole.row]
        rows = (np.cumsum(self.kept) - 1)[whole.row[shared]]
        self._triplets = rows, places[whole.column[shared]], whole.entry[shared]
        self._singles = whole.row[alone], places[whole.column[alone]], whole.entry[alone]

    def program(self, x: Floats) -> SurveyProgram:
        """Return what is left with the other columns as they are in `x`."""
        whole, free, fixed = self._whole, self.free, np.where(self.free, 0.0, x)
        activity = whole.activity(fixed)
        row_lower, row_upper = whole.row_lower - activity, whole.row_upper - activity
        lower, upper, integer = whole.lower[free], whole.upper[free], whole.integer[free]
        rows, columns, entries = self._singles
        ends = row_lower[rows] / entries, row_upper[rows] / entries
        np.maximum.at(lower, columns, np.minimum(*ends))
        np.minimum.at(upper, columns, np.maximum(*ends))
        lower = np.where(integer, np.ceil(lower - 1e-9), lower)
        upper = np.maximum(lower, np.where(integer, np.floor(upper + 1e-9), upper))
        sides = row_lower[self.kept], row_upper[self.kept]
        costs = whole.costs[:, free]
        return SurveyProgram(
            *self._triplets, *sides, lower, upper, integer, costs, whole.values(fixed)
        )

    def widened(self, x: Floats, solution: Floats) -> Floats:
        """Return `x` with the free columns taken from a solution of the restricted program."""
        x = x.copy()
        x[self.free] = solution
        return x


def _typical(numbers: Floats) -> float:
    """Return a power of two amid the non-zero numbers, and not too far below the largest."""
    sizes = np.log2(np.abs(numbers[numbers != 0]))
    return float(2.0 ** round(max(sizes.mean(), sizes.max() - 16))) if len(sizes) else 1.0
