"""Which column a sparse node splits on, by what splitting it has gained before."""

from dataclasses import dataclass

import numpy as np

from moipactor.model.form import Floats, Integers

_FIRST_GAIN = 0.1  # expected of the longest column, as a share of the room below the level
_FIRST_MOVE = 0.5  # how much that guess weighs


@dataclass(frozen=True)
class Move:
    """One side of a split: how far it moves the column, and the bound and the room before it."""

    column: int
    up: bool
    distance: float
    bound: float
    room: float


class Pseudocosts:
    """Kept from sweep to sweep, by the columns of the whole model."""

    def __init__(self, columns: int) -> None:
        self._gains, self._moves = np.zeros((2, 2, columns))

    def learn(self, move: Move, bound: float) -> None:
        side = int(move.up), move.column
        self._gains[side] += min(max(bound - move.bound, 0.0) / move.room, 1.0)
        self._moves[side] += move.distance

    def best(self, columns: Integers, entries: Integers, fractions: Floats) -> int:
        """Return the place of the most promising column. One in many rows tends to settle more."""
        guess = _FIRST_GAIN * (entries + 1) / (entries.max() + 1)
        down, up = (self._gains[:, columns] + guess) / (self._moves[:, columns] + _FIRST_MOVE)
        return int(((down * fractions + 1e-9) * (up * (1 - fractions) + 1e-9)).argmax())
