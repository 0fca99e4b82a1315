"""A matrix in compressed sparse rows. SciPy's would cost every run its import time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from moipactor.model.form import Flags, Floats, Integers
from moipactor.model.rational import exact_sum


@dataclass(frozen=True, eq=False)
class SparseRows:
    """Each row's entries are in column order, without zeros or repeats."""

    start: Integers
    column: Integers
    value: Floats
    width: int

    @classmethod
    def from_entries(
        cls, row: ArrayLike, column: ArrayLike, value: ArrayLike, shape: tuple[int, int]
    ) -> "SparseRows":
        """Take finite entries in any order. Those in the same place add up exactly."""
        height, width = shape
        places = np.asarray(row, np.int64) * width + np.asarray(column, np.int64)
        order = np.argsort(places, kind="stable")
        places, values = places[order], np.asarray(value, np.float64)[order]
        first = np.flatnonzero(np.diff(places, prepend=-1))
        sums, end = values[first], np.append(first[1:], len(places))
        for entry in np.flatnonzero(end - first > 1):
            sums[entry] = exact_sum(values[first[entry] : end[entry]].tolist())
        rows, columns = np.divmod(places[first][sums != 0], max(width, 1))
        return cls(np.searchsorted(rows, np.arange(height + 1)), columns, sums[sums != 0], width)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.start) - 1, self.width

    @cached_property
    def row(self) -> Integers:
        """The row of each entry."""
        return np.repeat(np.arange(self.shape[0]), np.diff(self.start))

    def span(self, row: int) -> slice:
        return slice(self.start[row], self.start[row + 1])

    def entries(self, row: int) -> list[tuple[int, float]]:
        """Return a row's columns with their coefficients."""
        span = self.span(row)
        return list(zip(self.column[span].tolist(), self.value[span].tolist(), strict=True))

    def rows_with(self, entries: Flags) -> Flags:
        """Tell for each row whether it has one of these entries."""
        found = np.zeros(self.shape[0], bool)
        found[self.row[entries]] = True
        return found

    def only(self, entries: Flags) -> "SparseRows":
        """Return a matrix of the same shape with just these entries."""
        start = np.append(0, np.cumsum(entries))[self.start]
        return SparseRows(start, self.column[entries], self.value[entries], self.width)

    def toarray(self) -> Floats:
        dense = np.zeros(self.shape)
        dense[self.row, self.column] = self.value
        return dense

    def widened(self, width: int) -> "SparseRows":
        """Return the matrix with empty columns added, up to `width`."""
        return SparseRows(self.start, self.column, self.value, width)
