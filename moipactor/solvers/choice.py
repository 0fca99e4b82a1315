"""Shares time between the ways to search, by how fast each has lately been."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

_HEAD_START = 1.0  # seconds for which the first runs alone
_UNBEATABLE = 200.0  # results a second; a leader that does better is not challenged
_TRIAL_SHARE = 0.08  # of the leader's time, for a rival that is nearly as fast
_LEAST_SHARE = 0.2  # of that, for one that is far behind
_FIRST_CAP = 0.25


@dataclass(eq=False)
class Pace:
    """One contender's record. A result is an answered request, a point or a closed zone."""

    seconds: float = 0.0
    cap: float = _FIRST_CAP
    """How long its next solve may take."""
    _recent_seconds: float = 0.0
    _recent_results: float = 0.0

    def record(self, seconds: float, results: int, timed_out: bool = False) -> None:
        self.seconds += seconds
        fading = math.exp(-seconds / max(0.5, self.seconds / 2))
        self._recent_seconds = fading * self._recent_seconds + seconds
        self._recent_results = fading * self._recent_results + results
        if timed_out:
            self.cap *= 2

    @property
    def rate(self) -> float:
        return (self._recent_results + 0.25) / max(self._recent_seconds, 1e-3)


def whose_turn(paces: Sequence[Pace]) -> int:
    """Return the place of the contender to go next. They are listed with the likeliest first."""
    if paces[0].seconds < _HEAD_START:
        return 0
    leader = max((pace for pace in paces if pace.seconds), key=lambda pace: pace.rate)
    if leader.rate <= _UNBEATABLE:
        for place, rival in enumerate(paces):
            closeness = min(1.0, max(_LEAST_SHARE, 4 * rival.rate / leader.rate))
            if rival.seconds + rival.cap / 2 <= _TRIAL_SHARE * closeness * leader.seconds:
                return place
    return paces.index(leader)
