"""The relaxation cache: answers that still hold under tighter bounds.

An answer found under the bounds `upper` holds for every query with `peak <= query <= upper`,
where `peak` is the largest value of each objective among its points. An infeasible answer has
no points, so it holds for every tighter query.

Each answer is kept as the key `(peak, -upper)`, so that a look-up asks for any key at or below
`(query, -query)`. Keys lie in blocks of near neighbours, and only the blocks whose least corner
is at or below the query are read.
"""

import numpy as np
from numpy.typing import NDArray

from moipactor.terms.space import FAR, Vector

BLOCK = 128
_VACANT = FAR + 1  # above every query

_Keys = NDArray[np.int64]


class Relaxations:
    """The answers to one sub-problem under many bounds."""

    def __init__(self, objectives: int) -> None:
        self._objectives = objectives
        self._count = 0
        self._allocate(blocks=1)

    def add(self, upper: Vector, peak: Vector) -> None:
        if self._count == self._keys[0].size:
            self._grow()
        block, place = divmod(self._count, BLOCK)
        key = _key(peak, upper)
        self._keys[:, block, place] = key
        self._corners[:, block] = np.minimum(self._corners[:, block], key)
        self._count += 1

    def find(self, upper: Vector) -> Vector | None:
        """Return the peak of an answer that holds under `upper`, if there is one."""
        query = _key(upper, upper)[:, None]
        blocks = np.logical_and.reduce(self._corners <= query).nonzero()[0]
        if not len(blocks):
            return None
        keys = self._keys.take(blocks, axis=1).reshape(len(query), -1)
        holds = np.logical_and.reduce(keys <= query)
        first = holds.argmax()
        return tuple(keys[: self._objectives, first].tolist()) if holds[first] else None

    def _allocate(self, blocks: int) -> None:
        self._keys: _Keys = np.full((2 * self._objectives, blocks, BLOCK), _VACANT, np.int64)
        self._corners: _Keys = self._keys[:, :, 0].copy()

    def _grow(self) -> None:
        """Double the room, and regroup the keys as the leaves of a k-d tree."""
        keys = self._keys
        width, blocks, _ = keys.shape
        varying = np.flatnonzero(keys.min(axis=(1, 2)) < keys.max(axis=(1, 2)))
        for depth, row in enumerate(np.resize(varying, blocks.bit_length() - 1)):
            groups = keys.reshape(width, 2**depth, -1)
            halves = groups[row].argpartition(groups.shape[2] // 2)
            keys = np.take_along_axis(groups, halves[None], axis=2)
        self._allocate(2 * blocks)
        self._keys[:, :blocks] = keys.reshape(width, blocks, BLOCK)
        self._corners = self._keys.min(axis=2)


def _key(peak: Vector, upper: Vector) -> _Keys:
    return np.array([*peak, *[-bound for bound in upper]], np.int64)
