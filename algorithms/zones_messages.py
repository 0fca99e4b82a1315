"""What the director and the searchers of `zones` say to each other, and what is saved."""

import math

from moipactor.algorithms.candidates import SavedCandidates
from moipactor.terms.findings import NO_FINDINGS, Findings
from moipactor.terms.messages import Message, message
from moipactor.terms.requests import Branch
from moipactor.terms.space import Part, Point, Vector
from moipactor.terms.sweeps import FinishedSweep, Habits, Piece, PieceProgress, SharedSweep


@message
class ZonesJob(Message):
    """A part to explore, or only to take a second `look` at, with that goal.

    A `branch` is one of several for the zones with corners `divided`.
    """

    part: Part
    news: Findings = NO_FINDINGS
    keeps_candidates: bool = False
    branch: Branch | None = None
    divided: bytes = b""
    may_share: bool = True
    finished: FinishedSweep | None = None
    look: Vector = ()
    habits: Habits | None = None


@message
class ZonesProgress(Message):
    """As in `Explored`. The zones in `deferred` are given back, as they lie within a peer's."""

    points: tuple[Point, ...]
    rest: Part
    findings: Findings = NO_FINDINGS
    busy: bytes = b""
    branches: tuple[Branch, ...] = ()
    other_goals: tuple[Vector, ...] = ()
    deferred: bytes = b""
    crew: int = 0
    shared: PieceProgress | None = None
    habits: Habits | None = None


@message
class ZonesBounds(Message):
    """Leave to others what is below `lower`, and the zones within the corners in `ceded`.

    The vectors in `known` are found already.
    """

    lower: Vector
    known: tuple[Vector, ...]
    ceded: bytes = b""
    news: Findings = NO_FINDINGS


@message
class ZonesPeers(Message):
    """How many slots are `idle`, and the `corners` of the zones that others have."""

    idle: int
    corners: bytes = b""


NO_PEERS = ZonesPeers(0)


@message
class SweepNews(Message):
    """For a worker on a sweep: the `vectors` that others have met, and how many pieces to give up.

    The goal is now no higher than `level` and `ceiling`. A sweep that `is_over` is of no use.
    """

    pieces_wanted: int = 0
    vectors: bytes = b""
    level: float = math.inf
    ceiling: tuple[float, ...] = ()
    is_over: bool = False


@message
class SavedSweep(Message):
    """A shared sweep, the part that waits for it, and the pieces that are not searched."""

    sweep: SharedSweep
    part: Part
    pieces: tuple[Piece, ...]
    solutions: tuple[Point, ...]


@message
class ZonesSaved(Message):
    """The first release saved no `candidates`, nor the vectors that they are checked against.

    `habits` has those of the solver that last had each part.
    """

    parts: tuple[Part, ...]
    candidates: SavedCandidates | None = None
    branches: tuple[ZonesJob, ...] = ()
    sweeps: tuple[SavedSweep, ...] = ()
    habits: tuple[Habits | None, ...] = ()
