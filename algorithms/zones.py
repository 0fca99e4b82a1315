"""The default algorithm: zone search with work stealing, for any number of objectives.

What is still unexplored is a union of zones, each everything below a corner: the local upper bounds
of Klamroth, Lacour and Vanderpooten (2015). An actor owns a part of that region, and has its solver
explore it a short stretch at a time. After each stretch it reports the points found and the corners
left, so the director can redo, save or divide its work at any moment.

For an idle slot, the director cuts a busy actor's part in two at some value of one objective. The
newcomer gets what lies below, and the owner is told to raise its lower bound. Points near a border
are passed on to the neighbours, who then need not find them again.

Where single proofs are costly, there are too few of them to wait for or to do twice. Solvers then
cut the region by unproven *candidates* too, which the director keeps, and say which zones they are
busy with. A newcomer gets half of the other zones, whole. A proof that takes too long comes back as
*branches*, which divide its solutions rather than its zones, and each of them is a job.

No point is lost: the halves cover the part, the branches cover the solutions, and a report replaces
a part only by what the solver has left open. An actor that misses a tell merely searches more than
it must.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from moipactor.algorithms.candidates import Candidates, SavedCandidates
from moipactor.algorithms.deferred import Deferred, covering
from moipactor.algorithms.halving import cut_through_zone, median_cut
from moipactor.algorithms.protocol import Algorithm, Reaction, Report, Setup, Tell
from moipactor.algorithms.shared_sweeps import (
    MOST_PIECES_AT_ONCE,
    REPORTS_FOR_AN_ANSWER,
    SharedSweeps,
)
from moipactor.algorithms.zones_messages import (
    NO_PEERS,
    SavedSweep,
    SweepNews,
    ZonesBounds,
    ZonesJob,
    ZonesPeers,
    ZonesProgress,
    ZonesSaved,
)
from moipactor.algorithms.zones_searcher import open_searcher
from moipactor.terms.findings import Findings, pack_vectors, unpack_vectors
from moipactor.terms.parts import Corners, corners_of, cut, make_part, raised, within, without
from moipactor.terms.requests import Branch
from moipactor.terms.space import FAR, Part, Point, Vector
from moipactor.terms.sweeps import PieceTask

_BORDER = 0.1  # how far beyond a part, as a share of the front's extent, points still help it
# Reports without any change show a long sweep. One zone is then worth cutting through, until the
# sweep is so far on that a newcomer to its few zones would only repeat it.
_LONG_SWEEP, _LATE_IN_SWEEP, _FEW_ZONES = 3, 20, 32
_MOST_PEER_BYTES = 8192  # among more zones than this holds, few lie within another's
_RECENT_POINTS, _RECENT_BOXES = 64, 256  # what a newcomer is told of, where proofs are costly
_MOST_POINTS_IN_BRANCHES = 3  # zones that prove to hold more are better searched whole


@dataclass
class _Holding:
    job: ZonesJob
    part: Part
    top: Corners
    """No corner exceeds this."""
    divisible: bool = False
    """False after each cut, until the owner's next report shows what is really left."""
    busy: bytes = b""
    other_goals: tuple[Vector, ...] = ()
    """Those of the busy zones that nobody has tried."""
    has_offered: bool = False
    ceded: bytes = b""
    peers: ZonesPeers = NO_PEERS
    """What it was last told."""
    has_spoken: bool = True
    """Whether it has begun or reported since then."""
    quiet_reports: int = 0
    can_share: bool = False
    reports_due: int = 0
    """Before it is asked again to share its sweep."""


class ZonesDirector:
    def __init__(self, setup: Setup, saved: ZonesSaved | None) -> None:
        self._count = setup.objectives
        saved = saved or ZonesSaved(
            (make_part(setup.lower, [[FAR] * self._count]),), SavedCandidates()
        )
        # An unwanted point, or one that another stands in for, could dominate a candidate unseen.
        wants_all = max(setup.lower) == -FAR and not any(setup.resolution)
        self._keeps_candidates = wants_all and saved.candidates is not None
        self._candidates = Candidates(self._count, saved.candidates or SavedCandidates())
        self._waiting = list(saved.parts)
        self._branches = deque(saved.branches)
        self._deferred, self._sweeps = Deferred(), SharedSweeps(saved.sweeps)
        self._held: dict[int, _Holding] = {}
        self._looking: dict[int, Part] = {}
        """The zones at which some actors take a second look. Others answer for them."""
        self._narrowed: set[int] = set()
        self._tells: list[Tell] = []
        self._are_proofs_costly = bool(self._candidates.points)
        self._recent_points: deque[Point] = deque(maxlen=_RECENT_POINTS)
        self._recent_boxes: deque[Corners] = deque(maxlen=_RECENT_BOXES)
        self._least = np.full(setup.objectives, np.inf)
        self._greatest = -self._least
        self._extent = np.ones(setup.objectives)

    def assign(self, actor: int) -> ZonesJob | PieceTask | None:
        if job := self._sweeps.next_part():
            job = replace(job, keeps_candidates=self._keeps_candidates)
        elif not self._waiting and (task := self._sweeps.assign(actor)):
            return task
        elif part := self._waiting.pop() if self._waiting else self._undefer() or self._steal():
            job = ZonesJob(part, keeps_candidates=self._keeps_candidates)
        elif self._branches:
            job = self._branches.popleft()
        else:
            return self._second_look(actor)
        self._held[actor] = _Holding(job, job.part, corners_of(job.part).max(axis=0))
        return self._with_news(job) if self._are_proofs_costly else job

    def _second_look(self, actor: int) -> ZonesJob | None:
        for held in self._held.values() if self._are_proofs_costly else ():
            if held.other_goals:
                goal, held.other_goals = held.other_goals[0], held.other_goals[1:]
                part = self._looking[actor] = Part(held.part.lower, held.busy)
                return self._with_news(ZonesJob(part, branch=Branch(goal, ())))
        return None

    def _recall_looks(self, has_free_slots: bool) -> list[Tell]:
        """End the second looks at zones that are done with, or all if there is better to do."""
        if not self._looking:
            return []
        holdings = self._held.values()
        is_work_left = not has_free_slots and (
            self._branches
            or any(h.divisible and h.busy and len(self._spare_zones(h)) for h in holdings)
        )
        busy = b"" if is_work_left else b"".join(held.busy for held in holdings)
        corners, tells = unpack_vectors(busy, self._count), []
        for actor, part in self._looking.items():
            if part.corners and not (corners_of(part) == corners).all(axis=1).any():
                tells.append(Tell(actor, ZonesBounds(part.lower, (), part.corners)))
                self._looking[actor] = Part(part.lower, b"")
        return tells

    def _with_news(self, job: ZonesJob) -> ZonesJob:
        plans = (*self._recent_points, *self._candidates.points)
        return replace(job, news=Findings(plans, boxes=pack_vectors(self._recent_boxes)))

    def _undefer(self) -> Part | None:
        return self._deferred.release(self._searched()) if self._deferred.parts else None

    def _steal(self) -> Part | None:
        while owners := [actor for actor, held in self._held.items() if held.divisible]:
            owner = max(owners, key=lambda actor: len(self._held[actor].part.corners))
            held = self._held[owner]
            if held.busy and len(spare := self._spare_zones(held)):
                self._cede(owner, pack_vectors(spare))
                return make_part(held.part.lower, spare)
            held.divisible = False
            if not held.busy and (halves := self._halve(held)):
                below, held.part = halves
                self._narrowed.add(owner)
                return below
        return None

    def _halve(self, held: _Holding) -> tuple[Part, Part] | None:
        part, place = held.part, None
        if held.quiet_reports > _LATE_IN_SWEEP and len(corners_of(part)) <= _FEW_ZONES:
            return None
        if self._count == 2 and held.quiet_reports >= _LONG_SWEEP:
            place = cut_through_zone(part, self._candidates.known)
        place = place or median_cut(part, self._least, self._greatest)
        if place is None:
            return None
        (k, value), below = place, corners_of(part).copy()
        below[:, k] = np.minimum(below[:, k], value)
        lower = (*part.lower[:k], value + 1, *part.lower[k + 1 :])
        return make_part(part.lower, below), raised(part, lower)

    def _spare_zones(self, held: _Holding) -> Corners:
        """Return half of a part's zones, from the end that is further from the owner's work."""
        corners, busy = corners_of(held.part), unpack_vectors(held.busy, self._count)
        free = corners[~(within(corners, busy) | within(-corners, -busy))]
        k = int(np.argmax([len(np.unique(column)) for column in corners.T]))
        order = np.argsort(free[:, k], kind="stable")
        if 2 * (free[:, k] > busy[:, k].max()).sum() > len(free):
            order = order[::-1]
        spare: Corners = free[order[: min((len(free) + 1) // 2, len(corners) - 1)]]
        return spare

    def _cede(self, actor: int, corners: bytes) -> None:
        held = self._held[actor]
        held.part, held.ceded = without(held.part, corners), held.ceded + corners
        self._tells.append(Tell(actor, ZonesBounds(held.part.lower, (), corners)))

    def on_idle(self, slots: int) -> Sequence[Tell]:
        narrowed, self._narrowed = sorted(self._narrowed & self._held.keys()), set()
        tells, self._tells = [tell for tell in self._tells if tell.actor in self._held], []
        tells += [Tell(actor, ZonesBounds(self._held[actor].part.lower, ())) for actor in narrowed]
        tells += self._recall_looks(bool(slots)) + self._ask_for_pieces(slots)
        looked_at = {part.corners for part in self._looking.values()}
        for actor, held in self._held.items() if self._are_proofs_costly else ():
            # A zone is worth dividing only once second looks have found nothing in it.
            idle = 0 if held.busy in looked_at else slots
            if held.has_spoken or bool(held.peers.idle) != bool(idle):
                peers, held.has_spoken = ZonesPeers(idle, self._peer_corners(held)), False
                tells += [Tell(actor, peers)] if peers != held.peers else []
                held.peers = peers
        return tells

    def _ask_for_pieces(self, idle: int) -> list[Tell]:
        tells, wanted = self._sweeps.ask(idle)
        sharers = (
            [(actor, held) for actor, held in self._held.items() if held.can_share]
            if idle and wanted
            else []
        )
        if sharers and not any(held.reports_due for _, held in sharers):
            actor, held = max(sharers, key=lambda pair: pair[1].quiet_reports)
            held.reports_due = REPORTS_FOR_AN_ANSWER
            tells.append(Tell(actor, SweepNews(min(wanted, MOST_PIECES_AT_ONCE))))
        return tells

    def _peer_corners(self, held: _Holding) -> bytes:
        others = [each for each in self._held.values() if each is not held and each.busy]
        corners = covering((each.part for each in others if not each.job.branch), held.part.lower)
        return corners if len(corners) <= _MOST_PEER_BYTES and not held.job.branch else b""

    def hear(self, actor: int, report: Report) -> Reaction:
        note = report.note
        assert isinstance(note, ZonesProgress)
        if actor in self._sweeps:
            return Reaction((), self._sweeps.hear(actor, note.shared, report.done))
        self._are_proofs_costly |= bool(note.busy)
        tells = self._learn(actor, note.points, note.findings)
        if actor not in self._looking:
            self._follow(actor, note, report.done)
            if note.shared:
                tells += self._sweeps.begin(actor, self._held.pop(actor).part, note.shared)
        elif report.done:
            del self._looking[actor]
        if not self._candidates.points:
            return Reaction(note.points, tells)
        proven = self._candidates.release(self._unexplored())
        self._recent_points += proven
        return Reaction([*note.points, *proven], tells, note.findings.plans)

    def _follow(self, actor: int, note: ZonesProgress, is_done: bool) -> None:
        held = self._held[actor]
        is_in_branch = held.job.branch is not None and bool(held.part.corners)
        before, held.part = held.part, without(raised(note.rest, held.part.lower), held.ceded)
        held.quiet_reports = held.quiet_reports + 1 if held.part == before else 0
        held.has_spoken, held.can_share = True, note.can_share
        held.reports_due = max(held.reports_due - 1, 0)
        if held.job.finished:
            held.job = replace(held.job, finished=None)
        if deferred := without(Part(note.rest.lower, note.deferred), held.ceded).corners:
            boxes = unpack_vectors(pack_vectors(self._recent_boxes), self._count)
            self._deferred.add(Part(note.rest.lower, deferred), self._candidates.known, boxes)
        if note.branches:
            self._divide(held, note)
        if is_done:
            del self._held[actor]
        else:
            if held.busy != note.busy:
                held.busy, held.other_goals, held.has_offered = note.busy, (), False
            if note.other_goals and not held.has_offered:
                held.other_goals, held.has_offered = note.other_goals, True
            held.divisible = bool(held.part.corners) and not (held.job.branch or note.can_share)
            held.divisible &= bool(note.busy) or bool(np.isfinite(self._least).all())
            held.top = corners_of(held.part).max(axis=0, initial=-FAR)
            if held.part.lower != note.rest.lower:
                self._narrowed.add(actor)
        if is_in_branch:
            self._review_branches(held.job)

    def _learn(self, finder: int, points: Sequence[Point], findings: Findings) -> list[Tell]:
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
        if not (points or findings):
            return []
        vectors = vectors.reshape(-1, self._count)
        self._deferred.learn(vectors, boxes)
        return self._pass_on(finder, (*points, *findings.plans), vectors, boxes)

    def _pass_on(
        self, finder: int, points: Sequence[Point], vectors: Corners, boxes: Corners
    ) -> list[Tell]:
        """Tell the neighbours. Only those whose proofs are costly get solutions and boxes."""
        others = [(actor, held) for actor, held in self._held.items() if actor != finder]
        if not others:
            return []
        lows = np.array([held.part.lower for _, held in others]) - _BORDER * self._extent
        tops = np.array([held.top for _, held in others])
        near = ((vectors >= lows[:, None]) & (vectors <= tops[:, None])).all(axis=2)
        tells = []
        for index in np.flatnonzero(near.any(axis=1) | bool(len(boxes))):
            actor, held = others[index]
            plans = tuple(points[at] for at in np.flatnonzero(near[index]).tolist())
            note = ZonesBounds(held.part.lower, tuple(plan.values for plan in plans))
            if held.busy:
                floor = corners_of(held.part).min(axis=0, initial=FAR)
                nearby = pack_vectors(boxes[(boxes >= floor).all(axis=1)])
                note = replace(note, news=Findings(plans, boxes=nearby))
            if note.known or note.news:
                tells.append(Tell(actor, note))
        return tells

    def _divide(self, held: _Holding, note: ZonesProgress) -> None:
        part = without(Part(held.job.part.lower, note.busy), held.ceded)
        if part.corners:
            job = replace(held.job, part=part, divided=held.job.divided or part.corners)
            self._branches += [replace(job, branch=branch) for branch in note.branches]

    def _review_branches(self, job: ZonesJob) -> None:
        """Settle the divided zones once no branch is left, or join them if they hold much."""
        corners, known = unpack_vectors(job.divided, self._count), self._candidates.known
        inside = known[within(known, corners)]
        if not any(other.divided == job.divided for other in self._open_branches()):
            self._candidates.settle(corners)
            self._recent_boxes.extend(corners[~within(-corners, -inside)])
        elif len(inside) and len(corners) == 1 and job.branch and sum(job.branch.weights) == 1:
            self._lower_branches(job, job.branch.weights.index(1), inside)
        elif len(inside) > _MOST_POINTS_IN_BRANCHES:
            self._branches = deque(each for each in self._branches if each.divided != job.divided)
            for actor, held in self._held.items():
                if held.job.divided == job.divided:
                    self._cede(actor, job.divided)
            for vector in inside:
                corners = cut(corners, vector)
            self._waiting.append(make_part(job.part.lower, corners))

    def _lower_branches(self, job: ZonesJob, goal: int, inside: Corners) -> None:
        """Have the branches of one zone beat its best solution, and make a job of the rest."""
        corners = unpack_vectors(job.divided, self._count)
        lowered = corners.copy()
        lowered[0, goal] = inside[:, goal].min() - 1
        for vector in inside:
            corners = cut(corners, vector)
        others = pack_vectors(corners[~within(corners, lowered)])
        self._waiting += [Part(job.part.lower, others)] if others else []
        part = make_part(job.part.lower, lowered)
        self._branches = deque(
            replace(each, part=part, divided=part.corners) if each.divided == job.divided else each
            for each in self._branches
        )
        for actor, held in self._held.items():
            if held.job.divided == job.divided:
                held.job = replace(held.job, divided=part.corners)
                self._cede(actor, others)

    def lose(self, actor: int) -> None:
        if self._looking.pop(actor, None):
            return
        if actor in self._sweeps:
            self._sweeps.lose(actor)
            return
        held = self._held.pop(actor)
        if held.job.finished:
            self._sweeps.restore(held.part, held.job.finished)
        elif held.part.corners and held.job.branch:
            self._branches.appendleft(replace(held.job, part=held.part))
        elif held.part.corners:
            self._waiting.append(held.part)

    def _open_branches(self) -> list[ZonesJob]:
        running = [held for held in self._held.values() if held.job.branch and held.part.corners]
        return [*(replace(held.job, part=held.part) for held in running), *self._branches]

    def _whole_parts(self) -> list[Part]:
        held = [each.part for each in self._held.values() if not each.job.branch]
        return [*self._waiting, *(part for part in held if part.corners)]

    def _searched(self) -> list[Part]:
        divided = dict.fromkeys(job.part for job in self._open_branches())
        return [*self._whole_parts(), *divided, *self._sweeps.parts]

    def _unexplored(self) -> list[Part]:
        return [*self._searched(), *self._deferred.parts]

    def open_parts(self) -> Sequence[Part]:
        return [*self._unexplored(), *self._candidates.as_parts()]

    @property
    def finished(self) -> bool:
        is_held = any(held.part.corners for held in self._held.values())
        return not (
            is_held or self._waiting or self._branches or self._deferred.parts or self._sweeps.parts
        )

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
        return ZonesSaved(tuple(parts), candidates, tuple(self._open_branches()), tuple(sweeps))


ALGORITHM = Algorithm(ZonesDirector, open_searcher)
