"""Turn the logic of a draft into rows and binary helpers, with the same solutions.

Every construct comes down to statements that hold while a binary column has some value. Such a
statement becomes a row with a term in that column, large enough to switch the row off. While it is
on, the row is the statement itself, so no false solution can appear. The size of the term comes
from ranges that every solution keeps, so no true one is lost.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from math import ceil, floor, inf, log10
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from moipactor.model.cases import Cases, Statement, equation, stated_by, statement
from moipactor.model.draft import ModelDraft, Place, PlacedError
from moipactor.model.form import Integers
from moipactor.model.implied_units import ImpliedUnits
from moipactor.model.ranges import Ranges
from moipactor.model.rational import INFINITE, Exact, Limit, exact, exact_limit

if TYPE_CHECKING:
    from moipactor.model.constructs import Construct


class Switch(NamedTuple):
    """A binary column, and the value at which it is on."""

    column: int
    value: int = 1

    def flipped(self) -> "Switch":
        return Switch(self.column, 1 - self.value)


class _Source(NamedTuple):
    """The construct that something comes from."""

    construct: "Construct"
    name: str
    place: Place


def linearise(draft: ModelDraft) -> None:
    logic = Logic(draft)
    for source in sorted(draft.constructs, key=lambda source: not source[0].widens_bounds):
        logic.source = _Source(*source)
        logic.source.construct.add_to(logic)
    logic.finish()


class Logic:
    """What constructs are written with."""

    source: _Source

    def __init__(self, draft: ModelDraft) -> None:
        self.draft = draft
        every = list(range(len(draft.row_names)))
        self._rows, self._sides = draft.matrix(every), draft.sides(every)
        self._implied: list[tuple[Switch, Statement, _Source]] = []
        self._excluded: list[tuple[Switch, Statement, _Source]] = []
        self._known: list[Cases] = []
        self._complements: dict[int, int] = {}

    def row(self, row: int) -> Statement:
        return stated_by(self._rows, row, *self._sides)

    def shortest_balance(self, columns: Sequence[int]) -> Statement | None:
        """Return the shortest constraint in which these columns stand with both signs."""
        rows, (order, starts) = self._rows, self._by_column
        entries = np.concatenate([order[starts[j] : starts[j + 1]] for j in columns])
        owners, is_positive = rows.row[entries], rows.value[entries] > 0
        both = set(np.intersect1d(owners[is_positive], owners[~is_positive]).tolist())
        both = {row for row in both if row not in self.draft.not_constraints}
        sizes = ((rows.start[row + 1] - rows.start[row], row) for row in both)
        return self.row(min(sizes)[1]) if both else None

    @cached_property
    def _by_column(self) -> tuple[Integers, Integers]:
        order = np.argsort(self._rows.column)
        return order, np.searchsorted(self._rows.column[order], np.arange(self._rows.width + 1))

    def bounds(self, column: int) -> tuple[float, float]:
        """Return a column's stated bounds."""
        draft = self.draft
        lower, upper = draft.lower.get(column, 0.0), draft.upper.get(column, inf)
        return (max(lower, 0), min(upper, 1)) if column in draft.binary else (lower, upper)

    def is_integer(self, column: int) -> bool:
        return column in self.draft.integer or column in self.draft.binary

    def switch(self) -> Switch:
        return Switch(self.draft.add_helper(binary=True))

    def require(self, stated: Statement) -> None:
        row = self.draft.add_row(self.source.name, float(stated.lower), float(stated.upper))
        self.draft.add_entries(row, list(stated.terms), list(map(float, stated.terms.values())))

    def implies(self, switch: Switch, stated: Statement) -> None:
        self._implied.append((switch, stated, self.source))

    def excludes(self, switch: Switch, stated: Statement) -> None:
        """While the switch is on, the statement is false."""
        self._excluded.append((switch, stated, self.source))

    def one_of(self, cases: Cases, known: Cases | None = None) -> None:
        """Require one of the cases. `known` has them again, with whatever else then holds."""
        if len(cases) == 1:
            for stated in cases[0]:
                self.require(stated)
            return
        if len(cases) == 2:
            switches = [first := self.switch(), first.flipped()]
        else:
            switches = [self.switch() for _ in cases]
            self.require(equation(*((switch.column, 1) for switch in switches), side=1))
        for switch, case in zip(switches, cases, strict=True):
            for stated in case:
                self.implies(switch, stated)
        if known:
            self.know(known)

    def know(self, cases: Cases) -> None:
        """Note that one of the cases always holds. That may show ranges and units."""
        self._known.append(cases)

    def fault(self, cause: str) -> PlacedError:
        construct, name, place = self.source
        named = f" '{name}'" if name else ""
        return PlacedError(place(), f"the {construct.kind}{named} {cause}")

    def describe(self, column: int) -> str:
        if column in self.draft.helpers:
            return "one of its expressions"
        return f"variable '{self.draft.column_names()[column]}'"

    def finish(self) -> None:
        draft = self.draft
        constraints = draft.constraints()
        rows, sides = draft.matrix(constraints), draft.sides(constraints)
        alternatives = [*self._known, *self._covers(constraints)]
        implied = ImpliedUnits(rows, sides, draft.domains(), alternatives)
        for switch, stated, source in self._excluded:
            self.source = source
            self._negate(switch, stated, implied)
        draft.integer.update(j for j in implied.by_cases if implied.units[j].denominator == 1)
        domains = draft.domains()
        ranges = Ranges(rows.widened(len(draft.columns)), sides, domains, alternatives)
        self._add_switchable_rows(ranges, np.stack(domains[:2]).tolist())
        self.source = self.source._replace(name="")
        for column in implied.by_cases:
            if (unit := implied.units[column]).denominator > 1:
                draft.integer.add(steps := draft.add_helper())
                self.require(equation((column, unit.denominator), (steps, -unit.numerator)))

    def _add_switchable_rows(self, ranges: Ranges, stated_bounds: list[list[float]]) -> None:
        # Only stated bounds can make a row needless: an implied range may rest on that very row.
        halves = [
            (switch, terms, side, source)
            for switch, stated, source in self._implied
            for terms, side in _upper_halves(stated)
            if _most(terms, stated_bounds) > side
        ]
        ends = ((int(a > 0), column) for _, terms, *_ in halves for column, a in terms.items())
        ranges.seek(dict.fromkeys(ends))
        bounds = ranges.bounds.tolist()
        self._check_ranges([(terms, source) for _, terms, _, source in halves], bounds)
        for switch, terms, side, source in halves:
            self.source = source
            self._switchable(switch, terms, side, _room(terms, _most(terms, bounds) - side))

    def _covers(self, constraints: list[int]) -> Iterator[Cases]:
        """Yield what follows from sets of switches of which one is always on."""
        following = defaultdict(list)
        for switch, stated, _ in self._implied:
            following[switch].append(stated)
        for switch in following:
            if switch.value and switch.flipped() in following:
                yield following[switch], following[switch.flipped()]
        rows, (lower, upper) = self.draft.matrix(constraints), self.draft.sides(constraints)
        is_switch = np.zeros(rows.width, bool)
        is_switch[[switch.column for switch in following if switch.value]] = True
        is_cover = ((lower > 0) | (upper < 0)) & ~rows.rows_with(~is_switch[rows.column])
        for row in np.flatnonzero(is_cover & (np.diff(rows.start) > 0)).tolist():
            yield [following[Switch(column)] for column, _ in rows.entries(row)]

    def _negate(self, switch: Switch, stated: Statement, implied: ImpliedUnits) -> None:
        """On a grid, to miss a side is to miss it by a whole step."""
        unit = implied.unit_of(stated.terms)
        if unit is None:
            loose = next(j for j in stated.terms if implied.unit_of({j: 1}) is None)
            raise self.fault(
                f"needs a strict inequality in {self.describe(loose)}, which is continuous; "
                "that has no exact linear form"
            )
        ways = [
            Statement(terms, lower=(side // unit + 1) * unit)
            for terms, side in _upper_halves(stated)
        ]
        if len(ways) == 1:
            self.implies(switch, ways[0])
            return
        chosen = [self.switch() for _ in ways]
        for way_switch, way in zip(chosen, ways, strict=True):
            self.implies(way_switch, way)
        level = switch.column, -1 if switch.value else 1
        self.require(equation(*((s.column, 1) for s in chosen), level, side=1 - switch.value))

    def _check_ranges(
        self, needs: Sequence[tuple[dict[int, Exact], _Source]], bounds: list[list[float]]
    ) -> None:
        """Refuse a column without the range that is needed. The likeliest cause is named."""
        results = {source.construct.defined for _, source in needs}
        lacking = (
            (column, a > 0, source)
            for terms, source in needs
            for column, a in terms.items()
            if abs(bounds[a > 0][column]) == inf
        )
        if first := min(lacking, key=lambda lack: lack[0] in results, default=None):
            column, is_upper, self.source = first
            raise self.fault(
                f"has a linear form only if {self.describe(column)} has "
                f"{'an upper' if is_upper else 'a lower'} bound, and none is stated or implied"
            )

    def _switchable(
        self, switch: Switch, terms: dict[int, Exact], side: Exact, room: Exact
    ) -> None:
        """Require `terms <= side` while the switch is on, and `terms <= side + room` otherwise."""
        if room >= INFINITE:
            raise self.fault(
                "spans values beyond the safe range; give its variables tighter bounds"
            )
        column = switch.column
        if switch.value and exact(float(side + room)) == side + room:
            self.require(statement(*terms.items(), (column, room), upper=side + room))
            return
        if switch.value:  # No float holds that sum, so the side has to stay as it is.
            if column not in self._complements:
                self._complements[column] = self.switch().column
                self.require(equation((column, 1), (self._complements[column], 1), side=1))
            column = self._complements[column]
        self.require(statement(*terms.items(), (column, -room), upper=side))


def _upper_halves(stated: Statement) -> Iterator[tuple[dict[int, Exact], Exact]]:
    """Yield each finite side of a statement as `terms <= side`."""
    sides: tuple[tuple[int, Limit], ...] = ((1, stated.upper), (-1, stated.lower))
    for sign, side in sides:
        if not isinstance(side, float):
            yield {column: sign * a for column, a in stated.terms.items()}, sign * side


def _most(terms: dict[int, Exact], bounds: list[list[float]]) -> Limit:
    return sum(a * exact_limit(bounds[a > 0][column]) for column, a in terms.items())


def _room(terms: dict[int, Exact], excess: Limit) -> Exact:
    """Return at least `excess`, as a number that adds few digits to a row with these terms."""
    if excess <= 0:
        return 0
    finest = min((abs(float(a)) for a in terms.values()), default=1.0)
    step = Fraction(10) ** min(0, floor(log10(finest)))
    return step * ceil(Fraction(excess) / step)
