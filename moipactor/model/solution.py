"""Turn a solution of the integer form back into values of the user's variables."""

from collections.abc import ItemsView, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from moipactor.model import digits
from moipactor.model.folding import Slack
from moipactor.model.form import (
    LARGEST_VALUE,
    Floats,
    Form,
    Integers,
    packed_entries,
    unpack_solution,
)
from moipactor.model.rational import Exact
from moipactor.model.workspace import Workspace

_SPECK = 1e-9
"""Below this, a continuous value of the form is probably a zero with noise."""


@dataclass(frozen=True, eq=False)
class Unfolding:
    """The form's first columns are the problem's `columns`; any further ones are our own."""

    space: Workspace
    fixed: dict[int, Exact]
    slacks: dict[int, list[Slack]]
    columns: Integers
    form: Form
    scales: Floats

    def named(self, packed: bytes) -> dict[str, int | float]:
        """Return the non-zero values by name."""
        used, values = self.entries(packed)
        return dict(zip(self.names[used].tolist(), plain_numbers(values), strict=True))

    def entries(self, packed: bytes) -> tuple[Integers, Floats]:
        """Return the user's columns that are not zero, and their values."""
        problem = self.space.problem
        if self._is_plain:
            used, values = packed_entries(packed)
            order = np.argsort(used, kind="stable")
            return used[order], values[order]
        levels = self._tidied(unpack_solution(packed, len(self.form.lower)))[: len(self.columns)]
        x = self._fixed_values.copy()
        above, below = self._units
        x[self.columns] = levels * above / below
        if self.slacks:
            self._fill_slacks(x)
        used = np.flatnonzero((x != 0) & ~problem.is_helper)
        return used, x[used]

    @cached_property
    def _is_plain(self) -> bool:
        """Whether the form's columns are simply the user's integers."""
        problem = self.space.problem
        is_whole = problem.integer.all() and not problem.is_helper.any()
        return bool(is_whole and len(self.form.lower) == len(self.columns) == len(problem.lower))

    @cached_property
    def names(self) -> NDArray[np.object_]:
        return np.array(self.space.problem.variable_names, object)

    @cached_property
    def _fixed_values(self) -> Floats:
        x = np.zeros(len(self.names))
        x[list(self.fixed)] = list(map(float, self.fixed.values()))
        return x

    @cached_property
    def _units(self) -> tuple[Floats, Floats]:
        """Each column's unit as a quotient, so that three tenths come out as 0.3."""
        above, below = np.ones((2, len(self.names)))
        for column, unit in self.space.units.items():
            is_short = max(unit.numerator, unit.denominator) < LARGEST_VALUE
            above[column], below[column] = unit.as_integer_ratio() if is_short else (float(unit), 1)
        return above[self.columns], below[self.columns]

    def _fill_slacks(self, x: Floats) -> None:
        rows = self.space.rows
        terms = rows.value * x[rows.column]
        sums, sizes = (np.bincount(rows.row, t, rows.shape[0]) for t in (terms, np.abs(terms)))
        for row, slacks in self.slacks.items():
            activity: Exact
            if not sums[row].is_integer():
                activity = digits.meaningful(sums[row], sizes[row])
            else:
                activity = int(sums[row])
            for slack in reversed(slacks):
                x[slack.column] = value = slack.value(activity)
                activity += slack.coefficient * value

    def _tidied(self, x: Floats) -> Floats:
        """Return `x` in the user's units, with as little noise as leaves it feasible."""
        form, scales = self.form.uncounted, self.scales
        used = np.flatnonzero(~form.integer & (x != 0))
        if not len(used):
            return x
        x[self.form.counter_columns] = 0.0
        levels = x[used] * scales[used]
        without_specks = np.where(np.abs(x[used]) < _SPECK, 0.0, levels)
        for tidy in (digits.tidied(without_specks), digits.shortened(levels, digits.SOLVED_DIGITS)):
            x[used] = tidy / scales[used]
            if form.admits(x := form.rounded(x)):
                return x * scales
        x[used] = levels
        return x


def plain_numbers(values: Floats) -> list[int | float]:
    is_whole = (values == np.round(values)) & (np.abs(values) < 2.0**62)
    if is_whole.all():
        return list(values.astype(np.int64).tolist())
    mixed = values.astype(object)
    mixed[is_whole] = values[is_whole].astype(np.int64)
    return list(mixed)


class Solution(Mapping[str, int | float]):
    """The non-zero variables by name. Worked out on first use: most are never looked at."""

    def __init__(self, unfolding: Unfolding, packed: bytes) -> None:
        self._unfolding = unfolding
        self._packed = packed

    @cached_property
    def _values(self) -> dict[str, int | float]:
        return self._unfolding.named(self._packed)

    def entries(self) -> tuple[NDArray[np.object_], Integers, Floats]:
        """Return all names, and the positions among them of these values. That spares a dict."""
        return self._unfolding.names, *self._unfolding.entries(self._packed)

    def items(self) -> ItemsView[str, int | float]:
        # Writers go through every solution once, so this one is not kept.
        return self._unfolding.named(self._packed).items()

    def __getitem__(self, name: str) -> int | float:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)

    def __reduce__(self) -> tuple[type, tuple[dict[str, int | float]]]:
        return dict, (self._values,)
