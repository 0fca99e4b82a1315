"""From a `Problem` to the integer form that is searched, and from its points back again.

A bound that caps an objective becomes a row: whatever dominates a point within the cap is within
it too. A bound from the other side must not become a row, or points that are dominated from
beyond it would join the front. It only filters.
"""

import logging
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from operator import ge

import numpy as np

from moipactor.errors import InputError
from moipactor.model.assembly import assemble
from moipactor.model.folding import fold_fixed, fold_slacks
from moipactor.model.form import LARGEST_VALUE, unpack_solution
from moipactor.model.integrality import continuous_in, infer_units
from moipactor.model.point import FrontPoint
from moipactor.model.problem import Problem
from moipactor.model.rational import Exact, exact
from moipactor.model.scaling import beyond_range, check_magnitudes
from moipactor.model.solution import Solution, Unfolding
from moipactor.model.wishes import Bound, read_bounds, read_steps
from moipactor.model.workspace import Workspace
from moipactor.terms.space import FAR, Point, Vector

_log = logging.getLogger(__name__)

_fraction = lru_cache(maxsize=1 << 14)(Fraction)  # values repeat, and fractions are slow to make


def reduce(
    problem: Problem,
    bound: Sequence[str] = (),
    resolution: Mapping[str, float | str] | None = None,
) -> "Reduction":
    """Return the integer form of `problem`, or raise an `InputError` that gives the remedy."""
    bounds, steps = read_bounds(problem, bound), read_steps(problem, resolution)
    try:
        return Reduction(problem, bounds, steps, thorough=True)
    except InputError:
        if problem.integer.all():
            raise
    # A row that loses its last continuous column must fit the safe range, and one did not.
    return Reduction(problem, bounds, steps, thorough=False)


class Reduction:
    """A problem's `form`, with the `lower` and `resolution` of its search.

    `steps` is the resolution that the result promises, in the form's units, and `gridded` lists
    the objectives with continuous columns. Unless `thorough`, continuous columns stay as they are
    wherever the objectives allow it.
    """

    def __init__(
        self, problem: Problem, bounds: Sequence[Bound], steps: Sequence[Exact], *, thorough: bool
    ) -> None:
        self._space = space = Workspace(problem)
        check_magnitudes(space)
        fixed = fold_fixed(space)
        slacks = fold_slacks(space) if thorough else {}
        if thorough:
            infer_units(space, np.flatnonzero(space.continuous).tolist())
        else:
            infer_units(space, continuous_in(space, (k for k, s in enumerate(steps) if not s)))
        self._assembly = assembly = assemble(space, bounds, steps)
        self.form, self.gridded = assembly.form, assembly.gridded
        columns = np.flatnonzero(space.kept)
        self._unfolding = Unfolding(space, fixed, slacks, columns, self.form, bool(self.gridded))
        self._scales = [
            (sign * offset, sign * (unit.numerator if unit.denominator == 1 else unit))
            for sign, offset, unit in zip(space.signs, space.offsets, assembly.units, strict=True)
        ]
        self._unguarded = assembly.unguarded_rows.any() or assembly.unguarded_columns.any()

        self._floors = [bound for bound in bounds if not bound.is_cap]
        self.lower = self._lower()
        self.approximate = any(steps)
        self.steps: Vector = tuple(
            0 if k in assembly.gridded else min(step // unit, 2 * LARGEST_VALUE)
            for k, (step, unit) in enumerate(zip(steps, assembly.units, strict=True))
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
    def pointwise(self) -> bool:
        """Whether `front` keeps or drops each point by itself, so that points can be streamed."""
        return not self.gridded and self.resolution == self.steps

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
        scales = [str(number) for scale in self._scales for number in scale]
        names = problem.objective_names, problem.variable_names
        digest.update(ascii((names, scales, self.lower, self.steps)).encode())
        return digest.hexdigest()

    def wanted(self, values: Sequence[int]) -> bool:
        """Whether a point of the form's front meets the bounds that only filter."""
        return all(map(ge, values, self.lower))

    def restore(self, point: Point) -> FrontPoint:
        """Return a point of the form in the problem's own units, senses and variables."""
        self._check_range(point)
        values = [
            offset + unit * value
            for (offset, unit), value in zip(self._scales, point.values, strict=True)
        ]
        if self.gridded:
            problem, x = self._space.problem, self._unfolding.values(point.solution)
            for k in self.gridded:
                terms = (exact(problem.objectives[k, column]) * x[column] for column in x)
                values[k] = sum(terms, exact(problem.constants[k]))
        return FrontPoint(tuple(map(_fraction, values)), Solution(self._unfolding, point.solution))

    def to_form(self, values: Sequence[Exact]) -> Vector:
        """Return the least vector of the form that is no better than these reported values."""
        return tuple(
            -((offset - value) // unit)
            for (offset, unit), value in zip(self._scales, values, strict=True)
        )

    def front(self, points: Iterable[Point]) -> list[FrontPoint]:
        """Return the result of a search: its wanted points, none of which dominates another."""
        wanted = []
        for point in points:
            if self.wanted(point.values):
                wanted.append(point)
            else:
                self._check_range(point)
        if self.resolution != self.steps:
            wanted = _thin(wanted, self.steps)
        restored = [self.restore(point) for point in wanted]
        return self._sift(restored) if self.gridded and restored else restored

    def _lower(self) -> Vector:
        space, assembly = self._space, self._assembly
        lower = [-FAR] * len(space.signs)
        for floor in self._floors:
            k = floor.objective
            for other in set(assembly.gridded) - {k}:
                raise InputError(
                    f"bound {floor.text!r} excludes good values, which cannot be done to a "
                    f"resolution while objective '{space.problem.objective_names[other]}' is "
                    "continuous. Leave the bound out and filter the result."
                )
            least = floor.whole_limit(space.offsets[k], assembly.units[k])
            lower[k] = max(lower[k], min(least, 2 * LARGEST_VALUE))
        return tuple(lower)

    def _sift(self, points: list[FrontPoint]) -> list[FrontPoint]:
        """Filter by true values, which on a grid may lie anywhere within their step."""
        signs = self._space.signs
        by_value = {
            tuple(sign * value for sign, value in zip(signs, point.exact, strict=True)): point
            for point in points
        }
        vectors = sorted(
            v for v in by_value if all(v[f.objective] >= f.limit for f in self._floors)
        )
        ranks = np.empty((len(vectors), len(signs)), np.int64)
        for k in range(len(signs)):
            rank = {value: i for i, value in enumerate(sorted({vector[k] for vector in vectors}))}
            ranks[:, k] = [rank[vector[k]] for vector in vectors]
        return [
            by_value[vector]
            for i, vector in enumerate(vectors)
            if not (ranks[:i] <= ranks[i]).all(axis=1).any()
        ]

    def _check_range(self, point: Point) -> None:
        problem = self._space.problem
        for name, value in zip(problem.objective_names, point.values, strict=True):
            if abs(value) > LARGEST_VALUE:
                raise beyond_range(f"objective '{name}' reaches values")
        if self._unguarded:
            form, columns = self.form, self._unfolding.columns
            x = unpack_solution(point.solution, len(form.lower))
            for column in columns[np.abs(x[: len(columns)]) > LARGEST_VALUE][:1]:
                raise beyond_range(f"variable '{problem.variable_names[column]}' reaches values")
            activity = form.row_sums(form.coefficient * x[form.column_index])
            if (np.abs(activity[self._assembly.unguarded_rows]) >= LARGEST_VALUE).any():
                raise beyond_range("a row with a huge right-hand side reaches values")


def _thin(points: list[Point], steps: Vector) -> list[Point]:
    """Return some of the points, so that each of the others is matched within the steps."""
    points = sorted(points, key=lambda point: point.values)
    values = np.array([point.values for point in points], np.int64).reshape(-1, len(steps))
    matched, kept = np.zeros(len(points), bool), []
    for index, point in enumerate(points):
        if not matched[index]:
            kept.append(point)
            matched |= (values >= values[index] - steps).all(axis=1)
    return kept
