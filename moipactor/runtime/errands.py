"""Shares the slots' time between the exact search and the survey. Synchronous, with no I/O.

Each slot earns time for the survey at a rate that depends on how fast points are being proven,
and spends it on *errands*, between two requests of its actor. A slot with no actor surveys for
free, unless points are flowing: then it is about to get a job, and must be ready for it.
"""

import math
from dataclasses import dataclass, field

from moipactor.algorithms.protocol import Setup
from moipactor.runtime.dispatcher import Dispatcher, Slot
from moipactor.runtime.ledger import Bookmark, Ledger
from moipactor.runtime.wire import Errand, ErrandDone
from moipactor.terms.requests import Survey
from moipactor.terms.space import Vector

_STRETCH = 0.1  # seconds
_SMALLEST_BALANCE = 0.1
"""The seconds that a slot must have earned."""

_SET_UP_IF_PROVING = 0.4
"""Once there are points, a first survey can wait until all of its setting up is earned."""

_WAIT_FOR_A_JOB = 0.15
"""The seconds in which a slot that has ended a job is likely to get a piece of another's."""

_FLOWING = 5.0  # points a second on one worker
_RACING = 200.0
_HEAD_START = 0.4
"""The seconds of solving that an exact search has to show a flow; or twice that on the clock."""

_SHARE_IF_PROVING, _SHARE_IF_STARVED, _MOST_SHARE = 0.02, 0.25, 0.96
_MOST_POOLED = 0.5  # of a slot's time, since others may wait for its job
_SHARE_IF_STALLED = 0.05
"""The last proofs of a hard front take long, and the survey has no shortcut."""

_SURVEYING_SECONDS = 8.0
"""A run for the whole front tries for it first, but leaves the survey this much of a time limit."""

_LAST_LOOK = 0.4
"""A run that is about to meet its time limit with no proofs surveys for this many seconds."""

_RETURN_SECONDS = 0.12
"""The time left for the last answer to come back."""


@dataclass(frozen=True)
class Aims:
    """What the run is for. `gap` is None in an exact run, where plans are only a fallback."""

    gap: float | None = None
    points: int | None = None
    is_gap_stated: bool = False
    may_replace_search: bool = True
    """Whether the run ends once the survey has proven the whole front."""
    time_limit: float = math.inf
    is_finite: bool = True
    """Whether the exact search can ever end."""
    is_small: bool = True
    """Whether it is worth a try before there is any plan."""
    borrows_cores: bool = False
    """Whether the exact search has a use for the cores of idle slots."""


@dataclass
class _Account:
    balance: float
    bookmark: Bookmark = field(default_factory=Bookmark)
    turns: int = 0
    last_busy: float = -math.inf
    aim: Vector | None = None
    is_out: bool = False
    is_spent: bool = False


class Errands:
    """Times are seconds since the run began. Messages collect in the dispatcher's `outbox`."""

    def __init__(self, setup: Setup, dispatcher: Dispatcher, ledger: Ledger, aims: Aims) -> None:
        self._setup, self._dispatcher, self._ledger, self._aims = setup, dispatcher, ledger, aims
        self._accounts: dict[Slot, _Account] = {}
        self._idle: set[Slot] = set()
        self._began: float | None = None
        self._now = 0.0
        self._points, self._solving = len(dispatcher.points), 0.0
        self._recent_points = self._recent_solving = 0.0
        self._last_point = 0.0
        self._is_last_look = self._has_segment = False

    @property
    def are_spent(self) -> bool:
        return self._left <= 0 or all(account.is_spent for account in self._accounts.values())

    def tick(self, now: float) -> None:
        """Credit the time that has passed, and send out the slots that can afford it."""
        slots = self._dispatcher.present()
        if self._began is None:
            if not slots:
                return
            self._began = self._now = self._last_point = now
        passed, self._now = now - self._now, now
        self._measure_flow(passed)
        self._accounts = {slot: self._accounts.get(slot) or self._open() for slot in slots}
        share, self._idle = self._share(), self._dispatcher.idle()
        is_fallback = self._is_fallback
        earnings = self._pooled(share) if is_fallback else dict.fromkeys(slots, share)
        for slot, account in self._accounts.items():
            is_spared = self._idle and slot not in self._idle and not self._is_survey_first
            account.balance += ((0.0 if is_spared else earnings[slot]) - account.is_out) * passed
            if slot in self._idle:
                account.balance = max(account.balance, 0.0)
            else:
                account.last_busy = now
            price = _SET_UP_IF_PROVING if is_fallback and not account.turns else _SMALLEST_BALANCE
            if not account.is_out and self._is_due(slot, price):
                self._send(slot, account)

    def done(self, node: str, done: ErrandDone, now: float) -> None:
        """Take what an errand brought, and go on with the next or give the slot back."""
        self.tick(now)
        for slot, account in self._accounts.items():
            if (slot.node, slot.slot) == (node, done.slot) and account.is_out:
                outcome = done.outcome
                self._ledger.record(outcome.findings, account.bookmark)
                slot.survey_solves += outcome.solves
                slot.survey_seconds += done.seconds
                if outcome.turn != account.turns + 1:  # its process is new, and knows nothing
                    account.bookmark = Bookmark()
                account.turns, account.aim = outcome.turn, outcome.aim
                account.is_spent |= outcome.spent
                self._has_segment |= outcome.has_segment
                if self._is_due(slot, 0.0):
                    self._send(slot, account)
                else:
                    account.is_out, account.aim = False, None
                    self._dispatcher.outbox.append((node, Errand(slot.slot, None)))

    def give_up(self) -> None:
        """Leave the rest to the exact search."""
        self._aims = Aims(time_limit=0.0)

    def _pooled(self, share: float) -> dict[Slot, float]:
        """Give the survey's time to few slots, as each would spend its first on setting up."""
        accounts, total = self._accounts, share * len(self._accounts)
        ranked = sorted(accounts, key=lambda slot: (accounts[slot].is_spent, -accounts[slot].turns))
        most = max(share, _MOST_POOLED)
        return {slot: min(max(total - most * at, 0.0), most) for at, slot in enumerate(ranked)}

    def _open(self) -> _Account:
        if self._aims.gap is None:
            return _Account(0.0)
        aims = self._aims
        return _Account(-_STRETCH if aims.is_small and aims.is_finite else 1.5 * _SMALLEST_BALANCE)

    def _measure_flow(self, passed: float) -> None:
        points = len(self._dispatcher.points)
        solving = sum(slot.busy_seconds for slot in self._dispatcher.slots)
        if points > self._points:
            self._last_point = self._now
        fading = math.exp(-passed / max(1.0, self._age / 3))
        self._recent_points = fading * self._recent_points + points - self._points
        self._recent_solving = fading * self._recent_solving + solving - self._solving
        self._points, self._solving = points, solving

    @property
    def _age(self) -> float:
        return self._now - (self._began or 0.0)

    @property
    def _left(self) -> float:
        return self._aims.time_limit - self._now - _RETURN_SECONDS

    @property
    def _is_starved(self) -> bool:
        return self._now - self._last_point > max(2.0, self._age / 3)

    @property
    def _flow(self) -> float:
        """The points that a worker has lately proven in a second."""
        return self._recent_points / max(self._recent_solving, 0.01)

    @property
    def _is_flowing(self) -> bool:
        is_young = self._solving < _HEAD_START and self._age < 2 * _HEAD_START
        return is_young or (self._flow >= _FLOWING and not self._is_starved)

    @property
    def _strength(self) -> float:
        """How well the exact search does, from 0 to 1."""
        return min(self._flow / _RACING, 1.0) if self._aims.is_finite else 0.0

    @property
    def _is_survey_first(self) -> bool:
        aims = self._aims
        if aims.gap != 0 or aims.points is not None or not aims.is_finite:
            return aims.gap is not None
        spare = max(aims.time_limit - _SURVEYING_SECONDS, aims.time_limit / 4)
        allowed = (0.2 + 0.5 * math.sqrt(self._strength)) * spare
        return self._solving > allowed * len(self._accounts)

    @property
    def _is_fallback(self) -> bool:
        return bool(self._dispatcher.points) and not self._is_survey_first

    def _share(self) -> float:
        if self._is_survey_first:
            # The exact search would only creep along a segment, a step of the grid at a time.
            is_endless = self._has_segment and not self._aims.is_finite
            return 1.0 if is_endless else _MOST_SHARE - self._strength / 2
        if self._is_flowing:
            return _SHARE_IF_PROVING
        if not self._ledger.has_plans:
            return 1.0
        if not self._is_starved:
            return _SHARE_IF_PROVING
        has_answer = self._dispatcher.points and self._ledger.has_proofs
        return _SHARE_IF_STALLED if has_answer else _SHARE_IF_STARVED

    def _is_due(self, slot: Slot, balance: float) -> bool:
        account = self._accounts[slot]
        if account.is_spent or self._left <= 0:
            return False
        if self._left < min(_LAST_LOOK, self._aims.time_limit / 4):
            self._is_last_look |= not self._ledger.has_proofs
        if self._is_last_look or account.balance >= balance > 0 or account.balance > balance:
            return True
        is_lent = self._aims.borrows_cores and self._ledger.has_plans
        wait = _WAIT_FOR_A_JOB + _SET_UP_IF_PROVING * (self._is_fallback and not account.turns)
        is_between_jobs = self._now - account.last_busy < wait
        is_wanted = self._is_survey_first or not (self._is_flowing or is_lent or is_between_jobs)
        return is_wanted and slot in self._idle

    def _send(self, slot: Slot, account: _Account) -> None:
        account.is_out = True
        is_for_plans = self._is_survey_first
        team = [each for each in self._accounts.values() if each.is_out or is_for_plans]
        is_urgent = is_for_plans or not self._ledger.has_plans
        horizon = self._aims.time_limit if self._aims.time_limit < 3600 else 0.0
        request = Survey(
            news=self._ledger.news(account.bookmark),
            lower=self._setup.lower,
            rank=next(rank for rank, each in enumerate(team) if each is account),
            workers=len(team),
            taken=tuple(each.aim for each in team if each.aim and each is not account),
            seconds=_STRETCH,
            longest=max(1.5, self._age / 3, horizon / 6) if is_urgent else max(0.2, self._age / 10),
            left=self._left,
            goal=self._aims.gap or 0.0,
        )
        self._dispatcher.outbox.append((slot.node, Errand(slot.slot, request)))
