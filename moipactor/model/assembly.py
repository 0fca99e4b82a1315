"""Put the integer form together: the scaled model, and the rows and columns that objectives add.

A counted objective gets an integer column `t` with `step * t >= f(x)`, and `t` is minimised. A
solution whose `t` is no larger than another's is at most one step worse, so the front over `t`
matches every non-dominated point within the step.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from moipactor.errors import InputError
from moipactor.model import grids, magnitudes, scaling
from moipactor.model.form import LARGEST_VALUE, ROUNDING, TOLERANCE, Flags, Floats, Form
from moipactor.model.grids import Fit, Grid
from moipactor.model.magnitudes import Polyhedron
from moipactor.model.objective_options import Bound
from moipactor.model.problem import describe_row
from moipactor.model.rational import Exact
from moipactor.model.scaling import SafeRanges, beyond_range
from moipactor.model.sparse import SparseRows
from moipactor.model.workspace import Workspace

_LEAST_TOLERANCE = 1e-12
"""A row that was scaled down keeps the user's tolerance, but needs this for the noise in zeros."""


@dataclass(frozen=True)
class _AddedRow:
    """The row `coefficients @ x <= limit`: a cap, or what holds a counter up."""

    coefficients: Floats
    limit: float
    description: str
    is_exact: bool = False
    counter_tolerance: float = 0.0


class Assembly:
    """The `form`, and the `grids` of its objectives.

    One of the form's column `j` is `scales[j]` of the problem's `columns[j]`, or of its unit.
    `costs` are the true ones of the form's columns. `unguarded_rows` lost a side that was beyond
    the safe range.
    """

    def __init__(self, space: Workspace, bounds: Sequence[Bound], steps: Sequence[Exact]) -> None:
        self._space = space
        self.columns = columns = np.flatnonzero(space.kept)
        limits = scaling.scale_bounds(space)
        values, row_lower, row_upper, self._is_exact = scaling.scale_rows(space)
        places = np.cumsum(space.kept) - 1
        rows = SparseRows(space.rows.start, places[space.rows.column], values, len(columns))
        lower, upper = limits.lower[columns], limits.upper[columns]
        self._model = Polyhedron(
            rows, row_lower, row_upper, lower, upper, ~space.continuous[columns]
        )
        costs = space.costs.copy()
        for column, unit in space.units.items():
            costs[:, column] *= float(unit)
        self._costs: Floats = costs[:, columns]
        self.grids = [self._grid(k, step) for k, step in enumerate(steps)]

        form, added = self._unscaled_form(bounds)
        self.scales, self.row_scales = np.ones(len(form.lower)), np.ones(len(form.row_lower))
        is_exact = np.append(self._is_exact, [row.is_exact for row in added]).astype(bool)
        if not (space.first_edition or is_exact.all()):
            form = self._scaled(form, is_exact, added)
        self.form, self.unguarded_rows = self._guarded(form, is_exact, added)
        self.unguarded_columns = limits.dropped[columns]
        self.costs = (
            np.pad(self._costs, ((0, 0), (0, len(form.lower) - len(columns)))) * self.scales
        )
        _check_reach(space, self.form, limits)

    @cached_property
    def _magnitudes(self) -> Floats:
        return magnitudes.column_magnitudes(self._model, self._costs)

    def _grid(self, objective: int, step: Exact) -> Grid:
        costs = self._costs[objective]
        if not costs[~self._model.integer].any():
            if scaled := scaling.scale_objective(self._space, objective):
                return Grid(Fit.EXACT, scaled[1], costs=scaled[0][self.columns])
            return grids.unrounded_grid(costs, self._model, step, lambda: self._magnitudes)
        if not step:
            return grids.fine_grid(costs, self._magnitudes)
        if np.abs(costs * self._magnitudes).max() > LARGEST_VALUE * float(step):
            name = self._space.problem.objective_names[objective]
            raise InputError(f"resolution: the step of '{name}' is too small for its coefficients")
        return grids.coarse_grid(step)

    def _unscaled_form(self, bounds: Sequence[Bound]) -> tuple[Form, list[_AddedRow]]:
        model, own = self._model, len(self.columns)
        counted = [k for k, grid in enumerate(self.grids) if grid.costs is None]
        # With every column folded away, one that is fixed at zero keeps the form well formed.
        extra = len(counted) or int(not own)
        objectives = np.zeros((len(self.grids), own + extra), np.int64)
        added: list[_AddedRow] = []
        for k, grid in enumerate(self.grids):
            if grid.costs is None:
                objectives[k, own + counted.index(k)] = 1
                held = np.append(self._costs[k] / float(grid.unit), -objectives[k, own:])
                added.append(_AddedRow(held, 0.0, "a step", counter_tolerance=grid.tolerance))
            else:
                objectives[k, :own] = grid.costs
            added += [self._cap(b) for b in bounds if b.objective == k and b.is_cap]

        used = [np.flatnonzero(row.coefficients) for row in added]
        ends = len(model.rows.value) + np.cumsum(list(map(len, used)), dtype=np.int64)
        entries = (row.coefficients[at] for row, at in zip(added, used, strict=True))
        reach = np.full(extra, np.inf if counted else 0.0)
        holding = np.flatnonzero([row.counter_tolerance for row in added])
        form = Form(
            objectives=objectives,
            row_start=np.append(model.rows.start, ends),
            column_index=np.concatenate([model.rows.column, *used]),
            coefficient=np.concatenate([model.rows.value, *entries]),
            row_lower=np.append(model.row_lower, [-np.inf] * len(added)) + 0.0,
            row_upper=np.append(model.row_upper, [row.limit for row in added]) + 0.0,
            lower=np.append(model.lower, -reach) + 0.0,
            upper=np.append(model.upper, reach) + 0.0,
            integer=np.append(model.integer, np.ones(extra, bool)),
            counter_columns=own + np.arange(len(counted)),
            counter_rows=len(model.row_lower) + holding,
            implied_columns=np.flatnonzero(self._space.has_unit()[self.columns]),
        )
        return form, added

    def _cap(self, bound: Bound) -> _AddedRow:
        k, description = bound.objective, f"bound {bound.text!r}"
        grid, offset, costs = self.grids[k], self._space.offsets[k], self._costs[k]
        if grid.fit is Fit.EXACT:
            assert grid.costs is not None
            most = max(
                -2 * LARGEST_VALUE, min(bound.whole_limit(offset, grid.unit), 2 * LARGEST_VALUE)
            )
            return _AddedRow(grid.costs.astype(np.float64), float(most), description, is_exact=True)
        if self._space.first_edition:
            steps = float((bound.limit - offset) / grid.unit)
            return _AddedRow(costs / float(grid.unit), steps, description)
        limit = float(bound.limit - offset)
        if bound.strict:
            # A strict cap is missed by more than the row's allowance can make up for.
            limit -= 4 * ROUNDING * max(abs(limit), float(np.abs(costs * self._magnitudes).max()))
            if costs[~self._model.integer].any():
                limit -= float(grids.fine_grid(costs, self._magnitudes).unit)
        return _AddedRow(costs, limit, description)

    def _scaled(self, form: Form, is_exact: Flags, added: Sequence[_AddedRow]) -> Form:
        """Take the user's units out of continuous columns and inexact rows."""
        if not form.integer.all():
            own = magnitudes.column_scales(self._magnitudes, self._model.integer)
            self.scales[: len(own)] = own
        values = form.coefficient * self.scales[form.column_index]
        rows = SparseRows(form.row_start, form.column_index, values, len(form.lower))
        self.row_scales = factors = magnitudes.row_scales(rows, form.integer)
        factors[is_exact] = factors[form.counter_rows] = 1.0
        is_mixed = rows.rows_with(~form.integer[rows.column])
        tolerances = np.where(
            is_mixed, np.clip(TOLERANCE * factors, _LEAST_TOLERANCE, TOLERANCE), 0
        )
        tolerances[form.counter_rows] = [r.counter_tolerance for r in added if r.counter_tolerance]
        return replace(
            form,
            coefficient=values * factors[rows.row],
            row_lower=form.row_lower * factors,
            row_upper=form.row_upper * factors,
            lower=form.lower / self.scales,
            upper=form.upper / self.scales,
            stated_tolerances=tolerances,
        )

    def _guarded(
        self, form: Form, is_exact: Flags, added: Sequence[_AddedRow]
    ) -> tuple[Form, Flags]:
        """Deal with sides of exact rows beyond the safe range, and tell where one was dropped."""
        sides = SafeRanges.within_range(form.row_lower, form.row_upper, is_exact)
        for row in np.flatnonzero(is_exact & sides.beyond_range()).tolist():
            span = slice(form.row_start[row], form.row_start[row + 1])
            largest = np.maximum(np.abs(form.lower), np.abs(form.upper))[form.column_index[span]]
            if np.abs(form.coefficient[span]) @ largest >= LARGEST_VALUE:
                extra = row - len(self._is_exact)
                problem = self._space.problem
                place = added[extra].description if extra >= 0 else describe_row(problem, row)
                raise beyond_range(f"{place} asks for a value")
            sides.lower[row], sides.upper[row] = 1, 0  # Out of reach, so the model is infeasible.
        return replace(form, row_lower=sides.lower, row_upper=sides.upper), sides.dropped


def _check_reach(space: Workspace, form: Form, limits: SafeRanges) -> None:
    """Refuse a model whose best values are sure to be beyond the safe range.

    Wide bounds alone prove nothing, since rows may keep the values small. So a column counts
    with its best bound only if no row stands in its way.
    """
    columns = np.flatnonzero(space.kept)
    rises = form.coefficient > 0
    floored, capped = (np.isfinite(s)[form.row_index] for s in (form.row_lower, form.row_upper))
    held_up, held_down = np.zeros((2, len(form.lower)), bool)
    held_up[form.column_index[np.where(rises, floored, capped)]] = True
    held_down[form.column_index[np.where(rises, capped, floored)]] = True
    lower, upper = form.lower.copy(), form.upper.copy()
    for place in np.flatnonzero(limits.dropped[columns]):
        unit = float(space.units.get(columns[place], 1))
        lower[place], upper[place] = (b[columns[place]] / unit for b in (space.lower, space.upper))

    for name, costs in zip(space.problem.objective_names, form.objectives, strict=True):
        used = np.flatnonzero(costs)
        best = costs[used] * np.where(costs > 0, lower, upper)[used]
        if np.isinf(best).any():
            continue
        worst = costs[used] * np.where(costs > 0, upper, lower)[used]
        assured = np.where(np.where(costs > 0, held_up, held_down)[used], worst, best)
        if best.sum() > LARGEST_VALUE or assured.sum() < -LARGEST_VALUE:
            variable = space.problem.variable_names[columns[used[np.abs(best).argmax()]]]
            raise beyond_range(f"variable '{variable}' takes objective '{name}'")
