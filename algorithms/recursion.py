"""The searcher behind all but V-SPLIT: the paper's Algorithm 3, with its stack made explicit.

To find the front of `k` objectives, find that of the first `k - 1`, bound the `k`th below its
largest value there, and repeat until nothing is feasible. With one objective left, solve
lexicographically. Every solve has upper bounds only and breaks ties on all objectives, so each
point is non-dominated in the whole model as soon as it is found.

A peer's bounds are applied between solves, so every answer is cached under the bounds that were
really applied. Points travel in the same report as the position that rests on them.

An inner level's bound on the first objective is checked against the answer, not given to the
solver. The result is the same, and the answer stays of use when that level starts again.
"""

from dataclasses import replace
from operator import le, sub

from moipactor.algorithms.position import (
    Level,
    Position,
    adopt,
    agreement,
    highest,
    no_peak,
    with_value,
)
from moipactor.algorithms.protocol import Report, Setup, Step, Tally
from moipactor.algorithms.relaxations import Relaxations
from moipactor.terms.messages import Message, message
from moipactor.terms.requests import Optimise, Optimum, Outcome
from moipactor.terms.space import FAR, Box, Point, Vector

MOST_HITS = 20_000
"""After this many cache hits in a row one problem is solved anyway, so that every step is short."""


@message
class Recurse(Message):
    """The job: go on from `position`. Peers can use the bounds of the outer `shared` levels."""

    position: Position
    shared: int = 0


@message
class Recursed(Message):
    """The note after each solve. The outer `unmoved` levels have no new bound to announce."""

    point: Point | None
    position: Position
    unmoved: int


def lexicographic(order: Vector, upper: Vector) -> Optimise:
    """Return the request that minimises the objectives in `order`, one after another."""
    stages = tuple(with_value((0,) * len(order), objective, 1) for objective in order)
    return Optimise(Box((-FAR,) * len(order), upper), stages)


class Recursion:
    """A `Searcher` for a `Recurse`."""

    def __init__(self, setup: Setup, job: Recurse) -> None:
        self._resolution = setup.resolution
        self._job = job.position
        self._shared = job.shared
        self._levels = list(job.position.levels)
        self._no_peak = no_peak(setup.objectives)
        # `_caches[depth]` holds answers to the sub-problem of the loop at that depth.
        loops = max(1, job.position.free - 1)
        self._caches = [Relaxations(setup.objectives) for _ in range(loops)]
        self._heard: dict[Vector, Position] = {}
        self._hits = 0
        self._unmoved = 0

    def hear(self, note: Message) -> None:
        assert isinstance(note, Position)
        self._heard[note.order] = note

    def step(self, outcome: Outcome | None) -> Step:
        point, self._unmoved = None, self._job.free
        if outcome is not None:
            assert isinstance(outcome, Optimum)
            point = outcome.point
            # A point stands in for all that are better by no more than the resolution.
            peak = tuple(map(sub, point.values, self._resolution)) if point else self._no_peak
            self._remember(peak)
            self._advance(peak)
        adopted = self._adopt_heard()
        self._descend()

        sent = bool(self._levels) and self._unmoved < self._shared
        tally = Tally(cache_hits=self._hits, bounds_sent=int(sent), bounds_adopted=adopted)
        report = Report(Recursed(point, self._position(), self._unmoved), not self._levels, tally)
        self._hits = 0
        if not self._levels:
            return Step([report])
        return Step([report], lexicographic(self._job.order, self._applied()))

    def _position(self) -> Position:
        return replace(self._job, levels=tuple(self._levels))

    def _adopt_heard(self) -> int:
        adopted = 0
        while self._heard and self._levels:
            order, peer = self._heard.popitem()
            self._shared = max(self._shared, agreement(order, self._job.order) + 1)
            position, taken = adopt(self._position(), peer)
            self._levels = list(position.levels)
            adopted += taken
        return adopted

    def _at_last_loop(self) -> bool:
        """Whether the sub-problem of the innermost open loop has one objective."""
        return len(self._levels) == len(self._caches)

    def _applied(self) -> Vector:
        """Return the bounds under which that sub-problem is solved and cached."""
        upper, first = self._levels[-1].upper, self._job.order[0]
        if self._at_last_loop():
            return with_value(upper, first, self._levels[0].upper[first])
        return upper

    def _descend(self) -> None:
        """Go on until the search ends or a problem with one objective is not in the cache."""
        while self._levels:
            cache = self._caches[len(self._levels) - 1]
            peak = cache.find(self._applied()) if self._hits < MOST_HITS else None
            if peak is not None:
                self._hits += 1
                self._advance(peak)
            elif self._at_last_loop():
                return
            else:
                self._levels.append(Level(self._levels[-1].upper, self._no_peak))

    def _remember(self, peak: Vector) -> None:
        applied = self._applied()
        if all(map(le, peak, applied)):  # or else no query could ever match
            self._caches[len(self._levels) - 1].add(applied, peak)

    def _advance(self, peak: Vector) -> None:
        """Move the innermost loop past its sub-problem's answer, ending every loop that is done."""
        first = self._job.order[0]
        if self._at_last_loop() and peak[first] > self._levels[-1].upper[first]:
            peak = self._no_peak
        while self._levels:
            level = self._levels.pop()
            depth = len(self._levels)
            objective = self._job.order[self._job.free - 1 - depth]
            bound = peak[objective] - 1  # below every limit, for an infeasible answer
            peak = highest(level.peak, peak)
            if self._job.free > 1 and bound >= self._job.lower[objective]:
                self._levels.append(Level(with_value(level.upper, objective, bound), peak))
                self._unmoved = min(self._unmoved, depth)
                return
            if self._levels:
                self._remember(peak)
