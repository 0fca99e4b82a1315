"""An actor of `zones`: it has its solver explore one part, a stretch at a time."""

import math
from dataclasses import replace

from moipactor.algorithms.protocol import Report, Searcher, Setup, Step, Tally
from moipactor.algorithms.zones_messages import (
    NO_PEERS,
    SweepNews,
    ZonesBounds,
    ZonesJob,
    ZonesPeers,
    ZonesProgress,
)
from moipactor.terms.findings import NO_FINDINGS, merged, pack_vectors, unpack_vectors
from moipactor.terms.messages import Message
from moipactor.terms.parts import corners_of, make_part, raised, within, without
from moipactor.terms.requests import Explore, Explored, Outcome
from moipactor.terms.space import Part
from moipactor.terms.sweeps import WORK_IN_A_SECOND, PieceProgress, PieceTask

_FIRST_STRETCH = 0.01  # seconds; any shorter, and dividing scraps keeps the director too busy
_LONGEST_STRETCH = 0.04
_HASTY_STRETCH = 0.004  # while others wait for pieces
_STRETCHES_OF_A_WISH = 3  # for pieces; by then the director has asked again
_STRETCH_OF_A_CREW = 0.16
_STRETCH_FOR_A_WORKER = 0.001  # many workers report less often
_SECONDS_PER_BYTE = 1e-7  # a large part is costly to report, so it is reported less often
_LONGEST_UNSAVED_SOLVE = 4.0  # seconds; dividing it, its rivals and the next save may double that


def _longest(setup: Setup) -> float:
    return _LONGEST_UNSAVED_SOLVE if setup.is_saved else math.inf


def _between_reports(setup: Setup) -> float:
    return max(_LONGEST_STRETCH, _STRETCH_FOR_A_WORKER * setup.workers)


def _between_notes(setup: Setup) -> float:
    """The more workers there are, the sooner one of them wants a piece."""
    return max(_STRETCH_OF_A_CREW / setup.workers, _FIRST_STRETCH)


def open_searcher(setup: Setup, job: ZonesJob | PieceTask) -> Searcher:
    return ZonesSearcher(setup, job) if isinstance(job, ZonesJob) else PieceSearcher(setup, job)


class PieceSearcher:
    """Searches a piece of a shared sweep."""

    def __init__(self, setup: Setup, task: PieceTask) -> None:
        self._setup, self._task, self._wanted, self._is_over = setup, task, 0, False
        self._nothing, self._seconds = make_part(setup.lower, []), _HASTY_STRETCH
        self._unreported_work = 0.0

    def hear(self, note: Message) -> None:
        if isinstance(note, SweepNews):
            task, sweep = self._task, self._task.sweep
            ceiling = tuple(map(min, sweep.ceiling, note.ceiling or sweep.ceiling))
            sweep = replace(sweep, level=min(sweep.level, note.level), ceiling=ceiling)
            self._task = replace(task, sweep=sweep, vectors=task.vectors + note.vectors)
            self._wanted = max(self._wanted, note.pieces_wanted)
            self._is_over |= note.is_over

    def step(self, outcome: Outcome | None) -> Step:
        reports = []
        if isinstance(outcome, Explored):
            left = outcome.shared.left if outcome.shared else None
            if left is None or self._is_over:
                return Step([self._report(outcome.shared, True)])
            assert outcome.shared is not None
            if self._is_worth_reporting(outcome.shared):
                reports.append(self._report(outcome.shared, False))
                self._wanted *= not outcome.shared.given
            else:
                self._unreported_work += outcome.shared.sweep.work
            task = self._task
            self._task = PieceTask(task.sweep, left, task.vectors, task.turn + 1)
        request = Explore(
            self._nothing,
            (),
            self._setup.resolution,
            self._seconds,
            longest=_longest(self._setup),
            piece=self._task,
            pieces_wanted=self._wanted,
        )
        self._seconds = min(2 * self._seconds, _between_notes(self._setup))
        if self._task.vectors:
            self._task = replace(self._task, vectors=b"")
        return Step(reports, request)

    def _is_worth_reporting(self, progress: PieceProgress) -> bool:
        # The director must hear of a runaway tree before all workers have spent long on it.
        share = progress.sweep.work_limit / self._setup.workers
        work = self._unreported_work + progress.sweep.work
        is_due = work > min(_between_reports(self._setup) * WORK_IN_A_SECOND, share)
        return bool(is_due or progress.given or progress.solutions)

    def _report(self, progress: PieceProgress | None, is_done: bool) -> Report:
        if progress and self._unreported_work:
            work, self._unreported_work = progress.sweep.work + self._unreported_work, 0.0
            progress = replace(progress, sweep=replace(progress.sweep, work=work))
        return Report(ZonesProgress((), self._nothing, shared=progress), is_done)


class ZonesSearcher:
    """Explores a part. If it comes to share a sweep, it gives the part up and keeps a piece."""

    def __init__(self, setup: Setup, job: ZonesJob) -> None:
        self._setup, self._job = setup, job
        self._part = job.part
        self._lower, self._ceded = job.part.lower, b""
        self._known = [plan.values for plan in job.news.plans]
        self._news = [job.news]
        self._peers = NO_PEERS
        self._seconds, self._finished, self._wanted = _FIRST_STRETCH, job.finished, 0
        self._wanted_for, self._until_report = 0, 0.0
        self._successor: PieceSearcher | None = None

    def hear(self, note: Message) -> None:
        if self._successor:
            self._successor.hear(note)
        elif isinstance(note, ZonesPeers):
            self._peers = note
        elif isinstance(note, SweepNews):
            self._wanted, self._seconds = note.pieces_wanted, _HASTY_STRETCH
            self._wanted_for = _STRETCHES_OF_A_WISH
        else:
            assert isinstance(note, ZonesBounds)
            self._lower = tuple(map(max, self._lower, note.lower))
            self._ceded += note.ceded
            self._known += note.known
            self._news += [note.news] if note.news else []

    def step(self, outcome: Outcome | None) -> Step:
        if self._successor:
            return self._successor.step(outcome)
        is_quiet = isinstance(outcome, Explored) and self._is_quiet(outcome)
        is_due = not is_quiet or self._until_report <= 0
        reports = [self._report(outcome)] if isinstance(outcome, Explored) and is_due else []
        if reports and reports[0].done:
            return Step(reports)
        if isinstance(outcome, Explored) and (shared := outcome.shared) and shared.left:
            self._successor = PieceSearcher(
                self._setup, PieceTask(shared.sweep, shared.left, turn=1)
            )
            return Step(reports, self._successor.step(None).request)
        shortest = _SECONDS_PER_BYTE * len(self._part.corners)
        seconds = max(self._seconds, shortest)
        self._until_report = seconds if is_due else min(self._until_report, seconds)
        if is_quiet:  # It listens more often than it speaks.
            seconds = min(self._until_report, max(_between_notes(self._setup), shortest))
        self._until_report -= seconds
        request = Explore(
            self._part,
            tuple(self._known),
            self._setup.resolution,
            seconds,
            merged(self._news) if self._news else NO_FINDINGS,
            self._job.keeps_candidates,
            _longest(self._setup),
            self._peers.idle,
            self._job.branch,
            peers=self._setup.workers - 1,
            may_share=self._job.may_share,
            pieces_wanted=self._wanted,
            finished=self._finished,
            look=self._job.look,
            habits=self._job.habits if outcome is None else None,
        )
        self._known, self._news, self._finished = [], [], None
        self._wanted_for -= 1
        self._wanted *= self._wanted_for > 0
        return Step(reports, request)

    def _is_quiet(self, outcome: Explored) -> bool:
        """Whether a sweep went on, and the director has nothing to learn of it."""
        news = outcome.points, outcome.findings, outcome.shared, outcome.busy, self._known
        is_same = outcome.rest == self._part == self._narrowed(self._part)
        return bool(outcome.habits) and is_same and not any(news)

    def _narrowed(self, part: Part) -> Part:
        return without(raised(part, self._lower), self._ceded)

    def _report(self, outcome: Explored) -> Report:
        self._part = self._narrowed(outcome.rest)
        self._seconds = min(1.5 * self._seconds, _between_reports(self._setup))
        deferred = self._defer(outcome) if outcome.busy and not self._job.branch else b""
        progress = ZonesProgress(
            outcome.points,
            self._part,
            outcome.findings,
            outcome.busy,
            outcome.branches,
            outcome.other_goals,
            deferred,
            outcome.crew,
            outcome.shared if self._part.corners else None,
            outcome.habits,
        )
        return Report(progress, not self._part.corners, Tally(bounds_adopted=len(self._known)))

    def _defer(self, outcome: Explored) -> bytes:
        """Give up the zones that a peer's proofs will cover, and return their corners."""
        corners, count = corners_of(self._part), self._setup.objectives
        covered = within(corners, unpack_vectors(self._peers.corners, count))
        if outcome.is_under_way:
            covered &= ~within(corners, unpack_vectors(outcome.busy, count))
        self._part = make_part(self._part.lower, corners[~covered])
        return pack_vectors(corners[covered])
