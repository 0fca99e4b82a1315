"""Drives a director: which actor runs in which slot, and which points are proven.

This is synchronous and does no I/O: messages for nodes collect in `outbox`. It keeps the
promises to algorithms in `algorithms/protocol.py`.

An actor that is stuck is *parked*: its slot is free, but the director is not told, so the job
stays open and is not handed out while other work remains. Then parked jobs get one more try.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from moipactor.algorithms.protocol import Director, Tell
from moipactor.runtime.wire import Assign, Progress, Stuck, Told
from moipactor.terms.messages import Message
from moipactor.terms.space import Point, Vector

MOST_FAILURES = 20
"""How many actors may get stuck in a row before the search gives up."""


@dataclass(eq=False)
class Slot:
    """A place for one actor at a time, and the sum of what its actors did."""

    node: str
    slot: int
    jobs: int = 0
    solves: int = 0
    ips: int = 0
    cache_hits: int = 0
    bounds_sent: int = 0
    bounds_adopted: int = 0
    busy_seconds: float = 0.0
    survey_solves: int = 0
    survey_seconds: float = 0.0


class Dispatcher:
    """`points` only grows, and holds each vector once. Call `offer` after any other change.

    It is `certified` while no proof behind the director's state rests on a solver's tolerances.
    After an error the director may be ahead of `points`, so whoever meets one clears `sound`.
    """

    def __init__(self, director: Director, points: Iterable[Point] = ()) -> None:
        self.director = director
        self.points: list[Point] = []
        self.new_plans: list[Point] = []
        self.slots: list[Slot] = []
        self.outbox: deque[tuple[str, Message]] = deque()
        self.changes = 0
        self.failure = ""
        self.sound = self.certified = True
        self._vectors: set[Vector] = set()
        self._free: deque[Slot] = deque()
        self._running: dict[int, Slot] = {}
        self._parked: dict[int, str] = {}
        self._next_actor = 0
        self._failures_in_a_row = 0
        self._retried = False
        self._collect(points)

    @property
    def stalled(self) -> bool:
        """Whether the search, though it has slots and is not finished, can get no further."""
        idle = bool(self._free) and not self._running
        return idle or self._failures_in_a_row >= MOST_FAILURES

    def present(self) -> list[Slot]:
        """Return the slots of the nodes that are still here, in the order of joining."""
        here = {*self._free, *self._running.values()}
        return [slot for slot in self.slots if slot in here]

    def idle(self) -> set[Slot]:
        return set(self._free)

    def has_point(self, values: Vector) -> bool:
        return values in self._vectors

    def accept(self, points: Iterable[Point], certified: bool) -> None:
        """Take points that were proven elsewhere: in an earlier run, or by the survey."""
        self.certified &= certified
        self._collect(points)

    def join(self, node: str, slots: int) -> None:
        added = [Slot(node, number) for number in range(slots)]
        self.slots += added
        self._free += added

    def leave(self, node: str) -> int:
        """Take back all jobs of a node, also those that it failed at, and count them."""
        self._free = deque(slot for slot in self._free if slot.node != node)
        running = [actor for actor, slot in self._running.items() if slot.node == node]
        parked = [actor for actor, place in self._parked.items() if place == node]
        for actor in running:
            del self._running[actor]
            self.director.lose(actor)
        self._release(parked)
        return len(running) + len(parked)

    def progress(self, node: str, progress: Progress) -> None:
        slot = self._slot_of(node, progress.actor)
        if slot is None:
            return
        self.certified &= progress.certified
        slot.solves += progress.solves
        slot.ips += progress.ips
        slot.busy_seconds += progress.seconds
        for report in progress.reports:
            if self.director.finished:
                break
            slot.cache_hits += report.tally.cache_hits
            slot.bounds_sent += report.tally.bounds_sent
            slot.bounds_adopted += report.tally.bounds_adopted
            reaction = self.director.hear(progress.actor, report)
            self.changes += 1
            if report.done:
                self._free.append(self._running.pop(progress.actor))
            self._collect(reaction.points)
            self.new_plans += reaction.plans
            self._tell(reaction.tells)
            if report.done:
                break

    def stuck(self, node: str, stuck: Stuck) -> None:
        if self._slot_of(node, stuck.actor) is not None:
            self._free.append(self._running.pop(stuck.actor))
            self._parked[stuck.actor] = node
            self._failures_in_a_row += 1
            self.failure = stuck.reason

    def is_broken(self, node: str) -> bool:
        """Whether a node that got stuck has never solved anything, while another here has."""
        present = {slot.node for slot in self.present()}
        able = {slot.node for slot in self.slots if slot.solves} & present
        return bool(able) and node not in able

    def offer(self) -> None:
        """Offer the free slots to the director."""
        while self._free and not self.director.finished:
            actor = self._next_actor
            job = self.director.assign(actor)
            if job is not None:
                self._next_actor += 1
                slot = self._running[actor] = self._free.popleft()
                slot.jobs += 1
                self.outbox.append((slot.node, Assign(actor, slot.slot, job)))
            elif self._parked and not self._running and not self._retried:
                self._retried = True
                self._release(list(self._parked))
            else:
                break
        if not self.director.finished:
            self._tell(self.director.on_idle(len(self._free)))

    def _slot_of(self, node: str, actor: int) -> Slot | None:
        slot = self._running.get(actor)
        return slot if slot is not None and slot.node == node else None

    def _release(self, actors: Iterable[int]) -> None:
        for actor in actors:
            del self._parked[actor]
            self.director.lose(actor)

    def _collect(self, points: Iterable[Point]) -> None:
        for point in points:
            if point.values not in self._vectors:
                self._vectors.add(point.values)
                self.points.append(point)
                self._failures_in_a_row = 0

    def _tell(self, tells: Iterable[Tell]) -> None:
        for tell in tells:
            if tell.actor in self._running:
                self.outbox.append((self._running[tell.actor].node, Told(tell.actor, tell.note)))
