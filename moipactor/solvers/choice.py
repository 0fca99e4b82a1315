"""Shares time between the ways to search, by how fast each has lately been."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

_HEAD_START = 1.0  # seconds for which the first runs alone
_UNBEATABLE = 200.0  # results a second; a leader that does better is not challenged
_SLOW = 15.0  # under a leader that does worse, a rival gets the time to start properly
_STUCK = 2.0  # and under this, a solve that is on course to end is not interrupted
_LONG_DROUGHT = 1.0  # seconds without a result, after which other means are worth a try
_TRIAL_SHARE = 0.08  # of the leader's time, for a rival that is nearly as fast
_LEAST_SHARE = 0.2  # of that, for one that is far behind
_LUCKY = 2  # so few results may be mere luck
_FIRST_CAP = 0.25
_HOPEFUL_SHARE = 0.1  # of the leader's time, for a rival that has no result yet
_DROUGHT_SHARE = 0.25  # or of the time since the leader's last result
_PATIENCE = 4  # times the longest wait that has paid, before a wait counts against a contender


@dataclass(eq=False)
class Pace:
    """One contender's record. A result is an answered request, a point or a closed zone."""

    hope: float = 1.0
    """Its claim on time while it has no result."""
    price: float = 0.0
    """The allowance that its first turn takes, under a leader that is not slow."""
    trial: float = _HEAD_START
    """The seconds that it gets to start properly under a slow leader, if its hope is whole."""
    seconds: float = 0.0
    results: int = 0
    drought: float = 0.0
    """Its seconds since its last result."""
    cap: float = _FIRST_CAP
    """How long its next solve may take."""
    is_gaining: bool = False
    """Whether a long solve of its own is on course to end."""
    _recent_seconds: float = 0.0
    _recent_results: float = 0.0
    """These two end at its last result."""
    _longest_wait: float = 0.0

    def record(self, seconds: float, results: int, timed_out: bool = False) -> None:
        self.seconds += seconds
        self.drought += seconds
        if results:
            wait, self.drought = self.drought, 0.0
            self._recent_seconds, self._recent_results = self._after(wait)
            self._recent_results += results
            self.results += results
            # A sweep gives all its results at its end, and sweeps grow longer.
            self._longest_wait = max(self._longest_wait, min(wait, results / _SLOW))
        if timed_out:
            self.cap *= 2

    @property
    def rate(self) -> float:
        seconds, results = self._after(max(self.drought - _PATIENCE * self._longest_wait, 0.0))
        return (results + 0.25) / max(seconds, 1e-3)

    @property
    def is_dry(self) -> bool:
        return self.drought > _LONG_DROUGHT

    @property
    def is_stuck(self) -> bool:
        return self.is_dry and self.rate < _STUCK

    @property
    def has_broken_through(self) -> bool:
        """Whether it is slow, but its last turn had a result."""
        return not self.drought and self.rate < _SLOW

    def outdate(self) -> None:
        """Stop counting its results so far. They came from an easier part of the front."""
        self._recent_results = 0.0

    def _after(self, wait: float) -> tuple[float, float]:
        """Return the recent seconds and results, once so many seconds have brought nothing."""
        # A drought lengthens the memory only of one whose results would justify that much time.
        earned = max(self.seconds - self.drought, min(self.seconds, self.results / _SLOW))
        fading = math.exp(-wait / max(0.5, earned / 2))
        return fading * self._recent_seconds + wait, fading * self._recent_results


def leader_of(paces: Sequence[Pace]) -> Pace | None:
    """Return the fastest of those that have a result."""
    return max(
        (pace for pace in paces if pace.results),
        key=lambda pace: pace.rate * (pace.hope if pace.results <= _LUCKY else 1),
        default=None,
    )


def whose_turn(paces: Sequence[Pace]) -> int:
    """Return the place of the contender to go next. They are listed with the likeliest first."""
    if paces[0].seconds < _HEAD_START:
        return 0
    leader = leader_of(paces)
    if leader is None or leader.rate < _STUCK:
        for place, pace in enumerate(paces):
            if pace.is_gaining:
                return place
    if leader is None:
        return paces.index(min(paces, key=lambda pace: (pace.seconds + _FIRST_CAP) / pace.hope))
    if leader.rate < _STUCK:
        for place, rival in enumerate(paces):
            is_due = rival.drought + rival.cap < _DROUGHT_SHARE * leader.drought
            if is_due and rival.results > _LUCKY:
                return place
    if leader.rate <= _UNBEATABLE:
        for place, rival in enumerate(paces):
            if rival.seconds + rival.cap / 2 <= _allowance(rival, leader):
                return place
    return paces.index(leader)


def _allowance(rival: Pace, leader: Pace) -> float:
    """Return the seconds that a rival may have had in all."""
    closeness = min(1.0, max(_LEAST_SHARE, 4 * rival.rate / leader.rate))
    by_record = _TRIAL_SHARE * closeness * leader.seconds
    if leader.rate >= _SLOW:
        return by_record if rival.seconds or by_record >= rival.price else 0.0
    fair_start = rival.hope * min(rival.trial, leader.seconds)
    if rival.results:
        return max(fair_start, by_record)
    by_hope = max(_HOPEFUL_SHARE * leader.seconds, _DROUGHT_SHARE * leader.drought)
    return max(fair_start, rival.hope * by_hope)
