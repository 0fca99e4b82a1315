"""From a `Problem` to the integer form that is searched, and from its points back again.

A bound that caps an objective becomes a row: whatever dominates a point within the cap is within
it too. A bound from the other side must not become a row, or points that are dominated from
beyond it would join the front. It only filters.
"""

import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from enum import Enum, auto
from fractions import Fraction
from functools import cached_property, lru_cache
from operator import ge

import numpy as np

from moipactor.errors import InputError
from moipactor.model import digits, sifting
from moipactor.model.assembly import Assembly
from moipactor.model.folding import fold_fixed, fold_slacks
from moipactor.model.form import LARGEST_VALUE, Floats, unpack_solution
from moipactor.model.grids import Fit
from moipactor.model.integrality import continuous_in, infer_units, may_trade_off
from moipactor.model.objective_options import Bound, read_bounds, read_steps
from moipactor.model.point import FrontPoint
from moipactor.model.problem import Problem
from moipactor.model.rational import Exact, float_above, is_long
from moipactor.model.scaling import beyond_range, check_magnitudes
from moipactor.model.solution import Solution, Unfolding
from moipactor.model.true_values import Sums, TrueValues
from moipactor.model.workspace import Workspace
from moipactor.terms.space import FAR, Point, Vector

_log = logging.getLogger(__name__)

_fraction = lru_cache(maxsize=1 << 14)(Fraction)  # values repeat, and fractions are slow to make

DEFAULT_GAP = 0.01

_COARSEST_TOLERANCE = 1e-3
"""A fine grid that hides more than this share of the values found does not pass for exact."""

_SHORTENING = 1e-3
"""How far, in steps, dropping a value's meaningless digits can have moved it."""


class Inference(Enum):
    """Which continuous columns are folded away or made integer, where that loses nothing."""

    ALL = auto()
    OBJECTIVES = auto()
    NONE = auto()


def reduce(
    problem: Problem,
    bound: Sequence[str] = (),
    resolution: Mapping[str, float | str] | None = None,
    fingerprint: str | None = None,
) -> "Reduction":
    """Return the integer form of `problem`, or raise an `InputError` that gives the remedy.

    If the first release gave this run the `fingerprint`, its form is returned instead, so that
    its checkpoint can be resumed.
    """
    bounds, steps = read_bounds(problem, bound), read_steps(problem, resolution)
    reduction = _first_that_fits(problem, bounds, steps)
    if fingerprint is not None and fingerprint != reduction.fingerprint:
        for inference in (Inference.ALL, Inference.OBJECTIVES):
            with suppress(InputError):
                earlier = Reduction(problem, bounds, steps, inference, first_edition=True)
                if earlier.fingerprint == fingerprint:
                    return earlier
    return reduction


def _first_that_fits(
    problem: Problem, bounds: Sequence[Bound], steps: Sequence[Exact]
) -> "Reduction":
    """A column that is made integer must fit the safe range, as a continuous one need not."""
    if not problem.integer.all():
        for inference in (Inference.ALL, Inference.OBJECTIVES):
            with suppress(InputError):
                return Reduction(problem, bounds, steps, inference)
    return Reduction(problem, bounds, steps, Inference.NONE)


class Reduction:
    """A problem's `form`, with the `lower` and `resolution` of its search.

    In the form's units, `steps` is the resolution that the result promises, and `hidden` is how
    much worse a solution may truly be than one that it matches there. `default_gap` is the gap
    to search to, if the user names none, when the front may not be a finite set; else None.
    `continuous` lists the objectives that have continuous columns.
    """

    def __init__(
        self,
        problem: Problem,
        bounds: Sequence[Bound],
        steps: Sequence[Exact],
        inference: Inference,
        *,
        first_edition: bool = False,
    ) -> None:
        self._space = space = Workspace(problem, first_edition)
        check_magnitudes(space)
        fixed = fold_fixed(space)
        slacks = fold_slacks(space) if inference is Inference.ALL else {}
        if inference is Inference.ALL:
            infer_units(space, np.flatnonzero(space.continuous).tolist())
        elif inference is Inference.OBJECTIVES:
            infer_units(space, continuous_in(space, (k for k, s in enumerate(steps) if not s)))
        self.continuous = [k for k in range(len(steps)) if continuous_in(space, [k])]
        self._floors = [bound for bound in bounds if not bound.is_cap]
        self._asked_steps = steps
        grid_steps = self._grid_steps(steps)
        fine = [k for k in self.continuous if not grid_steps[k]]
        self.default_gap = DEFAULT_GAP if may_trade_off(space, fine) else None

        self._assembly = assembly = Assembly(space, bounds, grid_steps)
        self.form, self.grids = assembly.form, assembly.grids
        self._unfolding = Unfolding(
            space, fixed, slacks, assembly.columns, self.form, assembly.scales
        )
        units = [
            grid.unit.numerator if grid.unit.denominator == 1 else grid.unit for grid in self.grids
        ]
        self._conversions = [
            (sign * offset, sign * unit)
            for sign, offset, unit in zip(space.signs, space.offsets, units, strict=True)
        ]
        self._long = [k for k, pair in enumerate(self._conversions) if any(map(is_long, pair))]
        self._true_values = TrueValues(self.grids, assembly.costs, self.form.integer, space.offsets)
        self._unguarded = assembly.unguarded_rows.any() or assembly.unguarded_columns.any()

        self.hidden = tuple(grid.hidden for grid in self.grids)
        self._excess = np.zeros(len(self.grids))
        self.lower = self._lower()
        self.steps: Vector = tuple(
            max(0, min(step // grid.unit - math.ceil(grid.hidden), 2 * LARGEST_VALUE))
            for step, grid in zip(steps, self.grids, strict=True)
        )
        self.resolution = self.steps
        # A point that a bound filters out must not stand in for any that it lets through.
        if any(
            s for floor in self._floors for k, s in enumerate(self.steps) if k != floor.objective
        ):
            self.resolution = (0,) * len(steps)
            _log.info(
                "bound %r excludes good values, so the search is exact and its result is thinned",
                self._floors[0].text,
            )

    @property
    def approximate(self) -> bool:
        """Whether even a finished search may miss points, by more than a stated tolerance."""
        is_rounded = (self.hidden[k] and k not in self.continuous for k in range(len(self.grids)))
        return any(self._asked_steps) or any(is_rounded)

    @property
    def pointwise(self) -> bool:
        """Whether `front` keeps or drops each point by itself, so that points can be streamed."""
        return not self._true_values.objectives and self.resolution == self.steps

    @property
    def row_tolerances(self) -> Floats:
        """The tolerance of each of the problem's rows, in its own units."""
        return (self.form.tolerances / self._assembly.row_scales)[: self._space.rows.shape[0]]

    def verdict(self, front: Sequence[FrontPoint]) -> tuple[str, str]:
        """Return the status of a finished search that found this front, and a line about it."""
        if any(self._asked_steps):
            return "approximate", ""
        names, within = self._space.problem.objective_names, self.within(self.steps)
        inexact = [k for k, amount in enumerate(within) if amount]
        amounts = " and ".join(f"{within[k]:.2g} in '{names[k]}'" for k in inexact)
        if self.approximate:
            return "approximate", f"the data are unrounded, so a gain below {amounts} may be missed"
        sizes = [max((abs(point.exact[k]) for point in front), default=0) for k in inexact]
        if any(
            0 < size < within[k] / _COARSEST_TOLERANCE
            for k, size in zip(inexact, sizes, strict=True)
        ):
            return "approximate", f"a gain below {amounts} may be missed; --resolution sets that"
        return "complete", f"to a tolerance of {amounts}" if amounts else ""

    def within(self, steps: Sequence[float]) -> tuple[float, ...]:
        """Return in the user's units, and with what is `hidden`, a `within` proven on the form.

        It holds for the points that have been through `front` or `pairs` by now.
        """
        amounts = (
            (Fraction(max(step, 0)) + Fraction(grid.hidden) + Fraction(excess)) * grid.unit
            for step, grid, excess in zip(steps, self.grids, self._excess.tolist(), strict=True)
        )
        return tuple(map(float_above, amounts))

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two reductions only if their points and solutions mean the same."""
        import hashlib

        form, problem = self.form, self._space.problem
        arrays = (
            *(form.objectives, form.row_start, form.column_index, form.coefficient),
            *(form.row_lower, form.row_upper, form.lower, form.upper, form.integer),
            self._unfolding.columns,
        )
        digest = hashlib.sha256()
        for array in arrays:
            digest.update(str(array.shape).encode() + array.astype("<f8").tobytes())
        scales = [str(number) for scale in self._conversions for number in scale]
        names = problem.objective_names, problem.variable_names
        digest.update(ascii((names, scales, self.lower, self.steps)).encode())
        if (self._assembly.scales != 1).any():
            digest.update(self._assembly.scales.astype("<f8").tobytes())
        return digest.hexdigest()

    def wanted(self, values: Sequence[int]) -> bool:
        """Whether a point of the form's front meets the bounds that only filter."""
        return all(map(ge, values, self.lower))

    def restore(self, point: Point) -> FrontPoint:
        """Return a point of the form in the problem's own units, senses and variables."""
        self._check_range(point)
        return self._restored(point, self._true_values.of([point]), 0)

    def places(self, values: Sequence[Exact]) -> list[Fraction]:
        """Return reported values in the units of the form, where they need not be whole."""
        pairs = zip(self._conversions, values, strict=True)
        places = [Fraction(value - offset) / unit for (offset, unit), value in pairs]
        for k in self._long:
            if abs(places[k] - round(places[k])) < _SHORTENING:
                places[k] = Fraction(round(places[k]))
        return places

    def front(self, points: Iterable[Point]) -> list[FrontPoint]:
        """Return the wanted ones of points that do not dominate one another on the form."""
        return [restored for _, restored in self.pairs(points)]

    def pairs(self, points: Iterable[Point]) -> list[tuple[Point, FrontPoint]]:
        """Return what `front` does, each beside the point that it comes from."""
        wanted = []
        for point in points:
            self._check_range(point)
            if self.wanted(point.values):
                wanted.append(point)
        sums, kept = self._true_values.of(wanted), np.arange(len(wanted))
        if wanted and not self.pointwise:
            on_grid = np.array([point.values for point in wanted], np.int64)
            self._excess = np.maximum(self._excess, self._true_values.excess(on_grid, sums))
            kept = kept[self._true_values.sifted(on_grid, sums, self._floors)]
            if self.resolution != self.steps and len(kept):
                kept = kept[sifting.thinned(on_grid[kept], self.steps)]
        return [(wanted[at], self._restored(wanted[at], sums, at)) for at in kept.tolist()]

    def _restored(self, point: Point, sums: dict[int, Sums], index: int) -> FrontPoint:
        values = [
            offset + unit * value
            for (offset, unit), value in zip(self._conversions, point.values, strict=True)
        ]
        for k, true in sums.items():
            values[k] = self._conversions[k][0] + self._space.signs[k] * true.rounded(index)
        for k in self._long:
            values[k] = digits.meaningful(float(values[k]), abs(float(values[k])))
        return FrontPoint(tuple(map(_fraction, values)), Solution(self._unfolding, point.solution))

    def _grid_steps(self, steps: Sequence[Exact]) -> list[Exact]:
        """Return the steps that may shape a grid.

        On a coarse grid, a point that a bound filters out could stand in for a wanted one.
        """
        others = {k for f in self._floors for k in range(len(steps)) if k != f.objective}
        kept = [0 if k in others else step for k, step in enumerate(steps)]
        refined = [k for k in self.continuous if steps[k] and not kept[k]]
        if refined and may_trade_off(self._space, [k for k in self.continuous if not kept[k]]):
            raise InputError(
                f"bound {self._floors[0].text!r} excludes good values, which cannot be done to a "
                f"resolution while objective '{self._space.problem.objective_names[refined[0]]}' "
                "is continuous. Leave the bound out and filter the result, or use --gap instead."
            )
        return kept

    def _lower(self) -> Vector:
        lower = [-FAR] * len(self.grids)
        for floor in self._floors:
            k = floor.objective
            grid, offset = self.grids[k], self._space.offsets[k]
            least = floor.whole_limit(offset, grid.unit)
            if grid.fit is Fit.ROUNDED:
                least -= math.ceil(grid.hidden) + 1
            elif grid.fit is not Fit.EXACT:
                least = math.ceil((floor.limit - offset) / grid.unit - Fraction(grid.tolerance))
            lower[k] = max(lower[k], min(least, 2 * LARGEST_VALUE))
        return tuple(lower)

    def _check_range(self, point: Point) -> None:
        problem = self._space.problem
        for name, value in zip(problem.objective_names, point.values, strict=True):
            if abs(value) > LARGEST_VALUE:
                raise beyond_range(f"objective '{name}' reaches values")
        if self._unguarded:
            form, columns = self.form, self._unfolding.columns
            x = unpack_solution(point.solution, len(form.lower))
            if (beyond := (form.integer & (np.abs(x) > LARGEST_VALUE))[: len(columns)]).any():
                name = problem.variable_names[columns[beyond.argmax()]]
                raise beyond_range(f"variable '{name}' reaches values")
            activity = form.row_sums(form.coefficient * x[form.column_index])
            if (np.abs(activity[self._assembly.unguarded_rows]) >= LARGEST_VALUE).any():
                raise beyond_range("a row with a huge right-hand side reaches values")
