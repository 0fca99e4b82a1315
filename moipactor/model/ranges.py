"""The ranges that a model implies for its columns. Logic needs them to switch a row off.

Every range found here holds in every solution: float results are moved outwards by more than
their error, and what an LP solver suggests is recomputed exactly.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import inf, nextafter
from typing import Any

import numpy as np

from moipactor.model.cases import Cases
from moipactor.model.form import Flags, Floats, Integers
from moipactor.model.pivots import limit_pivots
from moipactor.model.rational import INFINITE, Exact, exact
from moipactor.model.sparse import SparseRows

_ERROR = 1e-11
"""More than the rounding error of a long sum, as a share of the sizes of its terms."""

_TIGHTENING_ROUNDS = 8
"""How long to go on once no range becomes finite. Ranges can shrink by small steps for ever."""

_FRUITLESS_PROGRAMS = 20


class Ranges:
    """`bounds[0]` and `bounds[1]` are the least and the most that each column can be."""

    def __init__(
        self,
        rows: SparseRows,
        sides: tuple[Floats, Floats],
        domains: tuple[Floats, Floats, Flags],
        alternatives: Sequence[Cases],
    ) -> None:
        self.bounds, self._integer = np.stack(domains[:2]), domains[2]
        self._rows, self._sides = rows, sides
        # A row is an alternative with a single case. Entries are sorted by alternative.
        height = rows.shape[0]
        entries: list[tuple[int, int, float]] = []
        stated: list[tuple[float, float]] = []
        case_of, alternative_of, counts = [], [], [1] * height
        for cases in alternatives:
            for number, case in enumerate(cases):
                for terms, lower, upper in case:
                    entries += [(height + len(stated), j, float(a)) for j, a in terms.items()]
                    stated.append((float(lower), float(upper)))
                    case_of.append(number)
                    alternative_of.append(len(counts))
            counts.append(len(cases))
        added = np.array(entries).reshape(-1, 3).T
        row = np.append(rows.row, added[0]).astype(np.int64)
        column = np.append(rows.column, added[1]).astype(np.int64)
        case_number = np.append(np.zeros(height), case_of).astype(np.int64)[row]
        alternative = np.append(np.arange(height), alternative_of).astype(np.int64)[row]
        order = np.lexsort((case_number, column, alternative))
        self._row, self._column = row[order], column[order]
        self._case, self._alternative = case_number[order], alternative[order]
        self._value = np.append(rows.value, added[2])[order]
        self._limits = np.hstack([sides, np.array(stated).reshape(-1, 2).T])
        self._case_counts = np.array(counts, np.int64)
        self._propagate()

    def seek(self, wanted: Iterable[tuple[int, int]]) -> None:
        """Try harder for these pairs of an end (0 or 1) and a column, by combining rows."""
        failures = 0
        for end, column in wanted:
            if np.isinf(self.bounds[end, column]) and failures < _FRUITLESS_PROGRAMS:
                sign = 1 if end else -1
                self.bounds[end, column] = sign * (most := self._most(column, sign))
                if most < inf:
                    self._propagate()
                else:
                    failures += 1

    def _propagate(self) -> None:
        changed, rounds = np.ones(len(self._integer), bool), 0
        while changed.any() and rounds < _TIGHTENING_ROUNDS:
            touched = np.zeros(len(self._case_counts), bool)
            touched[self._alternative[changed[self._column]]] = True
            entries = np.flatnonzero(touched[self._alternative])
            if not len(entries):
                return
            before = self.bounds.copy()
            self._tighten(entries)
            changed = (self.bounds != before).any(axis=0)
            rounds += bool((np.isinf(before) == np.isinf(self.bounds)).all())

    def _tighten(self, entries: Integers) -> None:
        column, value = self._column[entries], self._value[entries]
        least, most = self._term_limit(entries, 0), self._term_limit(entries, 1)
        opens_column = (np.diff(column, prepend=-1) != 0) | (
            np.diff(self._alternative[entries], prepend=-1) != 0
        )
        cases = np.flatnonzero(opens_column | (np.diff(self._case[entries], prepend=-1) != 0))
        firsts = np.flatnonzero(opens_column[cases])
        heads = cases[firsts]
        in_every_case = (
            np.diff(firsts, append=len(cases))
            == self._case_counts[self._alternative[entries[heads]]]
        )
        columns = column[heads][in_every_case]
        for end, sign in ((0, -1), (1, 1)):
            # How far the column can go this way: by the tightest row of the loosest case.
            reach = sign * np.where(sign * value > 0, most, least) / value
            reach = np.maximum.reduceat(np.minimum.reduceat(reach, cases), firsts)[in_every_case]
            reach = np.where(self._integer[columns], np.floor(reach), reach)
            limits = sign * self.bounds[end]
            np.minimum.at(limits, columns, np.where(np.abs(reach) < INFINITE, reach, inf))
            self.bounds[end] = sign * limits

    def _term_limit(self, entries: Integers, end: int) -> Floats:
        """Return the least (0) or the most (1) that the rest of its row lets each term be."""
        row, value = self._row[entries], self._value[entries]
        terms = value * self.bounds[np.where(value > 0, 1 - end, end), self._column[entries]]
        is_open = np.isinf(terms)
        terms[is_open] = 0
        side, sign = self._limits[end, row], 1 if end else -1
        error = _ERROR * (np.bincount(row, np.abs(terms))[row] + np.abs(side))
        limit = side - (np.bincount(row, terms)[row] - terms) + sign * error
        return np.where(np.bincount(row, is_open)[row] > is_open, sign * inf, limit)

    def _most(self, column: int, sign: int) -> float:
        """Bound `sign * x[column]` from above by the sum of rows that the relaxation suggests."""
        import highspy

        rows = self._rows
        highs: Any = highspy.Highs()
        highs.silent()
        highs.addVars(rows.width, *self.bounds)
        highs.changeColCost(column, -sign)
        highs.addRows(
            rows.shape[0], *self._sides, len(rows.value), rows.start[:-1], rows.column, rows.value
        )
        limit_pivots(highs)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return inf
        duals = np.array(highs.getSolution().row_dual)
        rest: dict[int, Exact] = defaultdict(int, {column: sign})
        terms: list[tuple[Exact, float]] = []
        for row in np.flatnonzero(duals).tolist():
            weight = -Fraction(duals[row]).limit_denominator(10**7)
            terms.append((weight, self._sides[weight > 0][row]))
            for j, coefficient in rows.entries(row):
                rest[j] -= weight * exact(coefficient)
        terms += [(weight, self.bounds[int(weight > 0), j]) for j, weight in rest.items()]
        if any(weight and np.isinf(limit) for weight, limit in terms):
            return inf
        most = float(sum(weight * exact(limit) for weight, limit in terms if weight))
        return nextafter(most + _ERROR * abs(most), inf)
