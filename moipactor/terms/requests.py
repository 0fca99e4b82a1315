"""What may be asked of a worker, and the answers."""

import math

from moipactor.terms.findings import NO_FINDINGS, Findings
from moipactor.terms.messages import Message, message
from moipactor.terms.space import Box, Part, Point, Vector
from moipactor.terms.sweeps import FinishedSweep, Habits, PieceProgress, PieceTask


@message
class Tchebycheff(Message):
    """The function `max(weights[k] * (y[k] - reference[k]))`, with positive weights."""

    reference: Vector
    weights: Vector


@message
class Optimise(Message):
    """Minimise within `box`, stage by stage; each stage keeps the optima of those before it.

    A stage is a vector of small non-negative weights on the objectives, or a `Tchebycheff`.
    """

    box: Box
    stages: tuple[Vector | Tchebycheff, ...]


@message
class Optimum(Message):
    """The answer to `Optimise`: no point means that the box is proven empty.

    `ips` counts the stages that were solved, as the literature counts integer programs.
    It is `certified` if its proofs were checked with safe bounds, and rest on no tolerance.
    """

    point: Point | None
    ips: int
    certified: bool = False


@message
class Branch(Message):
    """The solutions that keep to some `bounds`, each a column with its least and greatest value.

    It is one piece of a solve for the least `weights @ y`, which took too long whole.
    """

    weights: Vector
    bounds: tuple[Vector, ...]


@message
class Explore(Message):
    """Search `part` for about `seconds`. The vectors in `known` are already with the collector.

    A point `y` accounts for every `z >= y - resolution`.

    The other fields serve a solver whose proofs are costly, and any may be ignored. `news` is
    what other workers have found. If the caller `keeps_candidates`, the answer may have those and
    branches, and no one solve should then last more than `longest` seconds. With a `branch`, only
    its solutions need be searched. A long solve may borrow the `spare_cores` of idle workers.

    A solver that `may_share` a long sweep does so once pieces are wanted, or `longest` is near.
    With a `piece` the part is empty. A `finished` sweep may settle much of the part.
    """

    part: Part
    known: tuple[Vector, ...]
    resolution: Vector
    seconds: float
    news: Findings = NO_FINDINGS
    keeps_candidates: bool = False
    longest: float = math.inf
    idle_peers: int = 0
    branch: Branch | None = None
    peers: int = 0
    spare_cores: int = 0
    may_share: bool = False
    pieces_wanted: int = 0
    piece: PieceTask | None = None
    finished: FinishedSweep | None = None
    habits: Habits | None = None
    """Those of the solver that had this part before."""
    look: Vector = ()
    """The goal of a second look at zones that another worker has. It may be given up."""


@message
class Explored(Message):
    """The answer to `Explore`. The points are non-dominated, and may lie below `part.lower`.

    Every non-dominated point of the part is in `rest`, or `points` or `known` accounts for it.
    `certified` is as in `Optimum`.

    The plans in `findings` are *candidates*: they account for what they dominate, though they are
    not proven. `busy` holds the corners of the zones that the solver takes on next, if that is
    costly. With `branches`, those zones are not in `rest`, and are left to be searched in each.
    An idle worker might take a *second look* at them, by minimising one of `other_goals`.
    """

    points: tuple[Point, ...]
    rest: Part
    solves: int
    certified: bool = False
    findings: Findings = NO_FINDINGS
    busy: bytes = b""
    branches: tuple[Branch, ...] = ()
    other_goals: tuple[Vector, ...] = ()
    is_under_way: bool = False
    """Whether the solve of the busy zones has begun."""
    is_gaining: bool = False
    """Whether it is young, or its bound climbs fast enough to end it in a few times its age."""
    crew: int = 0
    """How many workers its sweeps can keep busy, if they are long enough to share."""
    shared: PieceProgress | None = None
    """In answer to a part, this begins to share a sweep. Its absence refuses a piece."""
    habits: Habits | None = None
    """What it has learnt of the right pace in this part. They decide speed alone."""
    lead: Vector = ()
    """What its unfinished sweep is aimed at."""


@message
class Survey(Message):
    """Narrow the gap between the plans and the proofs, for about `seconds`.

    `news` is what others have found since this worker's last survey. It is worker `rank` of the
    `workers` that survey, and the others are busy with the corners in `taken`. Solutions below
    `lower` are not wanted. No one solve may take more than `longest` seconds, nor all of them
    more than `left`. A gap of `goal` is enough.
    """

    news: Findings
    lower: Vector
    rank: int
    workers: int
    taken: tuple[Vector, ...]
    seconds: float
    longest: float
    left: float
    goal: float


@message
class Surveyed(Message):
    """The answer to `Survey`, which is the worker's `turn`-th. Its next solve is for `aim`.

    A worker that is `spent` can do no more, and the rest is up to the exact search. It
    `has_segment` once the same integers have given two plans, and so all those between.
    """

    findings: Findings
    turn: int
    solves: int = 0
    aim: Vector | None = None
    spent: bool = False
    has_segment: bool = False


Request = Optimise | Explore | Survey
Outcome = Optimum | Explored | Surveyed
