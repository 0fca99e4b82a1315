"""How the stepwise search divides its time, going by what its solves have cost so far."""

_WORTH_GUESSING = 0.025
"""The seconds of a typical proof above which a guess, at some 5 ms, can pay."""

_GUESS_SHARE = 0.12
_GUESS_REWARD = 0.3
"""Guesses get that share of the time for proofs, and this much of a proof for each they spare."""

LARGEST_BATCH = 32
_SURVEY_SECONDS, _SURVEY_SOLVES, _SURVEY_PERIOD = 0.4, 32, 16


class Pacing:
    def __init__(self) -> None:
        self.typical = 0.0
        """The seconds that it has lately taken to settle one zone by itself."""
        self.batch = 1
        """How many zones the next proof may take on."""
        self.misses = 0.0
        """The share of recent proofs that found a point where a guess had found none."""
        self._solves = 0
        self._seconds = 0.0
        self._guess_credit = 0.0
        self._pause, self._next_batch = 1, 0

    @property
    def is_cheap(self) -> bool:
        return self.typical < _WORTH_GUESSING

    @property
    def may_guess(self) -> bool:
        return self._guess_credit > 0

    @property
    def guess_seconds(self) -> float:
        return max(0.02, _GUESS_SHARE * self.typical)

    @property
    def may_survey(self) -> bool:
        """Whether a solve can be spared to spread the points of a run that is stopped early."""
        if self._solves < _SURVEY_SOLVES:
            return self.is_cheap and self._seconds < _SURVEY_SECONDS
        return self.is_cheap and self._solves % _SURVEY_PERIOD == 0

    def note_guess(self, seconds: float) -> None:
        self._guess_credit -= seconds

    def note_proof(self, seconds: float, zones: int, guessed: bool, empty: bool) -> None:
        """Take a finished solve of some zones. They were `guessed` if a guess found them empty."""
        self._solves += 1
        self._seconds += seconds
        self._guess_credit += _GUESS_SHARE * seconds
        if guessed:
            self.misses += 0.25 * ((not empty) / zones - self.misses)
            self._guess_credit += _GUESS_REWARD * self.typical * (zones - (not empty)) * empty
        self._guess_credit = min(self._guess_credit, LARGEST_BATCH * self.guess_seconds)
        if zones == 1:
            self.typical += (seconds - self.typical) / min(self._solves, 4)
            if guessed and empty and self._solves >= self._next_batch:
                self.batch = max(self.batch, 3)
        elif seconds > (0.75 * zones if empty else 1 + zones / 3) * self.typical:
            self._shrink(zones)
        elif seconds < 0.5 * zones * self.typical:
            self.batch = min(max(self.batch, 2 * zones), LARGEST_BATCH)

    def _shrink(self, zones: int) -> None:
        self.batch = zones // 2
        if self.batch == 1:
            self._pause *= 2
            self._next_batch = self._solves + self._pause
