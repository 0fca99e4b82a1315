"""The logic that readers can state, and the exact linear form of each kind.

A construct names columns and rows of a draft. It is written out only when the draft is complete,
since a file may give a variable's bounds after its logic.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from math import inf
from typing import ClassVar

from moipactor.model.cases import Statement, equation, statement
from moipactor.model.logic import Logic, Switch
from moipactor.model.rational import Exact, Limit, common_unit, exact, exact_limit

_LARGEST_WHOLE_SLOPE = 10**7
"""A line is written in whole numbers up to this size. Larger ones come from unrounded data."""

_MOST_PARTS = 8
"""The cases of a set grow with the square of its size."""


class Construct:
    kind: ClassVar[str]
    """What messages call it."""

    widens_bounds: ClassVar[bool] = False
    """If so it is written out first, since the others rely on bounds."""

    @property
    def rows(self) -> Sequence[int]:
        """The rows of the draft that hold only as this construct says."""
        return ()

    @property
    def defined(self) -> int | None:
        """The column that is a function of the others, if there is one."""
        return getattr(self, "result", None)

    def add_to(self, logic: Logic) -> None:
        raise NotImplementedError


@dataclass(frozen=True)
class Indicator(Construct):
    """If the column has this value, the row holds (`forwards`), and the converse (`backwards`)."""

    kind = "indicator constraint"
    column: int
    value: int
    row: int
    forwards: bool = True
    backwards: bool = False

    @property
    def rows(self) -> Sequence[int]:
        return (self.row,)

    def add_to(self, logic: Logic) -> None:
        logic.draft.binary.add(self.column)
        switch, stated = Switch(self.column, self.value), logic.row(self.row)
        if self.forwards:
            logic.implies(switch, stated)
        if self.backwards:
            logic.excludes(switch.flipped(), stated)


@dataclass(frozen=True)
class OrderedSet(Construct):
    """SOS1 or SOS2: at most `size` columns are not zero, and they are neighbours by weight."""

    kind = "SOS constraint"
    size: int
    weighted: Sequence[tuple[int, float]]

    def add_to(self, logic: Logic) -> None:
        columns = list(dict(sorted(self.weighted, key=lambda member: member[1])))
        if len(columns) <= self.size:
            return
        in_use = [_in_use(logic, column) for column in columns]
        if self.size == 1:
            logic.require(statement(*((flag, 1) for flag in in_use), upper=1))
            _note_parts(logic, columns)
            return
        windows = [logic.switch().column for _ in columns[self.size - 1 :]]
        logic.require(equation(*((window, 1) for window in windows), side=1))
        for position, flag in enumerate(in_use):
            around = windows[max(0, position - self.size + 1) : position + 1]
            logic.require(statement((flag, 1), *((window, -1) for window in around), upper=0))


def _note_parts(logic: Logic, columns: Sequence[int]) -> None:
    """In `x = p - n`, only the set shows that `p` and `n` have the range and the unit of `x`."""
    balance = logic.shortest_balance(columns) if len(columns) <= _MOST_PARTS else None
    if balance is None:
        return
    cases = []
    for column in columns:
        others = set(columns) - {column}
        rest = {j: a for j, a in balance.terms.items() if j not in others}
        cases.append([balance._replace(terms=rest), *(equation((j, 1)) for j in sorted(others))])
    logic.know(cases)


def _in_use(logic: Logic, column: int) -> int:
    """Return a binary column that is 1 if this one is not zero."""
    lower, upper = logic.bounds(column)
    if logic.is_integer(column) and lower >= 0 and upper <= 1:
        return column
    switch = logic.switch()
    logic.implies(switch.flipped(), equation((column, 1)))
    return switch.column


@dataclass(frozen=True)
class ZeroOrRange(Construct):
    """A semi-continuous or semi-integer column. Without `limits`, its bounds are the range."""

    kind = "semi-continuous variable"
    widens_bounds = True
    column: int
    limits: tuple[float, float] | None = None

    def add_to(self, logic: Logic) -> None:
        draft, column = logic.draft, self.column
        least, most = logic.bounds(column) if self.limits else (-inf, inf)
        lower, upper = self.limits or logic.bounds(column)
        draft.lower[column] = max(least, min(lower, 0))
        draft.upper[column] = min(most, max(upper, 0))
        if not lower <= 0 <= upper:
            within = Statement({column: 1}, exact_limit(lower), exact_limit(upper))
            logic.one_of([[within], [equation((column, 1))]])


@dataclass(frozen=True)
class Extreme(Construct):
    """`result` is the largest (`sign` 1) or smallest (-1) of some columns and a constant."""

    kind = "MAX or MIN constraint"
    sign: int
    result: int
    operands: Sequence[int]
    constant: float | None = None

    def add_to(self, logic: Logic) -> None:
        result = self.result, self.sign
        ties = [equation(result, (column, -self.sign)) for column in self.operands]
        if self.constant is not None and abs(self.constant) < inf:
            ties.append(equation(result, side=self.sign * exact(self.constant)))
        _add_maximum(logic, ties)


def _add_maximum(logic: Logic, ties: Sequence[Statement]) -> None:
    """Require that none of these equations is too low, and that one is met."""
    if not ties:
        raise logic.fault("has nothing to choose from")
    for tie in ties:
        logic.require(tie._replace(upper=inf))
    known = [[tie] for tie in ties]
    logic.one_of([[tie._replace(lower=-inf)] for tie in ties] if ties[1:] else known, known)


@dataclass(frozen=True)
class Norm(Construct):
    """`result` is the 0-, 1- or infinity-norm of some columns. The last two of one are its ABS."""

    kind = "ABS or NORM constraint"
    order: float
    result: int
    operands: Sequence[int]

    def add_to(self, logic: Logic) -> None:
        if self.order == inf or (self.order == 1 and len(self.operands) == 1):
            _add_largest_size(logic, self.result, self.operands)
            return
        parts = []
        for column in self.operands:
            parts.append(part := logic.draft.add_helper(binary=not self.order))
            if self.order:
                _add_largest_size(logic, part, [column])
            else:
                logic.implies(Switch(part, 0), equation((column, 1)))
                logic.excludes(Switch(part, 1), equation((column, 1)))
        logic.require(equation((self.result, -1), *((part, 1) for part in parts)))


def _add_largest_size(logic: Logic, result: int, operands: Sequence[int]) -> None:
    ties = []
    for column in operands:
        lower, upper = logic.bounds(column)
        signs = (1,) if lower >= 0 else (-1,) if upper <= 0 else (1, -1)
        ties += [equation((result, 1), (column, -sign)) for sign in signs]
    logic.require(statement((result, 1), lower=0))
    _add_maximum(logic, ties)


@dataclass(frozen=True)
class Junction(Construct):
    """`result` is the AND (`every`) or the OR of some columns. That makes them all binary."""

    kind = "AND or OR constraint"
    every: bool
    result: int
    operands: Sequence[int]

    def add_to(self, logic: Logic) -> None:
        logic.draft.binary.update([self.result, *self.operands])
        sign, spare = (1, len(self.operands) - 1) if self.every else (-1, 0)
        for column in self.operands:
            logic.require(statement((self.result, sign), (column, -sign), upper=0))
        operands = ((column, sign) for column in self.operands)
        logic.require(statement((self.result, -sign), *operands, upper=spare))


@dataclass(frozen=True)
class Piecewise(Construct):
    """`(argument, result)` lies on the line through `points`, which goes on beyond both ends.

    CPLEX gives the outer `slopes`, and lets a jump take any value on its way. Gurobi continues the
    outer pieces, and a jump takes only the values of its points.
    """

    kind = "piecewise-linear constraint"
    result: int
    argument: int
    points: Sequence[tuple[float, float]]
    slopes: tuple[float, float] | None = None

    def add_to(self, logic: Logic) -> None:
        points = [(exact(x), exact(y)) for x, y in self.points]
        if len(points) < (1 if self.slopes else 2):
            raise logic.fault("has too few points")
        if any(left[0] > right[0] for left, right in pairwise(points)):
            raise logic.fault("has points that are not in order of their first coordinate")
        if self.slopes:
            (first_x, first_y), (last_x, last_y) = points[0], points[-1]
            before, after = map(exact, self.slopes)
            points = [(first_x - 1, first_y - before), *points, (last_x + 1, last_y + after)]
        lower, upper = map(exact_limit, logic.bounds(self.argument))
        if lower < points[0][0] == points[1][0] or upper > points[-1][0] == points[-2][0]:
            raise logic.fault(f"ends in a jump, but {logic.describe(self.argument)} can pass it")
        cases, known = [], []
        for number, (left, right) in enumerate(pairwise(points)):
            start: Limit = left[0] if number or left[0] == right[0] else -inf
            end: Limit = right[0] if number < len(points) - 2 or left[0] == right[0] else inf
            place = Statement({self.argument: 1}, start, end)
            heights = Statement({self.result: 1}, *sorted((left[1], right[1])))
            if start > upper or end < lower:
                continue
            if start < end:
                cases.append([place, self._line(logic, left, right)])
                known.append(cases[-1] + [heights] * (end - start < inf))
                continue
            levels = [equation((self.result, 1), side=y) for _, y in (left, right)]
            for level in [heights] if self.slopes else levels:
                cases.append([place, level])
                known.append(cases[-1])
        logic.one_of(cases, known)

    def _line(
        self, logic: Logic, left: tuple[Exact, Exact], right: tuple[Exact, Exact]
    ) -> Statement:
        slope = Fraction(right[1] - left[1]) / (right[0] - left[0])
        numbers: list[Exact] = [1, -slope, left[1] - slope * left[0]]
        scale = 1 / common_unit(numbers)
        if scale <= _LARGEST_WHOLE_SLOPE or logic.is_integer(self.result):
            numbers = [number * scale for number in numbers]
        up, along, side = (exact(float(number)) for number in numbers)
        return equation((self.result, up), (self.argument, along), side=side)
