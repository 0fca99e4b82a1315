"""A form, written into a SCIP model in numbers that SCIP's tolerances cannot blur.

Integer columns are measured from an origin within their bounds. An exact row is divided by its
greatest common divisor, and split into digits if its numbers are still large. So is the integer
part of a row with continuous columns.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyscipopt import Expr, Model
from pyscipopt.scip import Term

from moipactor.model.form import LARGEST_VALUE, Floats, Form, Integers
from moipactor.solvers.general.columns import origin_of, stretch_of
from moipactor.solvers.general.digits import BASE, digits_of, places_needed

INFINITY = 1e20

_FLOAT_NOISE = 2.0**-50

Terms = dict[Any, float]


@dataclass(frozen=True)
class WholeSum:
    """A sum over integer columns, as `offset + unit * (coefficients @ (x - origin)[columns])`."""

    columns: Integers
    coefficients: Integers
    unit: int
    offset: int
    largest: int

    @property
    def margin(self) -> float:
        """How far to move the sides of the sum's row outwards, if it is not split.

        No whole solution is let in. But where rows are nearly parallel, a solution that lies
        exactly on their sides can seem infeasible to the simplex method.
        """
        return 0.25 if self.largest > BASE // 4 else 0.0

    def at_most(self, limit: int) -> int:
        """Return the upper side that keeps the sum at or below `limit`."""
        return (limit - self.offset) // self.unit

    def at_least(self, limit: int) -> int:
        return -((self.offset - limit) // self.unit)


class Rows:
    """The SCIP model of a form, and the means to add to it.

    It is `delicate` if the form has numbers so large that SCIP's bounds are not to be trusted.
    """

    def __init__(self, form: Form) -> None:
        self.model = Model()
        self.model.hideOutput()
        self.delicate = False
        self._form = form
        self._origin = origin_of(form)
        self._stretch = stretch_of(form)
        lower = ((form.lower - self._origin) * self._stretch).tolist()
        upper = ((form.upper - self._origin) * self._stretch).tolist()
        self._columns = list(map(self.add_column, lower, upper, form.integer.tolist()))
        self._terms = [Term(column) for column in self._columns]
        for row, exact in enumerate(form.exact_rows.tolist()):
            span = slice(form.row_start[row], form.row_start[row + 1])
            columns, coefficients = form.column_index[span], form.coefficient[span]
            sides = float(form.row_lower[row]), float(form.row_upper[row])
            if exact:
                self._add_exact_row(self.whole_sum(columns, coefficients.astype(np.int64)), *sides)
            else:
                self._add_mixed_row(columns, coefficients / self._stretch[columns], *sides)

    def read(self, solution: Any) -> Floats:
        """Return one of SCIP's solutions in the columns of the form, unrounded."""
        shifted: Floats = np.array([solution[column] for column in self._columns])
        return shifted / self._stretch + self._origin

    def set_bounds(self, j: int, lower: float, upper: float) -> None:
        column, origin = self._columns[j], self._origin[j]
        self.model.chgVarLb(column, _finite(self._form.lower[j] - origin))
        self.model.chgVarUb(column, _finite(upper - origin))
        self.model.chgVarLb(column, _finite(lower - origin))

    def whole_sum(self, columns: Integers, coefficients: Integers) -> WholeSum:
        sizes = np.abs(coefficients)
        unit = int(np.gcd.reduce(sizes)) or 1
        moved = np.flatnonzero(self._origin[columns])
        offset = sum(int(coefficients[j]) * int(self._origin[columns[j]]) for j in moved)
        largest = int(sizes.max(initial=0)) // unit
        return WholeSum(columns, coefficients // unit, unit, offset, largest)

    def terms(self, columns: Integers, coefficients: NDArray[Any]) -> Terms:
        pairs = zip(columns.tolist(), coefficients.tolist(), strict=True)
        return {self._terms[column]: float(value) for column, value in pairs if value}

    def add_column(self, lower: float, upper: float, whole: bool) -> Any:
        kind = "C" if not whole else "B" if (lower, upper) == (0, 1) else "I"
        return self.model.addVar(vtype=kind, lb=_finite(lower), ub=_finite(upper))

    def add_row(self, terms: Terms, lower: float = -math.inf, upper: float = math.inf) -> Any:
        row = self.model.addCons(Expr(terms) <= _finite(upper))
        if lower > -math.inf:
            self.model.chgLhs(row, lower)
        return row

    def add_digit_rows(
        self, total: WholeSum, places: int, sign: int = 1, rest: Terms | None = None
    ) -> list[Any]:
        """Add one row for each digit, as yet without sides. The lowest is first, and has `rest`."""
        digits = digits_of(sign * total.coefficients, places)
        rows = [self.terms(total.columns, digit) for digit in digits]
        for term, value in (rest or {}).items():
            rows[0][term] = rows[0].get(term, 0.0) + value
        for place in range(places - 1):
            carry = self.add_column(-math.inf, math.inf, whole=True)
            self.model.chgVarBranchPriority(carry, -1)
            rows[place][Term(carry)], rows[place + 1][Term(carry)] = -BASE, 1
        return [self.add_row(terms) for terms in rows]

    def _add_exact_row(self, total: WholeSum, lower: float, upper: float) -> None:
        low = total.at_least(int(lower)) if lower > -math.inf else lower
        high = total.at_most(int(upper)) if upper < math.inf else upper
        places = places_needed(total.largest, _largest_side(low, high))
        if low > high:
            self.add_row({}, upper=-1)
        elif places == 1:
            terms = self.terms(total.columns, total.coefficients)
            self.add_row(terms, low - total.margin, high + total.margin)
        else:
            self.delicate = True
            if high < math.inf:
                self._add_split_row(total, places, 1, int(high), equation=low == high)
            if -math.inf < low < high:
                self._add_split_row(total, places, -1, -int(low), equation=False)

    def _add_split_row(
        self, total: WholeSum, places: int, sign: int, side: int, equation: bool
    ) -> None:
        rows = self.add_digit_rows(total, places, sign)
        for row, digit in zip(rows, digits_of(side, places), strict=True):
            self.model.chgRhs(row, digit)
            if equation:
                self.model.chgLhs(row, digit)

    def _add_mixed_row(
        self, columns: Integers, coefficients: Floats, lower: float, upper: float
    ) -> None:
        form, origin = self._form, self._origin[columns]
        sizes, whole = np.abs(coefficients), form.integer[columns]
        # The floats stand for decimals. Once large terms cancel, the difference would show.
        noise = _FLOAT_NOISE * float(sizes @ np.abs(origin))
        shift = math.fsum(coefficients * origin)
        lower, upper = lower - shift, upper - shift
        side = _largest_side(lower, upper)
        self.delicate |= places_needed(sizes.max() / min(1.0, sizes[~whole].min()), side) > 1
        steps = np.maximum(form.upper[columns] - origin, origin - form.lower[columns])
        reach = min(float(sizes[whole] @ steps[whole]), LARGEST_VALUE)
        places = places_needed(sizes[whole].max(initial=0), min(side, reach))
        # A lone integer term, such as a big M, has no other to be told apart from.
        if places == 1 or whole.sum() < 2 or sizes.max() > LARGEST_VALUE:
            self.add_row(self.terms(columns, coefficients), lower - noise, upper + noise)
            return
        large = np.where(whole, np.round(coefficients), 0.0)
        total = WholeSum(columns, large.astype(np.int64), 1, 0, int(np.abs(large).max()))
        equation = lower == upper
        for sign, limit in [(1, upper)] if equation else [(1, upper), (-1, -lower)]:
            if limit == math.inf:
                continue
            rest = self.terms(columns, sign * (coefficients - large))
            whole_side = round(max(-reach, min(limit, reach)))
            rows = self.add_digit_rows(total, places, sign, rest)
            digits = digits_of(whole_side, places)
            lowest = limit - whole_side + digits[0]
            margin = noise + _FLOAT_NOISE * (abs(limit) + float(sizes[whole].sum()))
            sides = [(lowest - margin, lowest + margin), *((digit, digit) for digit in digits[1:])]
            for row, (least, most) in zip(rows, sides, strict=True):
                self.model.chgRhs(row, _finite(most))
                if equation:
                    self.model.chgLhs(row, _finite(least))


def _largest_side(*sides: float) -> float:
    return max((abs(side) for side in sides if math.isfinite(side)), default=0)


def _finite(bound: float) -> float:
    return max(-INFINITY, min(INFINITY, bound))
