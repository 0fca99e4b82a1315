"""An actor of `zones`: it has its solver explore one part, a stretch at a time."""

import math

from moipactor.algorithms.protocol import Report, Setup, Step, Tally
from moipactor.algorithms.zones_messages import (
    NO_PEERS,
    ZonesBounds,
    ZonesJob,
    ZonesPeers,
    ZonesProgress,
)
from moipactor.terms.findings import NO_FINDINGS, merged, pack_vectors, unpack_vectors
from moipactor.terms.messages import Message
from moipactor.terms.parts import corners_of, make_part, raised, within, without
from moipactor.terms.requests import Explore, Explored, Outcome

_FIRST_STRETCH = 0.01  # seconds; any shorter, and dividing scraps keeps the director too busy
_LONGEST_STRETCH = 0.04
_SECONDS_PER_BYTE = 1e-7  # a large part is costly to report, so it is reported less often
_LONGEST_UNSAVED_SOLVE = 7.0  # seconds; with the time to the next checkpoint, a kill costs under 10


class ZonesSearcher:
    def __init__(self, setup: Setup, job: ZonesJob) -> None:
        self._setup, self._job = setup, job
        self._part = job.part
        self._lower, self._ceded = job.part.lower, b""
        self._known = [plan.values for plan in job.news.plans]
        self._news = [job.news]
        self._peers = NO_PEERS
        self._seconds = _FIRST_STRETCH

    def hear(self, note: Message) -> None:
        if isinstance(note, ZonesPeers):
            self._peers = note
            return
        assert isinstance(note, ZonesBounds)
        self._lower = tuple(map(max, self._lower, note.lower))
        self._ceded += note.ceded
        self._known += note.known
        if note.news:
            self._news.append(note.news)

    def step(self, outcome: Outcome | None) -> Step:
        reports = []
        if isinstance(outcome, Explored):
            self._part = without(raised(outcome.rest, self._lower), self._ceded)
            self._seconds = min(1.5 * self._seconds, _LONGEST_STRETCH)
            deferred = self._defer(outcome) if outcome.busy and not self._job.branch else b""
            done = not self._part.corners
            tally = Tally(bounds_adopted=len(self._known))
            shared = outcome.findings, outcome.busy, outcome.branches, outcome.other_goals
            progress = ZonesProgress(outcome.points, self._part, *shared, deferred)
            reports.append(Report(progress, done, tally))
            if done:
                return Step(reports)
        request = Explore(
            self._part,
            tuple(self._known),
            self._setup.resolution,
            max(self._seconds, _SECONDS_PER_BYTE * len(self._part.corners)),
            merged(self._news) if self._news else NO_FINDINGS,
            self._job.keeps_candidates,
            _LONGEST_UNSAVED_SOLVE if self._setup.is_saved else math.inf,
            self._peers.idle,
            self._job.branch,
            self._setup.workers > 1,
        )
        self._known, self._news = [], []
        return Step(reports, request)

    def _defer(self, outcome: Explored) -> bytes:
        """Give up the zones that a peer's proofs will cover, and return their corners."""
        corners, count = corners_of(self._part), self._setup.objectives
        covered = within(corners, unpack_vectors(self._peers.corners, count))
        if outcome.is_under_way:
            covered &= ~within(corners, unpack_vectors(outcome.busy, count))
        self._part = make_part(self._part.lower, corners[~covered])
        return pack_vectors(corners[covered])
