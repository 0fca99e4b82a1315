"""Check listed solutions against the model as it was read.

Sums of whole or written numbers over integer variables are exact. Only a sum with continuous
variables or unrounded data gets an allowance.
"""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from moipactor.model import digits, sifting
from moipactor.model.form import LARGEST_VALUE, ROUNDING, TOLERANCE, Floats
from moipactor.model.grids import Fit
from moipactor.model.objective_options import read_bounds
from moipactor.model.point import FrontPoint
from moipactor.model.problem import Problem, describe_row
from moipactor.model.rational import Exact, exact, exact_limit, is_long, is_written, plain
from moipactor.model.reduction import Reduction
from moipactor.restating import HelperValues
from moipactor.verify.faults import RejectedError, values_text

_PRINTED_NOISE = 10 * digits.SOLVED_NOISE
"""How far a printed value may be from that of its printed continuous variables."""


def check_solutions(
    problem: Problem, reduction: Reduction, bound: Sequence[str], points: Iterable[FrontPoint]
) -> None:
    check = _SolutionCheck(problem, reduction, bound)
    for point in points:
        if fault := check.fault(point):
            raise RejectedError(f"point {values_text(point)}: {fault}")


def check_dominance(points: list[FrontPoint], senses: Sequence[str]) -> None:
    """Reject a repeated or dominated point."""
    ranks = np.empty((len(points), len(senses)), np.int64)
    for k, sense in enumerate(senses):
        values = sorted({point.exact[k] for point in points}, reverse=sense == "max")
        rank = {value: place for place, value in enumerate(values)}
        ranks[:, k] = [rank[point.exact[k]] for point in points]
    if not points or (kept := sifting.undominated(ranks)).all():
        return
    index = int(kept.argmin())
    point, rival = points[index], points[(kept & (ranks <= ranks[index]).all(axis=1)).argmax()]
    if rival.exact == point.exact:
        raise RejectedError(f"point {values_text(point)} is listed more than once")
    raise RejectedError(f"point {values_text(point)} is dominated by {values_text(rival)}")


class _SolutionCheck:
    def __init__(self, problem: Problem, reduction: Reduction, bound: Sequence[str]) -> None:
        self._problem, self._grids = problem, reduction.grids
        self._bounds = read_bounds(problem, bound)
        self._helpers = HelperValues(problem)
        self._column_of = {name: j for j, name in enumerate(problem.variable_names)}
        rows, height = problem.rows, problem.rows.shape[0]
        self._is_mixed = rows.rows_with(~problem.integer[rows.column])
        self._is_inexact = ~reduction.form.exact_rows[:height]
        self._is_whole = ~rows.rows_with(rows.value != np.round(rows.value))
        self._tolerances = reduction.row_tolerances
        self._exact_row = cache(self._exact_row_afresh)

    def fault(self, point: FrontPoint) -> str | None:
        x = np.zeros(len(self._column_of))
        for name, value in self._helpers.completed(point.solution).items():
            if name not in self._column_of:
                return f"the model has no variable '{name}'"
            if isinstance(value, int) and abs(value) > 2 * LARGEST_VALUE and float(value) != value:
                return f"variable '{name}' is beyond the safe range"
            x[self._column_of[name]] = value
        if fault := self._column_fault(x):
            return fault
        # What a bound is missed by could otherwise be multiplied by a large coefficient.
        x = np.where(self._problem.integer, x, np.clip(x, self._problem.lower, self._problem.upper))
        return self._row_fault(x) or self._value_fault(x, point)

    def _column_fault(self, x: Floats) -> str | None:
        problem = self._problem
        if (broken := problem.integer & (x != np.round(x))).any():
            j = int(broken.argmax())
            return f"the integer variable '{problem.variable_names[j]}' is {x[j]}"
        room = np.where(problem.integer, 0.0, TOLERANCE + ROUNDING * np.abs(x))
        for j in np.flatnonzero(
            ~((x + room >= problem.lower) & (x - room <= problem.upper))
        ).tolist():
            if not (problem.integer[j] and _between(problem.lower[j], int(x[j]), problem.upper[j])):
                return f"variable '{problem.variable_names[j]}' is {x[j]:.15g}, outside its bounds"
        return None

    def _row_fault(self, x: Floats) -> str | None:
        problem, rows = self._problem, self._problem.rows
        terms = rows.value * x[rows.column]
        activity, sizes = (np.bincount(rows.row, t, rows.shape[0]) for t in (terms, np.abs(terms)))
        miss = np.maximum(problem.row_lower - activity, activity - problem.row_upper)
        # The search has no tolerance where it folds continuous variables or takes them for whole.
        unstated = self._is_mixed * TOLERANCE * np.minimum(sizes, 1)
        tolerances = np.where(self._tolerances, self._tolerances, unstated)
        is_loose = self._is_mixed | self._is_inexact
        broken = is_loose & (miss > tolerances + 2 * ROUNDING * sizes)
        is_sure = np.where(
            self._is_whole & (sizes < LARGEST_VALUE), miss <= 0, miss < -ROUNDING * sizes
        )
        for row in np.flatnonzero(~is_loose & ~is_sure).tolist():
            entries, noise = self._exact_row(row)
            total = sum(factor * int(x[j]) for j, factor in entries if x[j])
            sides = problem.row_lower[row], problem.row_upper[row]
            broken[row] = not _between(sides[0], total, sides[1], exact(noise * sizes[row]))
        if broken.any():
            return f"its solution breaks {describe_row(problem, int(broken.argmax()))}"
        return None

    def _exact_row_afresh(self, row: int) -> tuple[list[tuple[int, Exact]], float]:
        """Return a row's entries, and the noise in its numbers."""
        problem = self._problem
        entries = [(j, exact(factor)) for j, factor in problem.rows.entries(row)]
        sides = [
            exact(s) for s in (problem.row_lower[row], problem.row_upper[row]) if np.isfinite(s)
        ]
        is_noisy = not all(map(is_written, [*sides, *(factor for _, factor in entries)]))
        return entries, 2 * digits.SUMMED_NOISE * is_noisy

    def _value_fault(self, x: Floats, point: FrontPoint) -> str | None:
        problem = self._problem
        for k, name in enumerate(problem.objective_names):
            value, allowance = self._value(k, x)
            if abs(value - point.exact[k]) > allowance:
                return f"its solution gives {name} = {plain(value)}"
            minimised = point.exact[k] if problem.senses[k] == "min" else -point.exact[k]
            for bound in (bound for bound in self._bounds if bound.objective == k):
                room = (bound.limit - minimised) * (1 if bound.is_cap else -1)
                if room < -allowance or (room <= 0 and bound.strict):
                    return f"it is outside the bound {bound.text!r}"
        return None

    def _value(self, objective: int, x: Floats) -> tuple[Exact, Exact]:
        """Return an objective's value, and how far a printed one may be from it."""
        problem, grid = self._problem, self._grids[objective]
        used = np.flatnonzero(problem.objectives[objective] * x)
        costs, constant = problem.objectives[objective, used], problem.constants[objective]
        is_mixed = problem.objectives[objective, ~problem.integer].any()
        size = float(np.abs(costs) @ np.abs(x[used]) + abs(constant))
        is_whole = not (costs % 1).any() and constant % 1 == 0 and size < LARGEST_VALUE
        if grid.fit is Fit.EXACT and not is_mixed and is_whole:
            return int(costs @ x[used] + constant), 0
        if grid.fit is Fit.EXACT and not is_mixed:
            factors = list(map(exact, costs.tolist()))
            terms = (
                factor * int(level) for factor, level in zip(factors, x[used].tolist(), strict=True)
            )
            value = sum(terms, exact(constant))
            is_noisy = is_long(value) or not all(map(is_written, {*factors, exact(constant)}))
            return value, exact(is_noisy * digits.SUMMED_NOISE * size)
        allowance = size * (_PRINTED_NOISE if is_mixed else 2 * ROUNDING)
        if is_mixed:
            allowance += min(TOLERANCE, float(grid.unit) / 4)
        return exact(float(costs @ x[used] + constant)), exact(allowance)


def _between(lower: float, value: Exact, upper: float, allowance: Exact = 0) -> bool:
    return exact_limit(lower) <= value + allowance and value - allowance <= exact_limit(upper)
