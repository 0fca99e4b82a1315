"""The default algorithm: zone search with work stealing, for any number of objectives.

What is still unexplored is a union of zones, each everything below a corner: the local upper bounds
of Klamroth, Lacour and Vanderpooten (2015). An actor owns a part of that region, and has its solver
explore it a short stretch at a time. After each stretch it reports the points found and the corners
left, so the director can redo, save or divide its work at any moment.

For an idle slot, the director cuts a busy actor's part in two at some value of one objective. The
newcomer gets what lies below, and the owner is told to raise its lower bound. Points near a border
are passed on to the neighbours, who then need not find them again.

No point is lost: the two halves cover the part, and a report replaces a part only by what the
solver has left open. An actor that misses a tell merely searches more than it must.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from moipactor.algorithms.protocol import Algorithm, Reaction, Report, Setup, Step, Tally, Tell
from moipactor.terms.messages import Message, message
from moipactor.terms.parts import Corners, corners_of, make_part
from moipactor.terms.requests import Explore, Explored, Outcome
from moipactor.terms.space import FAR, Part, Point, Vector

_FIRST_STRETCH = 0.01  # seconds; any shorter, and dividing scraps keeps the director too busy
_LONGEST_STRETCH = 0.04
_SECONDS_PER_BYTE = 1e-7  # a large part is costly to report, so it is reported less often
_BORDER = 0.1  # how far beyond a part, as a share of the front's extent, points still help it


@message
class ZonesProgress(Message):
    points: tuple[Point, ...]
    rest: Part


@message
class ZonesBounds(Message):
    """Leave what is below `lower` to others. The vectors in `known` are found already."""

    lower: Vector
    known: tuple[Vector, ...]


@message
class ZonesSaved(Message):
    parts: tuple[Part, ...]


def _raised(part: Part, lower: Vector) -> Part:
    lower = tuple(map(max, lower, part.lower))
    if lower == part.lower:
        return part
    corners = corners_of(part)
    return make_part(lower, corners[(corners >= lower).all(axis=1)])


class ZonesSearcher:
    def __init__(self, setup: Setup, job: Part) -> None:
        self._resolution = setup.resolution
        self._part = job
        self._lower = job.lower
        self._known: list[Vector] = []
        self._seconds = _FIRST_STRETCH

    def hear(self, note: Message) -> None:
        assert isinstance(note, ZonesBounds)
        self._lower = tuple(map(max, self._lower, note.lower))
        self._known += note.known

    def step(self, outcome: Outcome | None) -> Step:
        reports = []
        if isinstance(outcome, Explored):
            self._part = _raised(outcome.rest, self._lower)
            self._seconds = min(1.5 * self._seconds, _LONGEST_STRETCH)
            done = not self._part.corners
            tally = Tally(bounds_adopted=len(self._known))
            reports.append(Report(ZonesProgress(outcome.points, self._part), done, tally))
            if done:
                return Step(reports)
        known, self._known = tuple(self._known), []
        seconds = max(self._seconds, _SECONDS_PER_BYTE * len(self._part.corners))
        return Step(reports, Explore(self._part, known, self._resolution, seconds))


@dataclass
class _Holding:
    part: Part
    top: Corners
    """No corner exceeds this."""
    divisible: bool = False
    """False after each cut, until the owner's next report shows what is really left."""


class ZonesDirector:
    def __init__(self, setup: Setup, saved: ZonesSaved | None) -> None:
        whole = make_part(setup.lower, [[FAR] * setup.objectives])
        self._waiting = [whole] if saved is None else list(saved.parts)
        self._held: dict[int, _Holding] = {}
        self._narrowed: set[int] = set()
        self._least = np.full(setup.objectives, np.inf)
        self._greatest = -self._least
        self._extent = np.ones(setup.objectives)

    def assign(self, actor: int) -> Part | None:
        part = self._waiting.pop() if self._waiting else self._steal()
        if part is not None:
            self._held[actor] = _Holding(part, corners_of(part).max(axis=0))
        return part

    def _steal(self) -> Part | None:
        while owners := [actor for actor, held in self._held.items() if held.divisible]:
            owner = max(owners, key=lambda actor: len(self._held[actor].part.corners))
            held = self._held[owner]
            held.divisible = False
            if halves := self._halve(held.part):
                below, held.part = halves
                self._narrowed.add(owner)
                return below
        return None

    def _halve(self, part: Part) -> tuple[Part, Part] | None:
        """Cut at the median corner, across the objective along which the corners spread most."""
        corners = corners_of(part)
        ordered, last = np.sort(corners, axis=0), len(corners) - 1
        medians = ordered[last // 2]
        within = np.clip(ordered[[last // 8, last - last // 8]], self._least, self._greatest)
        spread = np.where(medians < ordered[last], (within[1] - within[0]) / self._extent, -1.0)
        # With two objectives, a solver may be at work at the upper end of the first.
        k = 0 if len(part.lower) == 2 else int(spread.argmax())
        if spread[k] < 0:
            return None
        below = corners.copy()
        below[:, k] = np.minimum(below[:, k], medians[k])
        lower = (*part.lower[:k], int(medians[k]) + 1, *part.lower[k + 1 :])
        return make_part(part.lower, below), _raised(part, lower)

    def on_idle(self, slots: int) -> Sequence[Tell]:
        narrowed, self._narrowed = sorted(self._narrowed & self._held.keys()), set()
        return [Tell(actor, ZonesBounds(self._held[actor].part.lower, ())) for actor in narrowed]

    def hear(self, actor: int, report: Report) -> Reaction:
        note = report.note
        assert isinstance(note, ZonesProgress)
        tells = self._pass_on(actor, note.points) if note.points else []
        held = self._held[actor]
        if report.done:
            del self._held[actor]
        else:
            held.part = _raised(note.rest, held.part.lower)
            held.divisible = bool(held.part.corners) and bool(np.isfinite(self._least).all())
            held.top = corners_of(held.part).max(axis=0, initial=-FAR)
            if held.part.lower != note.rest.lower:
                self._narrowed.add(actor)
        return Reaction(note.points, tells)

    def _pass_on(self, finder: int, points: Sequence[Point]) -> list[Tell]:
        vectors = np.array([point.values for point in points])
        self._least = np.minimum(self._least, vectors.min(axis=0))
        self._greatest = np.maximum(self._greatest, vectors.max(axis=0))
        self._extent = np.maximum(self._greatest - self._least, 1.0)
        others = [(actor, held) for actor, held in self._held.items() if actor != finder]
        if not others:
            return []
        lows = np.array([held.part.lower for _, held in others]) - _BORDER * self._extent
        tops = np.array([held.top for _, held in others])
        near = ((vectors >= lows[:, None]) & (vectors <= tops[:, None])).all(axis=2)
        tells = []
        for index in np.flatnonzero(near.any(axis=1)):
            actor, held = others[index]
            known = tuple(points[at].values for at in np.flatnonzero(near[index]).tolist())
            tells.append(Tell(actor, ZonesBounds(held.part.lower, known)))
        return tells

    def lose(self, actor: int) -> None:
        part = self._held.pop(actor).part
        if part.corners:
            self._waiting.append(part)

    def open_parts(self) -> Sequence[Part]:
        return [*self._waiting, *(held.part for held in self._held.values() if held.part.corners)]

    @property
    def finished(self) -> bool:
        return not self._waiting and not any(held.part.corners for held in self._held.values())

    @property
    def open_regions(self) -> int:
        return sum(len(corners_of(part)) for part in self.open_parts())

    def save(self) -> ZonesSaved:
        return ZonesSaved(tuple(self.open_parts()))


ALGORITHM = Algorithm(ZonesDirector, ZonesSearcher)
