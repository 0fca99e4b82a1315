"""The choice between two efforts, by measurement.

On many models presolving, heuristics and cuts cost more than they save. Others are hopeless
without them. So the other effort gets turns at a solve that takes unusually long: half of
the time while its bound is the better one. Now and then it also repeats a solve. It takes over
when it finishes first, and each time that it loses, its next chance is smaller.
"""

from moipactor.solvers.backends.interface import Effort
from moipactor.terms.space import FAR

_TRIAL_SHARE = 0.15
"""The share of the time that goes into repeating solves, until one such trial is lost."""

_TRIAL_LENGTH = 0.7
"""The other effort must finish within this share of the favourite's time."""

_SHORTEST_PATIENCE, _SHORTEST_TURN = 0.5, 0.03
_MOST_LOSSES = 8


class Tuner:
    def __init__(self, favourite: Effort) -> None:
        self.favourite = favourite
        self._typical = self._credit = 0.0
        self._lost_trials = self._lost_races = 0
        self.begin()

    @property
    def other(self) -> Effort:
        return Effort.FULL if self.favourite is Effort.BARE else Effort.BARE

    def begin(self) -> None:
        """Note that the solves from now on are of a new query."""
        self._spent = dict.fromkeys(Effort, 0.0)
        self._floors = dict.fromkeys(Effort, -FAR)

    def next_turn(self, size: float = 1.0) -> tuple[Effort, float]:
        """Return the effort with which to go on, and for how many seconds, given the size."""
        patience = size * max(_SHORTEST_PATIENCE, 2.5 * self._typical)
        ahead = self._spent[self.favourite]
        is_promising = self._floors[self.other] > self._floors[self.favourite]
        owed = ahead / (1 if is_promising else 2 + self._lost_races) - self._spent[self.other]
        if ahead > 0.9 * patience and owed > max(_SHORTEST_TURN, self._spent[self.other] / 2):
            return self.other, owed
        return self.favourite, max(patience - ahead, ahead)

    def note_turn(self, effort: Effort, seconds: float, floor: int = -FAR) -> None:
        """Take a turn, and the bound that it reached if it ran out of time."""
        self._spent[effort] += seconds
        self._floors[effort] = max(self._floors[effort], floor)

    def note_finish(self, winner: Effort) -> float:
        """Take the end of a query. Return the seconds in which the other effort may repeat it."""
        seconds, was_race = self._spent[winner], self._spent[self.other] > 0
        is_telling = seconds >= self._typical
        self._typical += 0.2 * (seconds - self._typical)
        if winner is not self.favourite:
            self._switch()
        elif was_race:
            self._lost_races = min(self._lost_races + 2, _MOST_LOSSES)
        else:
            self._credit += _TRIAL_SHARE * seconds / 2**self._lost_trials
            if is_telling and self._credit >= max(_TRIAL_LENGTH * seconds, _SHORTEST_TURN):
                return _TRIAL_LENGTH * seconds
        return 0.0

    def note_trial(self, is_won: bool) -> None:
        self._credit = 0.0
        if is_won:
            self._switch()
        else:
            self._lost_trials = min(self._lost_trials + 1, 4)

    def _switch(self) -> None:
        self.favourite, self._credit = self.other, 0.0
        self._lost_trials, self._lost_races = min(self._lost_trials, 1), 2
