"""A long sweep of the kernel, whose tree several workers search in pieces.

Tables hold little-endian float64 values, one row after another.
"""

import numpy as np
from numpy.typing import NDArray

from moipactor.terms.messages import Message, message
from moipactor.terms.space import Point

WORK_IN_A_SECOND = 1e9

_EASING, _GENTLE_EASINGS, _HARDEST_EASING = 0.9, 3, 4
_WORK_FOR_A_WORKER = 5e7


def pack_table(table: NDArray[np.float64]) -> bytes:
    return np.asarray(table, "<f8").tobytes()


def unpack_table(packed: bytes, width: int) -> NDArray[np.float64]:
    return np.frombuffer(packed, "<f8").reshape(-1, width)


def eased_reach(reach: float, easings: int) -> float:
    """Return what is kept of a reach that has taken too long, after so many earlier easings."""
    return reach * _EASING ** min(max(easings + 2 - _GENTLE_EASINGS, 1), _HARDEST_EASING)


def crew_for(work: float) -> int:
    """Return how many workers a shared sweep of so much work can keep busy."""
    return max(2, int(work / _WORK_FOR_A_WORKER))


@message
class Scouting(Message):
    """A dear sweep that did not close its `zone`, and how much further the next there should go."""

    zone: tuple[float, ...]
    direction: tuple[float, ...]
    reach: float
    work: float
    onwards: float


@message
class Habits(Message):
    """All that another worker, or a resumed run, needs to go on with sweeps at the same pace."""

    allowance: float
    surplus: float
    longest: float
    last: Scouting | None = None
    points: int = 0
    """How many these sweeps, and those that they go on from, have found."""
    on_cores: bool = False
    dear: bytes = b""
    outgrown: bytes = b""
    """Tables of a direction and a reach that was very dear there, or has since been cheap."""


@message
class SharedSweep(Message):
    """It seeks each `y <= ceiling` with `weights @ y <= level` in a zone of `members`.

    The level and the ceiling only ever fall. No solution has a level below `floor`. Only a kernel
    that the `habits` suit, and with this `layout`, can take part.
    """

    layout: str
    lead: tuple[float, ...]
    members: bytes
    weights: tuple[float, ...]
    floor: float
    level: float
    ceiling: tuple[float, ...]
    # The rest decides speed alone.
    reach: float
    easings: int
    work: float
    work_limit: float
    work_between_easings: float
    crew: int
    closing: bool
    overhead: float
    habits: Habits
    direction: tuple[float, ...]
    """That of its weights before any tilt, by which later sweeps know it for a neighbour."""


@message
class Piece(Message):
    """The solutions in some `zones` that keep to `bounds`: rows of a column and its range."""

    bounds: bytes
    zones: bytes


@message
class PieceTask(Message):
    """Search a piece. Solutions with these `vectors` are stored already.

    `turn` counts the answers that this actor has had, so that none is lost unnoticed.
    """

    sweep: SharedSweep
    piece: Piece
    vectors: bytes = b""
    turn: int = 0


@message
class PieceProgress(Message):
    """What is `left` and what is `given` up hold all that the `solutions` do not account for.

    `sweep` has the level and the ceiling as they now are, and the work since the last report.
    `invested` is the work that has gone into what is left.
    """

    sweep: SharedSweep
    left: Piece | None
    given: tuple[Piece, ...]
    solutions: tuple[Point, ...]
    invested: float


@message
class FinishedSweep(Message):
    """All its pieces are searched, by up to so many `hands` at once.

    None of the solutions dominates another.
    """

    sweep: SharedSweep
    solutions: tuple[Point, ...]
    hands: int = 1
