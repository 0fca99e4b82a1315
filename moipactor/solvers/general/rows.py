"""A form, written in numbers that a solver's tolerances cannot blur.

Integer columns are measured from an origin within their bounds. An exact row is divided by its
greatest common divisor, and split into digits if its numbers are still large. So is the integer
part of a row with continuous columns.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moipactor.model.form import LARGEST_VALUE, Flags, Floats, Form, Integers
from moipactor.solvers.backends.interface import Decision, Job, Matrix
from moipactor.solvers.general.columns import origin_of, stretch_of
from moipactor.solvers.general.digits import (
    BASE,
    PLAIN_COEFFICIENT,
    PLAIN_VALUE,
    digits_of,
    places_needed,
)
from moipactor.solvers.general.switches import Switches

_FLOAT_NOISE = 2.0**-50

_SMALL_COEFFICIENT = BASE // 4

_TINY = 2.0**-26
"""No smaller coefficient is given to a solver: some take 1e-9 for zero, without a word."""

_RELAY = 2.0**-20

Terms = dict[int, float]


@dataclass(frozen=True)
class Sum:
    """With whole numbers, `offset + unit * (coefficients @ (x - origin)[columns])`."""

    columns: Integers
    coefficients: Integers
    unit: int
    offset: int
    largest: int
    is_whole: bool = True
    """False if it has a fluid counter, and so takes any value."""

    @property
    def margin(self) -> float:
        """How far to move the sides of the sum's row outwards, if it is not split.

        No whole solution is let in. But where rows are nearly parallel, a solution that lies
        exactly on their sides can seem infeasible to the simplex method.
        """
        return 0.25 if self.is_whole and self.largest > _SMALL_COEFFICIENT else 0.0

    def at_most(self, limit: int) -> int:
        """Return the upper side that keeps the sum at or below `limit`."""
        return (limit - self.offset) // self.unit

    def side(self, limit: int) -> float:
        """Return `at_most`, but unrounded if the sum is not whole."""
        return self.at_most(limit) if self.is_whole else (limit - self.offset) / self.unit

    def places(self, limit: int) -> int:
        """Return the number of digits of a row that keeps the sum at or below `limit`."""
        return places_needed(self.largest, self.at_most(limit)) if self.is_whole else 1

    def at_least(self, limit: int) -> int:
        return -((self.offset - limit) // self.unit)


class SafeRows:
    """The matrix and the limits that a back end gets for a form, and the means to add to them.

    It is `delicate` if the form has numbers so large that a solver's bounds are not to be trusted.
    """

    def __init__(self, form: Form) -> None:
        self.delicate = False
        self._form = form
        self._origin = origin_of(form)
        self._stretch = stretch_of(form)
        self._lower, self._upper = self.shown(form.lower), self.shown(form.upper)
        self._integer = form.integer
        self._auxiliary: set[int] = set()
        self._implied = range(0)
        # Rounding a column that is an objective by itself, such as a maximum, lifts the bound most.
        is_lone = form.objectives[np.count_nonzero(form.objectives, axis=1) == 1].any(axis=0)
        is_lone[form.counter_columns] = False
        self._leading = frozenset(np.flatnonzero(is_lone & form.integer).tolist())
        is_fluid = np.zeros(len(form.row_lower), bool)
        is_fluid[form.counter_rows] = ~form.integer[form.counter_columns]
        coefficient = form.coefficient / self._stretch[form.column_index]
        plain = self._plain_rows(coefficient)
        entries = plain[form.row_index]
        self._lengths: list[int] = np.diff(form.row_start)[plain].tolist()
        self._entries = [(form.column_index[entries], coefficient[entries])]
        self._row_lower: list[float] = form.row_lower[plain].tolist()
        self._row_upper: list[float] = form.row_upper[plain].tolist()
        for row in np.flatnonzero(~plain).tolist():
            span = slice(form.row_start[row], form.row_start[row + 1])
            columns, values = form.column_index[span], coefficient[span]
            sides = float(form.row_lower[row]), float(form.row_upper[row])
            if form.exact_rows[row]:
                self._add_exact_row(self.sum_of(columns, values.astype(np.int64)), *sides)
            else:
                self._add_mixed_row(columns, values, *sides, may_split=not is_fluid[row])

    def __len__(self) -> int:
        return len(self._lengths)

    def matrix(self, further: Sequence[Terms] = ()) -> Matrix:
        """Return the matrix, with some further rows that are not kept."""
        columns, values = zip(*self._entries, *map(_entries_of, further), strict=True)
        start = np.cumsum([0, *self._lengths, *map(len, further)])
        entries = np.concatenate(columns), np.concatenate(values)
        auxiliary = frozenset(self._auxiliary)
        return Matrix(start, *entries, self._integer, auxiliary, self._leading, self._implied)

    def job(self) -> Job:
        """Return a job with no costs, whose arrays are the caller's own."""
        sides = np.array(self._row_lower, float), np.array(self._row_upper, float)
        return Job(np.zeros(len(self._lower)), self._lower.copy(), self._upper.copy(), *sides)

    def shown(self, x: Floats) -> Floats:
        """Return values of the form's columns as the back end sees them."""
        return (x - self._origin) * self._stretch

    def read(self, solution: Floats) -> Floats:
        """Return one of the back end's solutions in the columns of the form, unrounded."""
        return solution[: len(self._origin)] / self._stretch + self._origin

    def read_decision(self, decision: Decision) -> Decision:
        shift = self._origin[decision.column] if decision.column < len(self._origin) else 0
        return decision._replace(value=decision.value + int(shift))

    def sum_of(self, columns: Integers, coefficients: Integers) -> Sum:
        sizes = np.abs(coefficients)
        unit = int(np.gcd.reduce(sizes)) or 1
        moved = np.flatnonzero(self._origin[columns])
        offset = sum(int(coefficients[j]) * int(self._origin[columns[j]]) for j in moved)
        largest = int(sizes.max(initial=0)) // unit
        is_whole = bool(self._form.integer[columns].all())
        return Sum(columns, coefficients // unit, unit, offset, largest, is_whole)

    def add_switch_rows(self, switches: Switches, branch_first: bool) -> None:
        """Add the bounds that switches imply. The switches may also be branched on first."""
        form, (switched, switch) = self._form, switches
        values = np.c_[1 / self._stretch[switched], -form.upper[switched]]
        self._entries.append((np.c_[switched, switch].ravel(), values.ravel()))
        self._implied = range(len(self), len(self) + len(switch))
        self._lengths += [2] * len(switch)
        self._row_lower += [-math.inf] * len(switch)
        self._row_upper += [0.0] * len(switch)
        if branch_first:
            self._auxiliary |= set(switched[form.integer[switched]].tolist()) - set(switch.tolist())

    def add_column(self, whole: bool, lower: float = -math.inf, upper: float = math.inf) -> int:
        self._lower, self._upper = np.r_[self._lower, lower], np.r_[self._upper, upper]
        self._integer = np.r_[self._integer, whole]
        return len(self._integer) - 1

    def _add_row(self, terms: Terms, lower: float = -math.inf, upper: float = math.inf) -> int:
        if tiny := {j: value for j, value in terms.items() if 0 < abs(value) < _TINY}:
            terms = {j: value for j, value in terms.items() if j not in tiny}
            reach = sum(abs(v) * max(-self._lower[j], self._upper[j]) for j, v in tiny.items())
            if reach < _TINY and (lower, upper) != (-math.inf, math.inf):
                lower, upper = lower - reach, upper + reach
            else:
                terms[self._relay(tiny)] = _RELAY
        self._lengths.append(len(terms))
        self._entries.append(_entries_of(terms))
        self._row_lower.append(lower)
        self._row_upper.append(upper)
        return len(self) - 1

    def _relay(self, terms: Terms) -> int:
        """Return a new column that equals the terms' sum, magnified."""
        self.delicate = True
        column = self.add_column(whole=False)
        self._add_row({j: value / _RELAY for j, value in terms.items()} | {column: -1.0}, 0.0, 0.0)
        return column

    def add_digit_rows(
        self, total: Sum, places: int, sign: int = 1, rest: Terms | None = None
    ) -> list[int]:
        """Add one row for each digit, as yet without sides. The lowest is first, and has `rest`."""
        digits = digits_of(sign * total.coefficients, places)
        rows = [terms_of(total.columns, digit) for digit in digits]
        for column, value in (rest or {}).items():
            rows[0][column] = rows[0].get(column, 0.0) + value
        for place in range(places - 1):
            self._auxiliary.add(carry := self.add_column(whole=True))
            rows[place][carry], rows[place + 1][carry] = -BASE, 1
        return [self._add_row(terms) for terms in rows]

    def _plain_rows(self, coefficient: Floats) -> Flags:
        """Tell which rows can be given as they are."""
        form, sizes = self._form, np.abs(coefficient)
        finest = np.ones(len(form.row_lower))
        continuous = ~form.integer[form.column_index]
        np.minimum.at(finest, form.row_index[continuous], sizes[continuous])
        limit = np.where(form.exact_rows, _SMALL_COEFFICIENT, PLAIN_COEFFICIENT * finest)
        awkward = (sizes > limit[form.row_index]) | (sizes < _TINY)
        awkward |= self._origin[form.column_index] != 0
        sides = np.abs([form.row_lower, form.row_upper])
        large = (sides > PLAIN_VALUE) & np.isfinite(sides)
        plain: Flags = large.sum(axis=0) + form.row_sums(awkward.astype(float)) == 0
        return plain

    def _add_exact_row(self, total: Sum, lower: float, upper: float) -> None:
        low = total.at_least(int(lower)) if lower > -math.inf else lower
        high = total.at_most(int(upper)) if upper < math.inf else upper
        places = places_needed(total.largest, _largest_side(low, high))
        if low > high:
            self._add_row({}, upper=-1)
        elif places == 1:
            terms = terms_of(total.columns, total.coefficients)
            self._add_row(terms, low - total.margin, high + total.margin)
        else:
            self.delicate = True
            if high < math.inf:
                self._add_split_row(total, places, 1, int(high), equation=low == high)
            if -math.inf < low < high:
                self._add_split_row(total, places, -1, -int(low), equation=False)

    def _add_split_row(self, total: Sum, places: int, sign: int, side: int, equation: bool) -> None:
        rows = self.add_digit_rows(total, places, sign)
        for row, digit in zip(rows, digits_of(side, places), strict=True):
            self._row_lower[row], self._row_upper[row] = digit if equation else -math.inf, digit

    def _add_mixed_row(
        self, columns: Integers, coefficients: Floats, lower: float, upper: float, may_split: bool
    ) -> None:
        form, origin = self._form, self._origin[columns]
        sizes, whole = np.abs(coefficients), form.integer[columns]
        # The floats stand for decimals. Once large terms cancel, the difference would show.
        noise = _FLOAT_NOISE * float(sizes @ np.abs(origin))
        shift = math.fsum(coefficients * origin)
        lower, upper = lower - shift, upper - shift
        side = _largest_side(lower, upper)
        largest = sizes.max(initial=0)
        contrast = largest / sizes[~whole].min(initial=1)
        self.delicate |= may_split and places_needed(contrast, side) > 1
        steps = np.maximum(form.upper[columns] - origin, origin - form.lower[columns])
        reach = min(float(sizes[whole] @ steps[whole]), LARGEST_VALUE)
        places = places_needed(sizes[whole].max(initial=0), min(side, reach))
        # A lone integer term, such as a big M, has no other to be told apart from.
        if places == 1 or whole.sum() < 2 or largest > LARGEST_VALUE or not may_split:
            self._add_row(terms_of(columns, coefficients), lower - noise, upper + noise)
            return
        large = np.where(whole, np.round(coefficients), 0.0)
        total = Sum(columns, large.astype(np.int64), 1, 0, int(np.abs(large).max()))
        equation = lower == upper
        for sign, limit in [(1, upper)] if equation else [(1, upper), (-1, -lower)]:
            if limit == math.inf:
                continue
            rest = terms_of(columns, sign * (coefficients - large))
            whole_side = round(max(-reach, min(limit, reach)))
            rows = self.add_digit_rows(total, places, sign, rest)
            digits = digits_of(whole_side, places)
            lowest = limit - whole_side + digits[0]
            margin = noise + _FLOAT_NOISE * (abs(limit) + float(sizes[whole].sum()))
            sides = [(lowest - margin, lowest + margin), *((digit, digit) for digit in digits[1:])]
            for row, (least, most) in zip(rows, sides, strict=True):
                self._row_lower[row], self._row_upper[row] = least if equation else -math.inf, most


def _largest_side(*sides: float) -> float:
    return max((abs(side) for side in sides if math.isfinite(side)), default=0)


def terms_of(columns: Integers, coefficients: NDArray[Any]) -> Terms:
    pairs = zip(columns.tolist(), coefficients.tolist(), strict=True)
    return {column: float(value) for column, value in pairs if value}


def _entries_of(terms: Terms) -> tuple[Integers, Floats]:
    return np.array(list(terms), np.int64), np.array(list(terms.values()), float)
