"""Find the continuous columns that logic confines to whole multiples of a unit.

The maximum of integers is an integer, but the rows of its linear form do not show that. A column
is on a grid if each of some cases has an equation whose other columns are all on grids.
"""

from collections import defaultdict, deque
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from moipactor.model.cases import Cases, Statement, stated_by
from moipactor.model.form import Flags, Floats
from moipactor.model.rational import Exact, common_unit, exact
from moipactor.model.sparse import SparseRows

_FINEST = 10**6
"""The largest denominator of a unit. A finer grid would only make coefficients huge."""


class ImpliedUnits:
    """`units` of the continuous columns that have one; `by_cases` those that took alternatives."""

    def __init__(
        self,
        rows: SparseRows,
        sides: tuple[Floats, Floats],
        domains: tuple[Floats, Floats, Flags],
        alternatives: Sequence[Cases],
    ) -> None:
        lower, upper, self._integer = domains
        fixed = np.flatnonzero((lower == upper) & ~self._integer).tolist()
        self.units = {column: common_unit([exact(lower[column])]) for column in fixed}
        self.by_cases: list[int] = []
        mixed = (sides[0] == sides[1]) & rows.rows_with(~self._integer[rows.column])
        equations = [[[stated_by(rows, row, *sides)]] for row in np.flatnonzero(mixed).tolist()]
        self._settle([*equations, *alternatives])

    def unit_of(self, terms: dict[int, Exact]) -> Fraction | None:
        """Return a number of which this sum is always a whole multiple, if there is one."""
        if any(map(self._is_loose, terms)):
            return None
        return common_unit([a * self.units.get(column, 1) for column, a in terms.items()])

    def _is_loose(self, column: int) -> bool:
        return not self._integer[column] and column not in self.units

    def _settle(self, alternatives: Sequence[Cases]) -> None:
        watchers = defaultdict(set)
        for index, cases in enumerate(alternatives):
            for column in {column for case in cases for stated in case for column in stated.terms}:
                watchers[column].add(index)
        waiting, is_waiting = deque(range(len(alternatives))), set(range(len(alternatives)))
        while waiting:
            is_waiting.remove(index := waiting.popleft())
            first, *others = map(self._defined_in, alternatives[index])
            for column in set(first).intersection(*others):
                unit = common_unit([step for case in (first, *others) for step in case[column]])
                if unit.denominator <= _FINEST:
                    self.units[column] = unit
                    self.by_cases += [column] if others else []
                    waiting.extend(watchers[column] - is_waiting)
                    is_waiting |= watchers[column]

    def _defined_in(self, case: Sequence[Statement]) -> dict[int, list[Exact]]:
        """For each column that an equation defines, return numbers whose multiples add up to it."""
        defined: dict[int, list[Exact]] = {}
        for terms, lower, upper in case:
            loose = list(filter(self._is_loose, terms))
            if len(loose) == 1 and lower == upper and not isinstance(lower, float):
                steps = [a * self.units.get(j, 1) for j, a in terms.items() if j != loose[0]]
                factor = Fraction(terms[loose[0]])
                defined[loose[0]] = [step / factor for step in (lower, *steps)]
        return defined
