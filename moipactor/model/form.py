"""The integer minimisation form: the only shape of a model that solvers see."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

LARGEST_COEFFICIENT = 10**10
"""A whole coefficient may always be this large, and larger while its sums stay safe."""

LARGEST_VALUE = 2**52
"""The safe range of an objective value, a side of an exact row, or an integer variable."""

TOLERANCE = 1e-6
"""How far a row with continuous columns may miss a side, unless the form says otherwise."""

ROUNDING = 1e-12
"""The share of its largest term by which an inexact row may miss further: room for rounding."""


def _no_indices() -> Integers:
    return np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Form:
    """Minimise `objectives @ x` with `row_lower <= A @ x <= row_upper`, `lower <= x <= upper`.

    `A` is in compressed sparse rows, without zeros or repeats. An absent bound is infinite.
    Objectives have no constant and touch only integer columns, whose bounds are whole numbers.
    A row is *exact* if its columns are integer and its coefficients and finite sides are whole.
    There is at least one column and one objective. Rows may be empty, and bounds may cross.

    An objective that takes no whole values is *counted*: it is one integer column `t`, its
    *counter*, which is held up by the row `costs @ x - t <= 0` and occurs nowhere else.
    """

    objectives: Integers
    row_start: Integers
    column_index: Integers
    coefficient: Floats
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    counter_columns: Integers = field(default_factory=_no_indices)
    counter_rows: Integers = field(default_factory=_no_indices)
    implied_columns: Integers = field(default_factory=_no_indices)
    """Integer columns that the user left continuous, and that lose nothing by being whole."""
    stated_tolerances: Floats = field(default_factory=lambda: np.zeros(0))
    """One for each row, or none at all. Read `tolerances`."""

    @cached_property
    def row_index(self) -> Integers:
        """The row of each coefficient."""
        return np.repeat(np.arange(len(self.row_lower)), np.diff(self.row_start))

    @cached_property
    def exact_rows(self) -> Flags:
        exact: Flags = _is_whole(self.row_lower) & _is_whole(self.row_upper)
        loose = ~self.integer[self.column_index] | ~_is_whole(self.coefficient)
        exact[self.row_index[loose]] = False
        return exact

    @cached_property
    def tolerances(self) -> Floats:
        """How far each row may miss a side, before the room for rounding."""
        stated = self.stated_tolerances if len(self.stated_tolerances) else TOLERANCE
        return np.where(self.exact_rows, 0.0, stated)

    @cached_property
    def counted(self) -> Flags:
        """Which objectives are counted. Counters and their rows are listed in this order."""
        return np.asarray(self.objectives[:, self.counter_columns].any(axis=1))

    @cached_property
    def costs(self) -> Floats:
        """The objectives without counters: a counted one is `costs @ x`, rounded up."""
        costs = self.objectives.astype(np.float64)
        for k, row in zip(np.flatnonzero(self.counted), self.counter_rows, strict=True):
            span = slice(self.row_start[row], self.row_start[row + 1])
            costs[k, self.column_index[span]] += self.coefficient[span]
        return costs

    @cached_property
    def uncounted(self) -> "Form":
        """The same rows and columns, but with counters fixed at zero and their rows empty.

        Minimise `costs` over its rows, and pass the solution to `tightened`.
        """
        if not len(self.counter_columns):
            return self
        kept = ~np.isin(self.row_index, self.counter_rows)
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[self.counter_columns] = upper[self.counter_columns] = 0.0
        return replace(
            self,
            row_start=np.append(0, np.cumsum(kept))[self.row_start],
            column_index=self.column_index[kept],
            coefficient=self.coefficient[kept],
            lower=lower,
            upper=upper,
            counter_columns=_no_indices(),
            counter_rows=_no_indices(),
        )

    def tightened(self, x: Floats) -> Floats:
        """Return `x` with the least counters that leave half of their rows' allowance unused."""
        if not len(self.counter_columns):
            return x
        terms, x = self.costs[self.counted] * x, x.copy()
        room = self.tolerances[self.counter_rows] + ROUNDING * np.abs(terms).max(axis=1)
        x[self.counter_columns] = np.ceil(terms.sum(axis=1) - room / 2) + 0.0
        return x

    def row_sums(self, terms: Floats) -> Floats:
        """Add up one term for each coefficient, row by row."""
        return np.bincount(self.row_index, terms, len(self.row_lower)).astype(np.float64)

    def rounded(self, x: Floats) -> Floats:
        """Return a solver's answer with whole integer columns, and continuous ones in bounds."""
        return np.where(self.integer, np.round(x), np.clip(x, self.lower, self.upper)) + 0.0

    def activity(self, x: Floats) -> Floats:
        return self.row_sums(self.coefficient * x[self.column_index])

    def allowance(self, x: Floats) -> Floats:
        """Return how far each row may miss a side at `x`."""
        largest = np.zeros(len(self.row_lower))
        if not self.exact_rows.all():
            np.maximum.at(largest, self.row_index, np.abs(self.coefficient * x[self.column_index]))
        return np.where(self.exact_rows, 0.0, self.tolerances + ROUNDING * largest)

    def admits(self, x: Floats) -> bool:
        """Whether `x` is feasible: exactly, but for the `allowance` of rows that are not exact."""
        if not (np.isfinite(x).all() and (self.rounded(x) == x).all()):
            return False
        if (x < self.lower).any() or (x > self.upper).any():
            return False
        return not self.broken_rows(x).any()

    def broken_rows(self, x: Floats) -> Flags:
        """Tell which rows a rounded solution misses by more than their allowance."""
        terms = self.coefficient * x[self.column_index]
        activity, room = self.row_sums(terms), self.tolerances
        holds = (activity >= self.row_lower - room) & (activity <= self.row_upper + room)
        if not (holds | self.exact_rows).all():
            room = self.allowance(x)
            holds = (activity >= self.row_lower - room) & (activity <= self.row_upper + room)
        if np.abs(terms).sum() <= LARGEST_VALUE:
            return ~holds
        # Sums of whole floats are exact up to 2**53; beyond that Python's integers take over.
        for row in np.flatnonzero(self.exact_rows & (self.row_sums(np.abs(terms)) > 2.0**52)):
            span = slice(self.row_start[row], self.row_start[row + 1])
            total = _exact_dot(self.coefficient[span], x[self.column_index[span]])
            holds[row] = float(self.row_lower[row]) <= total <= float(self.row_upper[row])
        return ~holds

    def values(self, x: Floats) -> tuple[int, ...]:
        """Return the exact objective vector of a rounded solution."""
        used = np.flatnonzero(self.integer & (x != 0))
        return tuple(_exact_dot(costs[used], x[used]) for costs in self.objectives)


def _is_whole(numbers: Floats) -> Flags:
    return np.asarray(numbers == np.round(numbers))


def _exact_dot(left: Floats | Integers, right: Floats) -> int:
    return sum(int(a) * int(b) for a, b in zip(left.tolist(), right.tolist(), strict=True))


_ENTRY = np.dtype([("column", "<i4"), ("value", "<f8")])
_LENGTH_BYTES = 4


def pack_solutions(solutions: Floats) -> list[bytes]:
    """Return each row as it travels in a `Point`: its non-zero entries, one after another.

    Where that is shorter, the ones are left out and follow as a bitmap, and then its length.
    A whole number of entries is never as long as that.
    """
    ones = solutions == 1
    length = -(-solutions.shape[1] // 8)
    length += (length + _LENGTH_BYTES) % _ENTRY.itemsize == 0
    is_mapped = np.count_nonzero(ones, axis=1) * _ENTRY.itemsize > length + _LENGTH_BYTES
    rows, columns = np.nonzero((solutions != 0) & ~(ones & is_mapped[:, None]))
    entries = np.empty(len(columns), _ENTRY)
    entries["column"], entries["value"] = columns, solutions[rows, columns]
    listed, starts = entries.tobytes(), np.searchsorted(rows, np.arange(len(solutions) + 1))
    packed = [listed[start:end] for start, end in pairwise((starts * _ENTRY.itemsize).tolist())]
    ending = length.to_bytes(_LENGTH_BYTES, "little")
    for row, bits in zip(
        np.flatnonzero(is_mapped).tolist(), np.packbits(ones[is_mapped], axis=1), strict=True
    ):
        packed[row] += bits.tobytes().ljust(length, b"\0") + ending
    return packed


def pack_solution(x: Floats) -> bytes:
    return pack_solutions(x[None])[0]


def packed_entries(packed: bytes) -> tuple[Integers, Floats]:
    """Return the non-zero columns of a solution, in order, and their values."""
    if len(packed) % _ENTRY.itemsize == 0:
        entries = np.frombuffer(packed, _ENTRY)
        return entries["column"], entries["value"]
    length = int.from_bytes(packed[-_LENGTH_BYTES:], "little")
    start = len(packed) - _LENGTH_BYTES - length
    ones = np.unpackbits(np.frombuffer(packed, np.uint8, length, start)).view(bool).nonzero()[0]
    if not start:
        return ones, np.ones(len(ones))
    columns, values = packed_entries(packed[:start])
    columns = np.concatenate([ones, columns])
    order = columns.argsort(kind="stable")
    return columns[order], np.concatenate([np.ones(len(ones)), values])[order]


def unpack_solution(packed: bytes, columns: int) -> Floats:
    used, values = packed_entries(packed)
    x = np.zeros(columns)
    x[used] = values
    return x
