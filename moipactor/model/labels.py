"""The labels of pandas objects among the arguments of a `Problem`. This imports no pandas."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from moipactor.errors import InputError


class Axis:
    """The objectives, the variables or the rows. The first labels met give their order."""

    def __init__(self, names: Sequence[str] | None) -> None:
        self.names = names
        self._labels: list[str] | None = None

    def ordered(self, argument: str, given: Any) -> Any:
        """Return a Series in the order of this axis, and anything else as it is."""
        if not _is_pandas(given, "Series"):
            return given
        return given.to_numpy()[self.positions(argument, given.index)]

    def positions(self, argument: str, index: Any, *, may_lack: bool = False) -> list[int]:
        """Return where each entry of this axis is in `index`, or -1 if it may be and is lacking."""
        labels = [",".join(map(str, tag)) if isinstance(tag, tuple) else str(tag) for tag in index]
        place = {label: position for position, label in enumerate(labels)}
        as_given = list(range(len(labels)))
        if len(place) < len(labels) or "" in place:
            return as_given
        is_default = list(index) == as_given
        if self._labels is None:
            is_reordered = isinstance(self.names, list | tuple) and set(self.names) == set(labels)
            self._labels = list(self.names or ()) if is_reordered else labels
        if self.names is None and not is_default and place.keys() == set(self._labels):
            was_default = self._labels == list(map(str, as_given))
            self.names = None if was_default else self._labels
        own = set(self._labels)
        if own.isdisjoint(place) or (is_default and own != place.keys()):
            return as_given
        if strange := [label for label in labels if label not in own]:
            raise InputError(f"{argument} has the label '{strange[0]}', which the others lack")
        if len(place) < len(own) and not may_lack:
            lacking = next(label for label in self._labels if label not in place)
            raise InputError(f"{argument} has no entry for '{lacking}'")
        return [place.get(label, -1) for label in self._labels]


def in_order(argument: str, given: Any, rows: Axis, columns: Axis) -> Any:
    """Return a matrix in the order of its axes. A variable that a table leaves out counts as 0."""
    if _is_pandas(given, "Series"):
        given = [given]
    if _is_pandas(given, "DataFrame"):
        table = given.iloc[rows.positions(argument, given.index)]
        return _spread(argument, table.to_numpy(), given.columns, columns)
    if not isinstance(given, list | tuple) or not any(_is_pandas(row, "Series") for row in given):
        return given
    tags = [getattr(row, "name", None) for row in given]
    if all(isinstance(tag, str) for tag in tags):
        given = [given[position] for position in rows.positions(argument, tags)]
    return [
        _spread(argument, row.to_numpy(), row.index, columns) if _is_pandas(row, "Series") else row
        for row in given
    ]


def _spread(argument: str, values: Any, index: Any, columns: Axis) -> Any:
    positions = np.array(columns.positions(argument, index, may_lack=True), np.int64)
    return np.where(positions >= 0, values[..., positions], 0)


def _is_pandas(thing: Any, kind: str) -> bool:
    return isinstance(thing, getattr(sys.modules.get("pandas"), kind, ()))
