"""Turn a solution of the integer form back into values of the user's variables."""

from collections.abc import ItemsView, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from moipactor.model import digits
from moipactor.model.folding import Slack
from moipactor.model.form import Floats, Form, Integers, unpack_solution
from moipactor.model.rational import Exact, exact, plain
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

    def values(self, packed: bytes) -> dict[int, Exact]:
        """Return the non-zero values, by the problem's column numbers."""
        space = self.space
        x = self._tidied(unpack_solution(packed, len(self.form.lower)))[: len(self.columns)]
        used = np.flatnonzero(x)
        values = dict(self.fixed)
        for column, level in zip(self.columns[used].tolist(), x[used].tolist(), strict=True):
            values[column] = space.per_unit(column, level)
        for row, slacks in self.slacks.items():
            activity = sum(exact(a) * values[j] for j, a in space.rows.entries(row) if j in values)
            for slack in reversed(slacks):
                values[slack.column] = slack.value(activity)
                activity += slack.coefficient * values[slack.column]
        return {column: values[column] for column in sorted(values) if values[column]}

    def named(self, packed: bytes) -> dict[str, int | float]:
        """Return the non-zero values by name. A large front spends most of its writing here."""
        problem = self.space.problem
        if self._plain_names is not None:
            x = unpack_solution(packed, len(self.columns))
            used = np.flatnonzero((x != 0) & ~problem.is_helper[self.columns])
            whole = x[used].astype(np.int64).tolist()
            return dict(zip(self._plain_names[used].tolist(), whole, strict=True))
        shown = ((j, value) for j, value in self.values(packed).items() if not problem.is_helper[j])
        return {problem.variable_names[j]: plain(value) for j, value in shown}

    @cached_property
    def _plain_names(self) -> NDArray[np.object_] | None:
        """The names of the form's columns, if these are simply the problem's integers."""
        is_reshaped = any(self.fixed.values()) or self.slacks or self.space.units
        if is_reshaped or not self.form.integer.all() or len(self.form.lower) > len(self.columns):
            return None
        return np.array(self.space.problem.variable_names, object)[self.columns]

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


class Solution(Mapping[str, int | float]):
    """The non-zero variables by name. Worked out on first use: most are never looked at."""

    def __init__(self, unfolding: Unfolding, packed: bytes) -> None:
        self._unfolding = unfolding
        self._packed = packed

    @cached_property
    def _values(self) -> dict[str, int | float]:
        return self._unfolding.named(self._packed)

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
