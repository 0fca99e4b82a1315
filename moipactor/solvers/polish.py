"""The best continuous values for a solution's integers.

With the user's integers fixed, a linear program minimises a positive combination of the
objectives and lets none of them get worse. So no solution with these integers dominates its answer.
"""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from moipactor.model.form import Flags, Floats, Form, pack_solution, unpack_solution
from moipactor.solvers.backends.interface import Claim, Job, Matrix
from moipactor.terms.space import Point

if TYPE_CHECKING:
    from moipactor.solvers.backends.relaxation import Relaxation

_SECONDS = 5.0
_CONCESSIONS: tuple[float, ...] = (0.0, 0.1, 2.0, 100.0)
"""By how many steps the objectives may get worse, try by try."""

_CLEAN = 1e-3
"""A solution that uses less than this share of each row's allowance needs no repair."""


class Polisher:
    """Loads its linear programs only when a solution needs them."""

    def __init__(self, form: Form) -> None:
        self._form = form
        self._continuous = _PolishingLp(form, ~form.integer)
        loose = ~form.integer
        loose[form.implied_columns] = True
        self._loose = _PolishingLp(form, loose) if len(form.implied_columns) else self._continuous

    def plan(self, x: Floats) -> Point | None:
        """Return a solver's raw answer as a checked, polished point; None if it gives none.

        Its counters need not be set, and its continuous values may miss their rows a little.
        """
        form = self._form
        x = form.tightened(form.rounded(x))
        for program in dict.fromkeys((self._loose, self._continuous)):
            if program.width and (better := program.improved(x)) is not None:
                x = better
                break
        else:
            if not form.admits(x):
                return None
        return Point(form.values(x), pack_solution(x))

    def proven(self, point: Point) -> Point:
        """Return a point of an exact search with its values unchanged, and a polished solution.

        If the point owed a step to a row's tolerance, its solution is now a shade worse than that.
        """
        form = self._form
        if not self._continuous.width:
            return point
        x = unpack_solution(point.solution, len(form.lower))
        if not self._continuous.moves_objectives and _is_clean(form, x):
            return point
        better = self._continuous.improved(x)
        if better is None:
            return point
        better[form.counter_columns] = x[form.counter_columns]
        return replace(point, solution=pack_solution(better))

    def held_to(self, point: Point, limits: Floats) -> Point:
        """Return a point with the same integers, whose objectives keep these limits if they can."""
        form, program = self._form, self._continuous
        x = unpack_solution(point.solution, len(form.lower))
        held = program.improved(x, limits) if program.moves_objectives else None
        return point if held is None else Point(form.values(held), pack_solution(held))


class _PolishingLp:
    """The rows that have `free` columns, followed by the objectives that have some."""

    def __init__(self, form: Form, free: Flags) -> None:
        self._form, self._free = form, free
        self.width = int(free.sum())

    @cached_property
    def _objectives(self) -> Flags:
        return np.asarray(self._form.costs[:, self._free].any(axis=1))

    @property
    def moves_objectives(self) -> bool:
        return bool(self._objectives.any())

    @cached_property
    def _sizes(self) -> Floats:
        """A power of two near each moving objective's typical coefficient."""
        costs = np.abs(self._form.costs[self._objectives][:, self._free])
        return np.array([2.0 ** np.round(np.median(np.log2(row[row > 0]))) for row in costs])

    @cached_property
    def _step(self) -> Floats:
        """For each moving objective, a little: a fine step, or a far smaller share of a user's."""
        form, steps = self._form, np.ones(len(self._form.objectives))
        steps[form.counted] = 4 * form.tolerances[form.counter_rows]
        return steps[self._objectives]

    @cached_property
    def _costs(self) -> Floats:
        return self._form.costs[self._objectives][:, self._free] / self._sizes[:, None]

    @cached_property
    def _lengths(self) -> Floats:
        form = self._form.uncounted
        return form.row_sums(self._free[form.column_index].astype(np.float64))

    @cached_property
    def _relaxation(self) -> "Relaxation":
        from moipactor.solvers.backends.relaxation import Relaxation

        form, costs = self._form.uncounted, self._costs
        entries = self._free[form.column_index]
        lengths = np.r_[self._lengths[self._lengths > 0], np.count_nonzero(costs, axis=1)]
        columns = (np.cumsum(self._free) - 1)[form.column_index[entries]]
        matrix = Matrix(
            row_start=np.r_[0, np.cumsum(lengths)].astype(np.int64),
            column_index=np.r_[columns, np.nonzero(costs)[1]],
            coefficient=np.r_[form.coefficient[entries], costs[costs != 0]],
            integer=np.zeros(self.width, bool),
        )
        return Relaxation(matrix)

    def improved(self, x: Floats, limits: Floats | None = None) -> Floats | None:
        """Return a checked solution with the other columns of `x`, and with tight counters.

        It is no worse than `x`, or else than the `limits` of the objectives.
        """
        form, free, rows = self._form, self._free, self._lengths > 0
        fixed = form.uncounted.activity(np.where(free, 0.0, x))[rows]
        reached = self._costs @ x[free]
        concessions = _CONCESSIONS if len(reached) > 1 else (np.inf,)
        if limits is not None:
            reached += (limits - form.costs @ x)[self._objectives] / self._sizes
            concessions = concessions[:1]
        # If `x` owes its values to a tolerance, nothing that meets the rows is quite as good.
        for steps in concessions:
            limit = reached + steps * self._step / self._sizes
            job = Job(
                costs=self._costs.sum(axis=0),
                lower=form.lower[free],
                upper=form.upper[free],
                row_lower=np.r_[form.row_lower[rows] - fixed, reached - np.inf],
                row_upper=np.r_[form.row_upper[rows] - fixed, limit],
                seconds=_SECONDS,
            )
            solved = self._relaxation.solve(job)
            if solved.claim is Claim.OPTIMAL:
                better = x.copy()
                better[free] = solved.x
                better = form.tightened(form.rounded(better))
                return better if form.admits(better) else None
            if solved.claim is not Claim.EMPTY:
                break
        return None


def _is_clean(form: Form, x: Floats) -> bool:
    activity = form.activity(x)
    miss = np.maximum(form.row_lower - activity, activity - form.row_upper)
    return bool((miss <= _CLEAN * form.allowance(x)).all())
