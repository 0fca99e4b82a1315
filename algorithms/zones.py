"""The default algorithm: zone search with work stealing, for any number of objectives.

What is still unexplored is a union of zones, each everything below a corner: the local upper bounds
of Klamroth, Lacour and Vanderpooten (2015). An actor owns a part of that region, and has its solver
explore it a short stretch at a time. After each stretch it reports the points found and the corners
left, so the director can redo, save or divide its work at any moment.

For an idle slot, the director cuts a busy actor's part in two at some value of one objective. The
newcomer gets what lies below, and the owner is told to raise its lower bound. Points near a border
are passed on to the neighbours, who then need not find them again.

A sweep of the kernel that goes on for long is shared in *pieces* of its tree. Only a zone with much
of the front's width is cut through instead.

Where single proofs are costly, there are too few of them to wait for or to do twice. Solvers then
cut the region by unproven *candidates* too, which the director keeps, and say which zones they are
busy with. A newcomer gets half of the other zones, whole, or else a *second look* at a busy one. A
proof that takes too long comes back as *branches*, which divide its solutions and not its zones.

No point is lost: the halves cover the part, pieces and branches cover the solutions, and a report
replaces a part only by what the solver has left open. An actor that misses a tell merely searches
more than it must.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, zip_longest

import numpy as np

from moipactor.algorithms.candidates import Candidates, SavedCandidates
from moipactor.algorithms.deferred import Deferred, covering
from moipactor.algorithms.divided import DividedSolves
from moipactor.algorithms.halving import Supply
from moipactor.algorithms.holding import Holding, top_of
from moipactor.algorithms.protocol import Algorithm, Reaction, Report, Setup, Tell
from moipactor.algorithms.second_looks import SecondLooks
from moipactor.algorithms.shared_sweeps import SharedSweeps
from moipactor.algorithms.zones_messages import (
    SavedSweep,
    ZonesBounds,
    ZonesJob,
    ZonesPeers,
    ZonesProgress,
    ZonesSaved,
)
from moipactor.algorithms.zones_searcher import open_searcher
from moipactor.terms.findings import Findings, pack_vectors, unpack_vectors
from moipactor.terms.parts import Corners, corners_of, make_part, within, without
from moipactor.terms.space import FAR, Part, Point
from moipactor.terms.sweeps import PieceTask

_BORDER = 0.1  # how far beyond a part, as a share of the front's extent, points still help it
_MOST_PEER_BYTES = 8192  # among more zones than this holds, few lie within another's
_RECENT_POINTS, _RECENT_BOXES = 64, 256  # what a newcomer is told of, where proofs are costly


class ZonesDirector:
    def __init__(self, setup: Setup, saved: ZonesSaved | None) -> None:
        self._count, self._workers = setup.objectives, setup.workers
        saved = saved or ZonesSaved(
            (make_part(setup.lower, [[FAR] * self._count]),), SavedCandidates()
        )
        # An unwanted point, or one that another stands in for, could dominate a candidate unseen.
        wants_all = max(setup.lower) == -FAR and not any(setup.resolution)
        self._keeps_candidates = wants_all and saved.candidates is not None
        self._candidates = Candidates(self._count, saved.candidates or SavedCandidates())
        waiting = zip_longest(saved.parts, saved.habits)
        self._waiting = [ZonesJob(part, habits=habits) for part, habits in waiting]
        self._held: dict[int, Holding] = {}
        self._divided = DividedSolves(saved.branches, self._held.values())
        self._deferred, self._looks = Deferred(), SecondLooks()
        self._sweeps = SharedSweeps(saved.sweeps)
        self._are_proofs_costly = bool(self._candidates.points)
        self._recent_points: deque[Point] = deque(maxlen=_RECENT_POINTS)
        self._recent_boxes: deque[Corners] = deque(maxlen=_RECENT_BOXES)
        self._least = np.full(setup.objectives, np.inf)
        self._greatest = -self._least
        self._extent = np.ones(setup.objectives)

    def assign(self, actor: int) -> ZonesJob | PieceTask | None:
        job = self._sweeps.next_part()
        if not (job or self._waiting) and (task := self._sweeps.assign(actor)):
            return task
        if not job and (branch := self._divided.next_of_end()):
            job = branch
        elif job := job or self._next_part():
            job = replace(job, keeps_candidates=self._keeps_candidates)
        elif self._divided.waiting:
            job = self._divided.waiting.popleft()
        else:
            look = self._looks.assign(actor, self._held.values())
            return look and self._with_news(look)
        held = self._held[actor] = Holding(job, job.part, top_of(job.part), habits=job.habits)
        held.divisible = held.is_ample and self._least[0] < np.inf
        return self._with_news(job) if self._are_proofs_costly else job

    def _with_news(self, job: ZonesJob) -> ZonesJob:
        plans = (*self._recent_points, *self._candidates.points)
        return replace(job, news=Findings(plans, boxes=pack_vectors(self._recent_boxes)))

    def _next_part(self) -> ZonesJob | None:
        if self._waiting:
            return self._waiting.pop()
        if self._deferred.parts and (part := self._deferred.release(self._searched())):
            return ZonesJob(part)
        return self._sweeps.spare_part() or self._steal()

    def _steal(self) -> ZonesJob | None:
        if not (owners := [held for held in self._held.values() if held.divisible]):
            return None
        crew = self._sweeps.crew(self._held)
        parts = len(self._held) + len(self._sweeps.parts)
        busy = len(self._held) + self._sweeps.hands
        supply = Supply(self._workers, parts, crew, self._candidates.proven_count, busy)
        for held in sorted(owners, key=lambda each: -len(each.part.corners)):
            habits = held.habits
            if held.busy:
                # The points of a kernel that is stuck, or behind, promise nothing here.
                part, habits = held.give_zones(), habits and replace(habits, points=0)
            else:
                part = held.give_half(supply, self._least, self._greatest, self._known)
            if part:
                return ZonesJob(part, habits=habits)
        return None

    def _known(self) -> Corners:
        return self._candidates.known

    def on_idle(self, slots: int) -> Sequence[Tell]:
        tells = self._sweeps.ask(slots, self._held)
        if self._are_proofs_costly:
            tells += self._looks.recall(self._held.values(), slots > 0, bool(self._divided.waiting))
            for held in self._held.values():
                self._tell_of_peers(held, slots)
        for actor, held in self._held.items():
            if held.untold or held.is_narrowed:
                tells += [Tell(actor, note) for note in held.tells()]
        return tells

    def _tell_of_peers(self, held: Holding, slots: int) -> None:
        # A zone is worth dividing only once second looks have found nothing in it.
        idle = 0 if self._looks.are_at(held.busy) else slots
        if not held.has_spoken and bool(held.peers.idle) == bool(idle):
            return
        others = [each for each in self._held.values() if each is not held and each.busy]
        corners = covering((each.part for each in others), held.part.lower)
        is_of_use = len(corners) <= _MOST_PEER_BYTES and not held.job.branch
        peers = ZonesPeers(idle, corners if is_of_use else b"")
        held.untold += [peers] if peers != held.peers else []
        held.peers, held.has_spoken = peers, False

    def hear(self, actor: int, report: Report) -> Reaction:
        note = report.note
        assert isinstance(note, ZonesProgress)
        if actor in self._sweeps:
            return Reaction((), self._sweeps.hear(actor, note.shared, report.done))
        self._are_proofs_costly |= bool(note.busy)
        tells = self._learn(actor, note.points, note.findings)
        if actor not in self._looks:
            self._follow(actor, note, report.done)
            if note.shared:
                tells += self._sweeps.begin(actor, self._held.pop(actor).part, note.shared)
        elif report.done:
            self._looks.end(actor)
        if not self._candidates.points:
            return Reaction(note.points, tells)
        proven = self._candidates.release(self._unexplored())
        self._recent_points += proven
        return Reaction([*note.points, *proven], tells, note.findings.plans)

    def _follow(self, actor: int, note: ZonesProgress, is_done: bool) -> None:
        held = self._held[actor]
        is_in_branch = held.job.branch is not None and bool(held.part.corners)
        held.follow(note)
        held.divisible &= bool(note.busy or self._least[0] < np.inf)
        if note.deferred:
            boxes = unpack_vectors(pack_vectors(self._recent_boxes), self._count)
            deferred = without(Part(note.rest.lower, note.deferred), held.ceded)
            self._deferred.add(deferred, self._candidates.known, boxes)
        if note.branches:
            self._divided.divide(held, note)
        if is_done:
            del self._held[actor]
        if is_in_branch:
            self._review_branches(held.job)

    def _review_branches(self, job: ZonesJob) -> None:
        """Settle the divided zones once no branch is left, or take back what holds points.

        Only an empty zone is settled: what a point leaves of one may have gone to another job.
        """
        corners, known = unpack_vectors(job.divided, self._count), self._candidates.known
        inside = known[within(known, corners)]
        if self._divided.is_done(job):
            empty = corners[~within(-corners, -inside)]
            self._candidates.settle(empty)
            self._recent_boxes.extend(empty)
        elif len(taken := self._divided.take_back(job, inside)):
            self._waiting.append(ZonesJob(make_part(job.part.lower, taken)))

    def _learn(self, finder: int, points: Sequence[Point], findings: Findings) -> list[Tell]:
        if not (points or findings):
            return []
        vectors = np.array([point.values for point in (*points, *findings.plans)])
        boxes = unpack_vectors(findings.boxes, self._count)
        if points:
            self._least = np.minimum(self._least, vectors.min(axis=0))
            self._greatest = np.maximum(self._greatest, vectors.max(axis=0))
            self._extent = np.maximum(self._greatest - self._least, 1.0)
            self._candidates.note_found(vectors[: len(points)])
            self._recent_points += points[-_RECENT_POINTS:]
        for candidate in findings.plans:
            self._candidates.add(candidate)
        self._candidates.settle(boxes)
        self._recent_boxes.extend(boxes)
        vectors = vectors.reshape(-1, self._count)
        self._deferred.learn(vectors, boxes)
        return self._pass_on(finder, (*points, *findings.plans), vectors, boxes)

    def _pass_on(
        self, finder: int, points: Sequence[Point], vectors: Corners, boxes: Corners
    ) -> list[Tell]:
        """Tell the neighbours. Only those whose proofs are costly get solutions and boxes."""
        border = _BORDER * self._extent
        low = vectors.min(axis=0, initial=FAR).tolist()
        high = (vectors.max(axis=0, initial=-FAR) + border).tolist()
        others = [
            (actor, held)
            for actor, held in self._held.items()
            if actor != finder and (len(boxes) or held.meets(low, high))
        ]
        if not others:
            return []
        lows = np.array([held.part.lower for _, held in others]) - border
        tops = np.array([held.top for _, held in others])
        near = ((vectors >= lows[:, None]) & (vectors <= tops[:, None])).all(axis=2)
        tells = []
        for (actor, held), are_near in zip(others, near.tolist(), strict=True):
            plans = tuple(compress(points, are_near))
            note = ZonesBounds(held.part.lower, tuple(plan.values for plan in plans))
            if held.busy:
                floor = corners_of(held.part).min(axis=0, initial=FAR)
                nearby = pack_vectors(boxes[(boxes >= floor).all(axis=1)])
                note = replace(note, news=Findings(plans, boxes=nearby))
            if note.known or note.news:
                tells.append(Tell(actor, note))
        return tells

    def lose(self, actor: int) -> None:
        if actor in self._looks:
            self._looks.end(actor)
        elif actor in self._sweeps:
            self._sweeps.lose(actor)
        elif (held := self._held.pop(actor)).job.finished:
            self._sweeps.restore(held.part, held.job.finished)
        elif held.part.corners and held.job.branch:
            self._divided.waiting.appendleft(replace(held.job, part=held.part))
        elif held.part.corners:
            self._waiting.append(ZonesJob(held.part, habits=held.habits))

    def _whole_parts(self) -> list[Part]:
        held = [each.part for each in self._held.values() if not each.job.branch]
        return [*(job.part for job in self._waiting), *(part for part in held if part.corners)]

    def _searched(self) -> list[Part]:
        divided = dict.fromkeys(job.part for job in self._divided.unfinished)
        return [*self._whole_parts(), *divided, *self._sweeps.parts]

    def _unexplored(self) -> list[Part]:
        return [*self._searched(), *self._deferred.parts]

    def open_parts(self) -> Sequence[Part]:
        return [*self._unexplored(), *self._candidates.as_parts()]

    @property
    def finished(self) -> bool:
        is_waiting = self._waiting or self._divided.waiting or self._deferred.parts
        is_held = any(held.part.corners for held in self._held.values())
        return not (is_held or is_waiting or self._sweeps.parts)

    @property
    def open_regions(self) -> int:
        return sum(len(corners_of(part)) for part in self._unexplored())

    def save(self) -> ZonesSaved:
        candidates = self._candidates.save() if self._keeps_candidates else None
        sweeps = self._sweeps.save()
        parts = [*self._deferred.parts, *self._sweeps.refused, *self._whole_parts()]
        for held in self._held.values():
            if finished := held.job.finished:
                parts.remove(held.part)
                sweeps.append(SavedSweep(finished.sweep, held.part, (), finished.solutions))
        searched: list[ZonesJob | Holding] = [*self._waiting, *self._held.values()]
        habits = tuple(map({each.part: each.habits for each in searched}.get, parts))
        branches = tuple(self._divided.unfinished)
        return ZonesSaved(tuple(parts), candidates, branches, tuple(sweeps), habits)


ALGORITHM = Algorithm(ZonesDirector, open_searcher)
