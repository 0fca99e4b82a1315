"""Find continuous columns that may be kept to whole multiples of a unit.

A column gets a unit only if every solution can be moved onto that grid without breaking a row,
worsening an objective or moving a column that is already on its grid. So the front is unchanged.

- An equality whose other columns are all on grids leaves no other values.
- A column that no objective minds lowering can sink until a bound or a row stops it. If the rows
  that can stop it have their other columns on grids, so is the place where it stops. Likewise
  upwards. This covers the columns that stand for `abs`, `max` and `min`.
- A column whose rows leave it one value at most, whatever a few small integers do, is at such a
  place already. This covers the columns that stand for products of binaries.
- Columns that are tied to each other only by differences, such as the start times in a schedule,
  can all be rounded down together (or all up): that keeps each difference within its limits.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import numpy as np

from moipactor.model.form import LARGEST_COEFFICIENT, LARGEST_VALUE, ROUNDING
from moipactor.model.rational import (
    Exact,
    Limit,
    ceil_in,
    common_unit,
    exact,
    floor_in,
    is_written,
    simple_unit,
)
from moipactor.model.workspace import Workspace

DOWN, UP = 0, 1
"""Directions, which also index a pair of bounds or sides."""

_MOST_CHOICES, _SHORT_ROW = 4096, 8
_PATIENCE = 200
"""The third rule is given up once it has failed this many times more than it has applied."""

_FLOAT_NOISE = 1e-14


class Incidence:
    """Which continuous columns are in which rows, kept up to date as columns get units."""

    def __init__(self, space: Workspace) -> None:
        self.rows_of: dict[int, dict[int, float]] = defaultdict(dict)
        self.columns_of: dict[int, dict[int, float]] = defaultdict(dict)
        loose = space.rows.only(space.continuous[space.rows.column])
        for row, column, factor in zip(
            loose.row.tolist(), loose.column.tolist(), loose.value.tolist(), strict=True
        ):
            self.rows_of[column][row] = self.columns_of[row][column] = factor

    def groups(self, columns: Iterable[int]) -> Iterator[list[int]]:
        """Yield, once each, the sets of continuous columns that rows connect to these."""
        seen_columns, seen_rows = set(), set()
        for first in columns:
            if first in seen_columns:
                continue
            seen_columns.add(first)
            group = [first]
            for column in group:
                for row in self.rows_of[column]:
                    if row not in seen_rows:
                        seen_rows.add(row)
                        group += [new for new in self.columns_of[row] if new not in seen_columns]
                        seen_columns.update(self.columns_of[row])
            yield group


def infer_units(space: Workspace, around: Iterable[int]) -> None:
    """Give units where possible to these continuous columns and to those connected to them.

    One that can stay at zero has no unit that would suit it, and is removed.
    """
    inference = _UnitFinder(space)
    columns = [column for group in inference.links.groups(around) for column in group]
    inference.settle_singly(columns)
    for group in list(inference.links.groups(c for c in columns if space.continuous[c])):
        inference.settle_together(group)
    idle = np.zeros(len(space.kept), bool)
    idle[[column for column, unit in space.units.items() if not unit]] = True
    space.units = {column: unit for column, unit in space.units.items() if unit}
    space.remove(idle)


class _UnitFinder:
    def __init__(self, space: Workspace) -> None:
        self.space = space
        self.patience = 0 if space.first_edition else _PATIENCE
        self.links = Incidence(space)
        self.harmless = (space.costs >= 0).all(axis=0), (space.costs <= 0).all(axis=0)
        self.has_side = {
            row: [not isinstance(side, float) for side in space.sides(row)]
            for row in self.links.columns_of
        }

    def settle_singly(self, columns: list[int]) -> None:
        """Apply the first three rules. Counting each column's obstacles keeps the work linear."""
        links = self.links
        obstacles = {column: [0, 0] for column in columns}
        defined_by: dict[int, int] = {}
        for column in columns:
            for row in links.rows_of[column]:
                if len(links.columns_of[row]) > 1:
                    for direction in (DOWN, UP):
                        obstacles[column][direction] += self._stops(row, column, direction)
                elif self._is_equality(row):
                    defined_by[column] = row

        waiting = deque(columns)
        while waiting:
            column = waiting.popleft()
            if not self.space.continuous[column]:
                continue
            ways = [w for w in (DOWN, UP) if self.harmless[w][column] and not obstacles[column][w]]
            if column in defined_by:
                unit = self._own_unit(column, [defined_by[column]], [])
            elif ways:
                unit = self._resting_unit(column, ways[0], links.rows_of[column])
            else:
                unit = self._pinned_unit(column)
            if unit is None:
                continue
            self.space.set_unit(column, unit)
            for row in links.rows_of[column]:
                del links.columns_of[row][column]
                if len(links.columns_of[row]) == 1:
                    (last,) = links.columns_of[row]
                    for direction in (DOWN, UP):
                        obstacles[last][direction] -= self._stops(row, last, direction)
                    if self._is_equality(row):
                        defined_by[last] = row
                    waiting.append(last)

    def settle_together(self, group: list[int]) -> None:
        """Apply the last rule to a connected group."""
        if not any(harmless[group].all() for harmless in self.harmless):
            return
        rows = {row: self.links.columns_of[row] for j in group for row in self.links.rows_of[j]}
        if any(len(columns) > 2 for columns in rows.values()):
            return
        firsts = {row: next(iter(columns.items())) for row, columns in rows.items()}
        if (ratios := self._ratios(group)) is None:
            return
        tied = [(row, exact(factor) * ratios[j]) for row, (j, factor) in firsts.items()]
        bounds = [bound / ratios[column] for column in group for bound in self.space.bounds(column)]
        unit = self._unit(tied, bounds)
        if unit is not None:
            for column in group:
                self.space.set_unit(column, (unit or 1) * ratios[column])

    def _ratios(self, group: list[int]) -> dict[int, Fraction] | None:
        """Return a size for each column, in which all rows that tie two of them are differences."""
        ratios = {group[0]: Fraction(1)}
        for column in group:  # Each one is tied to one before it.
            for row, factor in self.links.rows_of[column].items():
                for other, its_factor in self.links.columns_of[row].items():
                    if other == column:
                        continue
                    ratio = ratios[column]
                    if factor != -its_factor:
                        ratio *= -Fraction(exact(factor)) / exact(its_factor)
                        if ratio < 0 or self.space.first_edition:
                            return None
                    known = ratios.setdefault(other, ratio)
                    if known is not ratio and abs(known / ratio - 1) > _FLOAT_NOISE:
                        return None
        return ratios

    def _is_equality(self, row: int) -> bool:
        lower, upper = self.space.sides(row)
        return lower == upper

    def _stops(self, row: int, column: int, direction: int) -> bool:
        rises = self.links.rows_of[column][row] > 0
        return self.has_side[row][direction if rises else 1 - direction]

    def _pinned_unit(self, column: int) -> Fraction | None:
        """Apply the third rule, to the short rows in which all other columns are on grids."""
        if self.patience <= 0:
            return None
        starts = self.space.rows.start
        rows = [
            row
            for row in self.links.rows_of[column]
            if len(self.links.columns_of[row]) == 1 and starts[row + 1] - starts[row] <= _SHORT_ROW
        ]
        if not all(any(self._stops(row, column, way) for row in rows) for way in (DOWN, UP)):
            return None
        is_pinned = self._is_pinned(column, rows)
        self.patience += 1 if is_pinned else -1
        return self._resting_unit(column, DOWN, rows) if is_pinned else None

    def _is_pinned(self, column: int, rows: list[int]) -> bool:
        """Try every choice of the other columns in these rows."""
        space = self.space
        entries = {row: dict(space.rows.entries(row)) for row in rows}
        others = sorted({other for row in entries.values() for other in row} - {column})
        counts = []
        for other in others:
            unit, (lower, upper) = space.units.get(other, 1), space.bounds(other)
            lowest, highest = (ceil_in(lower, unit), floor_in(upper, unit)) if unit else (0, 0)
            counts.append((lowest, highest - lowest + 1, float(unit)))
        if not math.prod(max(count, 2) for _, count, _ in counts) <= _MOST_CHOICES:
            return False
        levels = (unit * (lowest + np.arange(count)) for lowest, count, unit in counts)
        choices = dict(zip(others, np.meshgrid(*levels, sparse=True), strict=True))
        least, most, size = space.lower[column], space.upper[column], 0.0
        for row in rows:
            factor = entries[row][column]
            terms = [a * choices[j] / factor for j, a in entries[row].items() if j != column]
            ends = sorted(float(side) / factor for side in space.sides(row))
            least, most = (
                np.maximum(least, ends[0] - sum(terms)),
                np.minimum(most, ends[1] - sum(terms)),
            )
            size = np.maximum(size, sum(map(np.abs, terms)))
        return bool(np.all(most - least <= _FLOAT_NOISE * size))

    def _resting_unit(self, column: int, direction: int, rows: Iterable[int]) -> Fraction | None:
        """Return a unit whose multiples include every place where the rows stop the column."""
        stops = [row for row in rows if self._stops(row, column, direction)]
        return self._own_unit(column, stops, [self.space.bounds(column)[direction]])

    def _own_unit(self, column: int, rows: list[int], bounds: list[Limit]) -> Fraction | None:
        space, factors = self.space, self.links.rows_of[column]
        unit = self._unit([(row, exact(factors[row])) for row in rows], bounds)
        if unit != 0:
            return unit
        is_stopped = rows or not isinstance(bounds[0], float)
        may_go = is_stopped and space.lower[column] <= 0 <= space.upper[column]
        return Fraction(0 if may_go and not space.first_edition else 1)

    def _unit(self, rows: Sequence[tuple[int, Exact]], bounds: list[Limit]) -> Fraction | None:
        """Return the unit of the bounds and of each row's sides and grid terms over its factor.

        It is zero if they all are. There is none if it would be too fine to count in.
        """
        space = self.space
        terms: set[Exact] = set()
        limits = {bound for bound in bounds if not isinstance(bound, float)}
        for row, factor in rows:
            divisor = Fraction(factor)
            limits.update(s / divisor for s in space.sides(row) if not isinstance(s, float))
            on_grid = {space.per_unit(*e) for e in space.rows.entries(row) if self._on_grid(e[0])}
            terms.update(term / divisor for term in on_grid)
        if not any(numbers := [*terms, *limits]):
            return Fraction(0)
        unit = simple_unit(numbers, LARGEST_COEFFICIENT)
        if unit is None and all(map(is_written, limits)):
            unit = common_unit(numbers)
            for sizes, most in ((terms, LARGEST_COEFFICIENT), (limits, LARGEST_VALUE)):
                if any(max(size, -size) > most * unit for size in sizes):
                    return None
        return unit

    def _on_grid(self, column: int) -> bool:
        return not self.space.continuous[column]


def continuous_in(space: Workspace, objectives: Iterable[int]) -> list[int]:
    """Return the continuous columns of these objectives."""
    used = space.costs[list(objectives)].any(axis=0)
    columns: list[int] = np.flatnonzero(space.continuous & used).tolist()
    return columns


def may_trade_off(space: Workspace, objectives: list[int]) -> bool:
    """Whether continuous columns may trade these objectives against each other.

    They cannot if, within each connected group, the objectives are positive multiples of one.
    Each choice of the integers then has one best vector, and the front is a finite set.
    """
    if len(objectives) < 2:
        return False
    for group in Incidence(space).groups(continuous_in(space, objectives)):
        costs = space.costs[np.ix_(objectives, group)]
        costs = costs[costs.any(axis=1)]
        costs = costs / np.abs(costs).max(axis=1, keepdims=True)
        if not np.allclose(costs, costs[0], rtol=ROUNDING, atol=0):
            return True
    return False
