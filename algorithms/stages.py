"""What EPP and K-PPM share: stages of independent searches, each planned from those before.

The first stage finds the ideal point. Each later stage works on the fronts of some subsets of the
objectives, and the last on the whole front. A stage begins when the one before has ended. The
search of a lost actor goes on from its last report.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Sequence

from moipactor.algorithms.position import Position, highest, no_peak, open_part, start
from moipactor.algorithms.protocol import Reaction, Report, Setup, Tell
from moipactor.algorithms.recursion import Recurse, Recursed
from moipactor.terms.messages import Message, message
from moipactor.terms.parts import make_part
from moipactor.terms.space import FAR, Part, Vector


@message
class Subfront(Message):
    """What is known of the front of some objectives.

    `peak` holds the maxima of its points so far, and `anchors` those found by lone solves.
    """

    objectives: Vector
    peak: Vector
    anchors: tuple[Vector, ...] = ()


@message
class Search(Message):
    """A search, and the objectives to whose front its points belong."""

    objectives: Vector
    position: Position


@message
class SavedStage(Message):
    stage: int
    searches: tuple[Search, ...]
    subfronts: tuple[Subfront, ...]


class StagedDirector(ABC):
    """A `Director` whose subclass plans stages 1 to `last_stage`."""

    def __init__(self, setup: Setup, saved: SavedStage | None, last_stage: int) -> None:
        self.setup = setup
        self.workers = max(1, setup.workers)
        if saved is None:
            minima = (self.search((k,), 1, setup.lower) for k in range(setup.objectives))
            saved = SavedStage(0, tuple(minima), ())
        self.subfronts = {subfront.objectives: subfront for subfront in saved.subfronts}
        self._stage, self._last_stage = saved.stage, last_stage
        self._waiting = deque(saved.searches)
        self._running: dict[int, Search] = {}

    @abstractmethod
    def plan(self, stage: int) -> Iterable[Search]:
        """Return the searches of a stage."""

    def search(
        self, objectives: Vector, free: int, lower: Vector, upper: Vector | None = None
    ) -> Search:
        """Return a new search on the first `free` of `objectives`. All others break ties."""
        others = (k for k in range(self.setup.objectives) if k not in objectives)
        return Search(objectives, start((*objectives, *others), free, lower, upper))

    def least(self, objective: int) -> int:
        """Return the least wanted value of an objective, once the ideal point is known."""
        return max(self.subfronts[objective,].peak[objective], self.setup.lower[objective])

    def assign(self, actor: int) -> Recurse | None:
        if not self._waiting:
            return None
        self._running[actor] = self._waiting.popleft()
        return Recurse(self._running[actor].position)

    def on_idle(self, slots: int) -> Sequence[Tell]:
        self.workers = max(self.workers, len(self._running) + slots)
        return ()

    def hear(self, actor: int, report: Report) -> Reaction:
        note = report.note
        assert isinstance(note, Recursed)
        search = self._running[actor] = Search(self._running[actor].objectives, note.position)
        if note.point:
            self._record(search, note.point.values)
        if report.done:
            del self._running[actor]
        # No sub-front after the first stage means that the model is infeasible.
        while self.finished and self.subfronts and self._stage < self._last_stage:
            self._stage += 1
            self._waiting.extend(self.plan(self._stage))
        return Reaction([note.point] if note.point else [])

    def lose(self, actor: int) -> None:
        self._waiting.appendleft(self._running.pop(actor))

    @property
    def finished(self) -> bool:
        return not self.open_regions

    @property
    def open_regions(self) -> int:
        return len(self._running) + len(self._waiting)

    def open_parts(self) -> Sequence[Part]:
        if self._stage == self._last_stage or self.finished:
            return [open_part(search.position) for search in self._searches()]
        count = self.setup.objectives
        lower = tuple(map(self.least, range(count))) if self._stage else self.setup.lower
        return [make_part(lower, [(FAR,) * count])]

    def save(self) -> SavedStage:
        return SavedStage(self._stage, self._searches(), tuple(self.subfronts.values()))

    def _searches(self) -> tuple[Search, ...]:
        return (*self._running.values(), *self._waiting)

    def _record(self, search: Search, values: Vector) -> None:
        objectives = search.objectives
        known = self.subfronts.get(objectives) or Subfront(objectives, no_peak(len(values)))
        anchors = known.anchors
        if search.position.free == 1:
            anchors = tuple(sorted({*anchors, values}))
        self.subfronts[objectives] = Subfront(objectives, highest(known.peak, values), anchors)


def even_ranges(least: int, most: int, pieces: int) -> list[tuple[int, int]]:
    """Cut the whole numbers `least..most` into at most `pieces` ranges of near-equal length."""
    length = most - least + 1
    pieces = min(pieces, length)
    return [
        (least + length * i // pieces, least + length * (i + 1) // pieces - 1)
        for i in range(pieces)
    ]
