"""How the stepwise search divides its time, going by what its solves have cost so far."""

import math
from collections import deque
from operator import le

from moipactor.terms.space import Vector

_WORTH_GUESSING = 0.025
"""The seconds of a typical proof above which a guess, at some 5 ms, can pay."""

_GUESS_SHARE = 0.2
_GUESS_REWARD = 0.3
"""Guesses get that share of the time for proofs, and this much of a proof for each they spare."""

_HITS_FOR_A_MISS = 2.0

_PATIENCE, _LEAST_PATIENCE = 6, 3.0
"""A solve is given up at this multiple of the longest of late, but not before so many seconds."""

_LEAST_BATCH_PATIENCE, _FIRST_PATIENCE, _LEAST_LOOK = 1.5, 0.15, 0.8

_RECENT_CANDIDATES = 64
_FIRST_BATCH, LARGEST_BATCH = 4, 32
_BATCH_SHARE = 0.6
"""A batch must take less than this share of what its zones would take one by one."""

_SPREADING_SECONDS, _SPREADING_SOLVES, _SPREADING_PERIOD = 0.4, 32, 16


class Pacing:
    def __init__(self) -> None:
        self.typical = 0.0
        """The seconds that it has lately taken to settle one zone by itself."""
        self.batch = 1
        """How many zones the next proof may take on."""
        self._hits, self._misses = 0.0, 0.5
        self.has_begun = False
        """Whether a solve has ended, or the first was too long and the front has been scouted."""
        self.favours_sums = self._is_scouted = False
        self._least_patience = _LEAST_PATIENCE
        self._solves = 0
        self._seconds = self._longest = 0.0
        self._guess_credit = 0.2
        self._pause, self._next_batch = 1, 0
        self._slow_batch: tuple[float, int] | None = None

    @property
    def is_cheap(self) -> bool:
        return self.typical < _WORTH_GUESSING if self._solves else not self.has_begun

    @property
    def trusts_guesses(self) -> bool:
        """Whether a zone where a guess has found nothing is mostly empty.

        Otherwise a plain step is better there: it needs one solve for a point, not two.
        """
        return self._hits > _HITS_FOR_A_MISS * self._misses

    @property
    def _guess_record(self) -> float:
        return min(max(2 * (self._hits + 0.5) / (self._hits + self._misses + 0.5) - 0.5, 0.25), 1.0)

    @property
    def may_guess(self) -> bool:
        return self._guess_credit > 0

    @property
    def guess_seconds(self) -> float:
        return max(0.02, _GUESS_SHARE * self.typical)

    @property
    def may_spread(self) -> bool:
        """Whether a solve can be spared to spread the points of a run that is stopped early."""
        if self._solves < _SPREADING_SOLVES:
            return self.is_cheap and self._seconds < _SPREADING_SECONDS and not self._is_scouted
        return self.is_cheap and self._solves % _SPREADING_PERIOD == 0

    def patience(self, zones: int) -> float:
        """Return the seconds after which to give up. A first solve is the only yardstick."""
        if not self._solves:
            return math.inf if self.has_begun else _FIRST_PATIENCE
        if zones > 1:
            return max(_LEAST_BATCH_PATIENCE, self._longest + zones * self.typical)
        return max(self._least_patience, _PATIENCE * self._longest + self.typical)

    def note_scouting(self) -> None:
        """Note that the first solve was given up. It is all that there is to go by."""
        self.has_begun, self.typical, self._is_scouted = True, _FIRST_PATIENCE, True
        self._guess_credit += _FIRST_PATIENCE

    @property
    def look_seconds(self) -> float:
        return max(_LEAST_LOOK, 1.5 * self._longest)

    @property
    def stride_seconds(self) -> float:
        return max(_LEAST_PATIENCE, 2 * self._longest)

    @property
    def unusual(self) -> float:
        """The seconds after which a solve stands out from the latest."""
        return 1.5 * self._longest

    def grow_patient(self) -> None:
        """Note that every zone left has been put off."""
        self._least_patience = 4 * self.patience(1)

    def note_second_try(self, is_sum: bool) -> None:
        """Note which kind of goal has settled a zone that the other could not."""
        self.favours_sums = is_sum

    def note_guess(self, seconds: float) -> None:
        self._guess_credit -= seconds

    def note_proof(self, seconds: float, zones: int, guessed: bool, closed: int) -> None:
        """Take a finished solve of some zones, `guessed` to be empty or not, and how many were."""
        self._solves, self.has_begun = self._solves + 1, True
        self._seconds += seconds
        self._longest = max(0.8 * self._longest, seconds)
        self._guess_credit += _GUESS_SHARE * seconds * self._guess_record
        is_empty = closed == zones
        if guessed:
            self._hits = 0.9 * self._hits + closed
            self._misses = 0.9 * self._misses + (not is_empty)
            self._guess_credit += _GUESS_REWARD * self.typical * closed
        self._guess_credit = min(self._guess_credit, LARGEST_BATCH * self.guess_seconds)
        if zones == 1:
            self._note_single(seconds, guessed and is_empty)
        elif seconds > _BATCH_SHARE * zones * self.typical:
            self.note_slow_batch(seconds, zones)
        elif is_empty:
            self.batch = min(max(self.batch, 2 * zones), LARGEST_BATCH)

    def note_slow_batch(self, seconds: float, zones: int) -> None:
        """The front may only be harder here, which a single zone will show."""
        self.batch, self._slow_batch = 1, (seconds, zones)

    def _note_single(self, seconds: float, was_guessed: bool) -> None:
        self.typical += (seconds - self.typical) / min(self._solves + 2 * self._is_scouted, 4)
        if self._slow_batch:
            (batch_seconds, zones), self._slow_batch = self._slow_batch, None
            self.typical = max(self.typical, seconds)
            is_excused = batch_seconds < _BATCH_SHARE * zones * seconds
            self.batch = zones if is_excused else zones // 2
            if self.batch == 1:
                self._pause *= 2
                self._next_batch = self._solves + self._pause
        elif was_guessed and self.trusts_guesses and self._solves >= self._next_batch:
            self.batch = max(self.batch, _FIRST_BATCH)


class Ties:
    """How often a solution beats an earlier one with the same value of the lead objective."""

    def __init__(self) -> None:
        self._recent: deque[Vector] = deque(maxlen=_RECENT_CANDIDATES)
        self._optima: deque[tuple[int, int]] = deque(maxlen=_RECENT_CANDIDATES)
        self._share = 0.0

    @property
    def are_common(self) -> bool:
        return self._share > 0.1

    @property
    def are_the_rule(self) -> bool:
        return self._share > 0.5

    def remember(self, values: Vector) -> None:
        self._recent.append(values)

    def check(self, values: Vector, lead: int) -> bool:
        """Tell whether these values beat a remembered candidate's in such a tie."""
        rivals = [rival for rival in self._recent if rival[lead] == values[lead]]
        is_tie = any(rival != values and all(map(le, values, rival)) for rival in rivals)
        self.note(is_tie)
        return is_tie

    def is_optimal_again(self, lead: int, value: int) -> bool:
        """Take an optimum of the lead objective, and tell whether a recent one was the same."""
        self._optima.append((lead, value))
        return self._optima.count((lead, value)) > 1

    def note(self, is_tie: bool) -> None:
        self._share += 0.2 * (is_tie - self._share)
