"""Finds cuts for a core, and keeps those that are out of use in case they are broken again."""

from dataclasses import dataclass

import numpy as np

from moipactor.model.form import Flags, Floats, Integers
from moipactor.solvers.cores.shrinking import draft_of
from moipactor.solvers.kernel.core import Core
from moipactor.solvers.kernel.jit.library import Library
from moipactor.solvers.kernel.jit.native import view
from moipactor.solvers.kernel.presolve.knapsacks import SHALLOW, WHOLE
from moipactor.solvers.kernel.presolve.state import Knapsack, Probing, Separation

_MOST_PROBED = 200  # columns in one round
_CUTS_IN_A_ROUND = 4000
_POOL = 5000


@dataclass(frozen=True, eq=False)
class Cuts:
    """Exact rows with an upper side alone, none of them empty."""

    start: Integers
    column: Integers
    value: Floats
    upper: Floats

    @classmethod
    def none(cls) -> "Cuts":
        return cls(np.zeros(1, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))

    def __len__(self) -> int:
        return len(self.upper)

    def __add__(self, other: "Cuts") -> "Cuts":
        return Cuts(
            np.append(self.start, other.start[1:] + self.start[-1]),
            np.append(self.column, other.column),
            np.append(self.value, other.value),
            np.append(self.upper, other.upper),
        )

    def only(self, kept: Flags) -> "Cuts":
        lengths = np.diff(self.start)
        entries = np.repeat(kept, lengths)
        start = np.append(0, np.cumsum(lengths[kept]))
        return Cuts(start, self.column[entries], self.value[entries], self.upper[kept])

    def sums(self, terms: Floats) -> Floats:
        return np.add.reduceat(terms, self.start[:-1]) if len(self) else np.zeros(0)

    def depths(self, x: Floats) -> Floats:
        """Return how far `x` lies beyond each cut."""
        excess = self.sums(self.value * x[self.column]) - self.upper
        return excess / np.sqrt(self.sums(self.value**2))

    def directions(self) -> Floats:
        """Return a number for each cut, equal for two that are parallel."""
        mixed = np.sin(self.column * 12.9898 + 1.0)
        return (self.sums(self.value * mixed) / np.sqrt(self.sums(self.value**2))).round(11)


class Separator:
    def __init__(self, core: Core, code: Library) -> None:
        self._core, self._code, self._pool = core, code, Cuts.none()
        self._two_valued = core.integer & (core.upper - core.lower == 1)
        columns = len(core.lower)
        items, terms = columns + 2 * _MOST_PROBED, 4 * len(core.coefficient) + 4 * _CUTS_IN_A_ROUND
        self._work = Separation(
            draft=draft_of(core),
            x=np.zeros(columns),
            knapsack=Knapsack(
                column=np.zeros(items, np.int64),
                way=np.zeros(items),
                weight=np.zeros(items),
                z=np.zeros(items),
                cut=np.zeros(items),
                order=np.zeros(items, np.int64),
                key=np.zeros(items),
            ),
            probing=Probing(
                literal=np.zeros(2 * _MOST_PROBED, np.int64),
                conflicts=np.zeros(4 * _MOST_PROBED**2, np.int64),
                place=np.zeros(2 * columns, np.int64),
                column_start=np.searchsorted(
                    core.column_index[core.by_column], np.arange(columns + 1)
                ),
                column_row=core.row_index[core.by_column],
                lower=core.lower,
                upper=core.upper,
                changed=np.zeros(columns, np.int64),
                is_changed=np.zeros(columns, np.int64),
            ),
            capacity=_CUTS_IN_A_ROUND,
            term_capacity=terms,
            start=np.zeros(_CUTS_IN_A_ROUND + 1, np.int64),
            column=np.zeros(terms + 1, np.int64),
            value=np.zeros(terms + 1),
            upper=np.zeros(_CUTS_IN_A_ROUND),
        )

    def retire(self, cuts: Cuts) -> None:
        pool = self._pool + cuts
        self._pool = pool.only(np.arange(len(pool), 0, -1) <= _POOL)

    def broken_by(self, x: Floats, most: int) -> Cuts:
        """Return the deepest cuts that `x` breaks, old or new."""
        is_broken = self._pool.depths(x) > SHALLOW / 10
        cuts = self._pool.only(is_broken) + self._separate(x)
        self._pool, depths = self._pool.only(~is_broken), cuts.depths(x)
        deepest = np.argsort(-depths, kind="stable")
        distinct = np.sort(np.unique(cuts.directions()[deepest], return_index=True)[1])
        return cuts.only(np.isin(np.arange(len(cuts)), deepest[distinct[:most]]))

    def _separate(self, x: Floats) -> Cuts:
        work, probing, core = self._work, self._work.probing, self._core
        view(work.x)[:], work.count = x, 0
        self._code.cut_knapsacks(work, len(core.row_lower))
        off = np.where(self._two_valued, np.abs(x - core.lower - 0.5), 1.0)
        columns = np.flatnonzero(off < 0.5 - WHOLE)
        columns = columns[np.argsort(off[columns], kind="stable")[:_MOST_PROBED]]
        leaning = np.append(core.upper[columns] - x[columns], x[columns] - core.lower[columns])
        literals = np.append(2 * columns, 2 * columns + 1)[np.argsort(-leaning, kind="stable")]
        probing.count = count = len(literals)
        view(probing.literal)[:count], view(probing.conflicts)[: count**2] = literals, 0
        view(probing.place)[:] = -1
        view(probing.place)[literals] = np.arange(count)
        self._code.cut_by_probing(work)
        start = view(work.start)[: work.count + 1]
        terms = view(work.column)[: start[-1]], view(work.value)[: start[-1]]
        return Cuts(start, *terms, view(work.upper)[: work.count]).only(np.diff(start) > 0)
