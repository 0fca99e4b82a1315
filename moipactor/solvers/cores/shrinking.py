"""Runs the compiled presolve on a core, and takes solutions back through it."""

from dataclasses import dataclass

import numpy as np

from moipactor.model.form import Floats, Integers
from moipactor.solvers.kernel.core import Core
from moipactor.solvers.kernel.jit.library import Library
from moipactor.solvers.kernel.jit.native import view
from moipactor.solvers.kernel.presolve.rounds import EMPTY, INEXACT
from moipactor.solvers.kernel.presolve.state import CoreDraft, CoreRows, Links, Locks, Substitutions


@dataclass(frozen=True, eq=False)
class Duals:
    """Weights of zero or more on the objectives, and a multiplier for each row."""

    plane: Floats
    multipliers: Floats


@dataclass(frozen=True, eq=False)
class Shrunk:
    """A smaller core, whose columns and rows are the `columns` and `rows` of the larger one.

    `lower` and `upper` are what presolving left of the larger one's bounds.
    """

    core: Core
    columns: Integers
    rows: Integers
    lower: Floats
    upper: Floats
    substitutions: tuple[Integers, Floats, Integers, Integers, Floats]
    code: Library

    def restored(self, solutions: Floats) -> Floats:
        """Return solutions of the smaller core as solutions of the larger one."""
        column, constant, start, term_column, term_value = self.substitutions
        stack = Substitutions(
            count=len(column),
            column=column,
            constant=constant,
            start=start,
            term_column=term_column,
            term_value=term_value,
        )
        restored = np.tile(self.lower, (len(solutions), 1))
        restored[:, self.columns] = solutions
        self.code.restore_columns(stack, restored, *restored.shape)
        return restored


def rows_of(core: Core) -> CoreRows:
    """Return a copy of the core's rows that compiled code may write to."""
    count = len(core.row_lower)
    return CoreRows(
        count=count,
        start=core.row_start.copy(),
        column=core.column_index.copy(),
        value=core.coefficient.copy(),
        lower=core.row_lower.copy(),
        upper=core.row_upper.copy(),
        exact=core.exact.astype(np.int64),
        error=core.row_error.copy(),
        multiplier=np.zeros(count),
        origin=np.arange(count),
    )


def draft_of(core: Core) -> CoreDraft:
    """Return a draft with the core's rows and bounds, and room for the rest."""
    (rows, columns), count = core.shape, len(core.costs)
    terms = 2 * len(core.coefficient)

    def integers(length: int) -> Integers:
        return np.zeros(length, np.int64)

    return CoreDraft(
        objectives=count,
        columns=columns,
        costs=np.zeros((count, columns)),
        constants=np.zeros(count),
        ceiling=np.zeros(count),
        plane=np.zeros(count),
        rows=rows_of(core),
        lower=core.lower.copy(),
        upper=core.upper.copy(),
        whole=core.integer.astype(np.int64),
        live=integers(columns),
        substitutions=Substitutions(
            column=integers(columns),
            constant=np.zeros(columns),
            start=integers(columns + 1),
            term_capacity=terms,
            term_column=integers(terms + columns),
            term_value=np.zeros(terms + columns),
        ),
        links=Links(target=integers(columns), factor=np.zeros(columns), shift=np.zeros(columns)),
        locks=Locks(
            count=integers(2 * columns), row=integers(2 * columns), entries=integers(columns)
        ),
        may_substitute=1,
        rounding=(rows + columns + 16) * 2.0**-50,
        reduced=np.zeros(columns),
        place=integers(columns),
        slots=integers(8 * max(rows, columns)),
    )


class Shrinker:
    """Presolves one core, again and again under other bounds and duals."""

    def __init__(self, core: Core, code: Library) -> None:
        self._core, self._code = core, code
        self._draft = draft_of(core)
        self._is_spent = True

    def floor(self, lower: Floats, upper: Floats, duals: Duals) -> float:
        """Return a certified floor for `duals.plane @ y` within these bounds."""
        self._pose(lower, upper, duals)
        floor: float = self._code.safe_floor(self._draft)
        return floor

    def shrink(
        self,
        bounds: tuple[Floats, Floats],
        duals: Duals,
        reach: float,
        ceiling: Floats,
        has_moves: bool = True,
    ) -> Shrunk | None:
        """Keep what matters to `y <= ceiling` with `duals.plane @ y <= reach`, if anything does.

        With `has_moves`, a solution may go if one stays that is at least as good.
        """
        if (bounds[0] > bounds[1]).any():  # as after a split on a value just outside them
            return None
        draft = self._draft
        self._pose(*bounds, duals)
        draft.reach, view(draft.ceiling)[:], self._is_spent = reach, ceiling, True
        status = self._code.presolve(draft, has_moves)
        if status == INEXACT:
            draft.may_substitute = 0
            return self.shrink(bounds, duals, reach, ceiling, has_moves)
        return None if status == EMPTY else self._read(bounds)

    def _pose(self, lower: Floats, upper: Floats, duals: Duals) -> None:
        draft, rows, core = self._draft, self._draft.rows, self._core
        view(draft.lower)[:], view(draft.upper)[:] = lower, upper
        view(draft.plane)[:], view(rows.multiplier)[:] = duals.plane, duals.multipliers
        if not self._is_spent:
            return
        rows.count, draft.live_count = len(core.row_lower), len(lower)
        draft.substitutions.count, draft.magnitude, self._is_spent = 0, 0.0, False
        view(draft.links.target)[:] = -1
        for field, values in (
            (draft.costs, core.costs),
            (draft.constants, core.constants),
            (draft.live, np.arange(len(lower))),
            (rows.start, core.row_start),
            (rows.column, core.column_index),
            (rows.value, core.coefficient),
            (rows.lower, core.row_lower),
            (rows.upper, core.row_upper),
            (rows.exact, core.exact),
            (rows.error, core.row_error),
            (rows.origin, np.arange(rows.count)),
        ):
            view(field)[:] = values

    def _read(self, bounds: tuple[Floats, Floats]) -> Shrunk:
        draft, rows, stack = self._draft, self._draft.rows, self._draft.substitutions
        columns, count = view(draft.live)[: draft.live_count].copy(), rows.count
        entries, number = view(rows.start)[count], np.zeros(draft.columns, np.int64)
        number[columns] = np.arange(len(columns))
        lower, upper = view(draft.lower).copy(), view(draft.upper).copy()
        origins = view(rows.origin)[:count].copy()
        core = Core(
            costs=np.ascontiguousarray(view(draft.costs)[:, columns]),
            constants=view(draft.constants).copy(),
            row_start=view(rows.start)[: count + 1].copy(),
            column_index=number[view(rows.column)[:entries]],
            coefficient=view(rows.value)[:entries].copy(),
            row_lower=view(rows.lower)[:count].copy(),
            row_upper=view(rows.upper)[:count].copy(),
            exact=view(rows.exact)[:count] > 0,
            row_error=view(rows.error)[:count].copy(),
            tolerances=self._core.tolerances[origins],
            lower=lower[columns],
            upper=upper[columns],
            integer=self._core.integer[columns],
        )
        depth = stack.count
        terms, substituted = view(stack.start)[depth], view(stack.column)[:depth].copy()
        # A slack's bounds were cleared to take it out of its row.
        lower[substituted], upper[substituted] = bounds[0][substituted], bounds[1][substituted]
        substitutions = (
            substituted,
            view(stack.constant)[:depth].copy(),
            view(stack.start)[: depth + 1].copy(),
            view(stack.term_column)[:terms].copy(),
            view(stack.term_value)[:terms].copy(),
        )
        return Shrunk(core, columns, origins, lower, upper, substitutions, self._code)
