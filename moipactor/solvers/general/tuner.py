"""The choice between efforts, by measurement.

On many models presolving, heuristics and cuts cost more than they save. Others are hopeless
without them. So a heavier effort gets turns at a solve that takes unusually long: half of the time
while its bound is the better one, or after a win. It takes over when it wins twice in a row, or at
once if its bound is far ahead. Now and then a neighbour repeats a solve, and takes over if it is
clearly faster. Each loss makes its next chance smaller.
"""

import math

from moipactor.solvers.backends.interface import Effort
from moipactor.terms.space import FAR

_TRIAL_SHARE = 0.15
"""The share of the time that goes into repeating solves, until one such trial is lost."""

_TRIAL_LENGTH = 0.7
"""A trial must finish within this share of the favourite's time."""

_SHORTEST_PATIENCE, _SHORTEST_TURN = 0.5, 0.03
_FAIR_TURN = 1.5  # seconds, for a rival while the favourite's bound stands still
_MOST_LOSSES = 8
_DECISIVE_SHARE, _WIDE_GAP = 0.6, 16  # of what the favourite has left, if that is so many units
_MOST_AGES_LEFT = 4  # for a solve to count as on course

_RESTART_STRETCH = 5
"""Turns are so much longer where each must begin the solve again."""


class Tuner:
    """`efforts` go from light to heavy. The heaviest races against the one below it."""

    def __init__(
        self, favourite: Effort, efforts: tuple[Effort, ...], can_resume: bool = True
    ) -> None:
        self.favourite, self._stretch = favourite, 1 if can_resume else _RESTART_STRETCH
        self._efforts = efforts
        self._typical = self._credit = 0.0
        self._trials = self._lost_trials = self._lost_races = 0
        self._has_won_trial = False
        self._has_won_race = False
        self.spare_cores, self._goal = 0, FAR
        self.is_awaited = False
        """Whether idle workers wait for the answer. Few solves are then left to repay a trial."""
        self.begin()

    @property
    def on_trial(self) -> Effort:
        """The neighbours take turns, the lighter first."""
        return self._neighbours[self._trials % len(self._neighbours)]

    @property
    def borrowed(self) -> int:
        """The spare cores that the present solve should use. They only slow a short one down."""
        return self.spare_cores if self._spent[self.favourite] > _SHORTEST_PATIENCE else 0

    @property
    def _neighbours(self) -> list[Effort]:
        place = self._efforts.index(self.favourite)
        return [effort for at, effort in enumerate(self._efforts) if abs(at - place) == 1]

    def begin(self) -> None:
        """Note that the solves from now on are of a new query."""
        self._spent = dict.fromkeys(Effort, 0.0)
        self._floors = dict.fromkeys(Effort, -FAR)
        self._climb: list[tuple[float, int]] = []
        self._rival_turns = 0
        """Those that have shown a bound. Each makes the next one smaller, unless it is ahead."""

    def aim_at(self, cutoff: int | None) -> None:
        self._goal = FAR if cutoff is None else cutoff + 1

    def next_turn(self, size: float = 1.0) -> tuple[Effort, float]:
        """Return the effort with which to go on, and for how many seconds, given the size."""
        patience = size * self._stretch * max(_SHORTEST_PATIENCE, 2.5 * self._typical)
        ahead, rival = self._spent[self.favourite], self._neighbours[-1]
        is_promising = self._has_won_race or self._floors[rival] > self._floors[self.favourite]
        is_promising |= self._is_stalled_for(rival)
        odds = (4 + self._lost_races) << min(self._rival_turns, 2)
        if self.favourite.strengthens and rival.strengthens and self._stretch == 1:
            # The rival is only more of the same.
            patience = max(3 * patience, 2 * ahead * self.is_gaining)
        owed = ahead / (1 if is_promising else odds) - self._spent[rival]
        if ahead > 0.9 * patience and owed > max(_SHORTEST_TURN, self._spent[rival] / 2):
            return rival, owed
        return self.favourite, max(patience - ahead, self._stretch * ahead)

    def _is_stalled_for(self, rival: Effort) -> bool:
        """Whether the bound has stopped short of the goal, so that the rival is worth its time.

        Most solves wait a while at their last step. Without cuts, some wait there for very long.
        """
        if len(self._climb) < 2 or self.seconds_left < math.inf:
            return False
        if self._climb[-1][1] + 2 < self._goal:
            return self._spent[rival] < _FAIR_TURN
        return not self.favourite.strengthens and self._spent[self.favourite] > _FAIR_TURN

    def note_turn(self, effort: Effort, seconds: float, floor: int = -FAR) -> None:
        """Take a turn, and the bound that it reached if it ran out of time."""
        self._spent[effort] += seconds
        self._floors[effort] = max(self._floors[effort], floor)
        if effort is not self.favourite:
            self._rival_turns += floor > -FAR
            if self._is_far_ahead(effort):
                self._switch(effort)
                self._climb, self._rival_turns = [], 0
        elif floor > -FAR:
            self._climb.append((self._spent[effort], self._floors[effort]))

    def _is_far_ahead(self, rival: Effort) -> bool:
        reached = self._floors[self.favourite]
        left, lead = self._goal - reached, self._floors[rival] - reached
        return _WIDE_GAP <= left < FAR // 2 and lead > _DECISIVE_SHARE * left

    @property
    def seconds_left(self) -> float:
        """Guess when the bound will reach the goal, from the later half of its climb so far."""
        if len(self._climb) < 2 or self._goal == FAR:
            return math.inf
        now, reached = self._climb[-1]
        then, before = min(self._climb[:-1], key=lambda step: abs(step[0] - now / 2))
        rate = (reached - before) / max(now - then, 1e-3)
        return (self._goal - reached) / rate if rate > 0 else math.inf

    @property
    def is_gaining(self) -> bool:
        """Whether the solve is on course to end soon, or too young to tell."""
        age = self._spent[self.favourite]
        return age < _FAIR_TURN or self.seconds_left < _MOST_AGES_LEFT * age

    def note_finish(self, winner: Effort) -> float:
        """Take the end of a query. Return the seconds in which a trial may repeat it."""
        seconds, was_race = self._spent[winner], self._spent[self._neighbours[-1]] > 0
        is_telling = seconds >= self._typical
        self._typical += 0.2 * (seconds - self._typical)
        if winner is not self.favourite and self._has_won_race:
            self._switch(winner)
        elif winner is not self.favourite:
            self._has_won_race = True
        elif was_race:
            self._has_won_race = False
            self._lost_races = min(self._lost_races + 2, _MOST_LOSSES)
        else:
            self._credit += _TRIAL_SHARE * seconds / 2**self._lost_trials
            is_paid_for = self._credit >= max(_TRIAL_LENGTH * seconds, _SHORTEST_TURN)
            if is_telling and is_paid_for and not self.is_awaited:
                return _TRIAL_LENGTH * seconds
        return 0.0

    def note_trial(self, is_won: bool) -> None:
        self._credit = 0.0
        # A lighter effort is lucky on one solve, and then ruinous on the next.
        is_lighter = self._efforts.index(self.on_trial) < self._efforts.index(self.favourite)
        is_due, self._has_won_trial = self._has_won_trial or not is_lighter, is_won
        if is_won and is_due:
            self._switch(self.on_trial)
        elif is_won:
            self._credit = math.inf
        else:
            self._trials, self._lost_trials = self._trials + 1, min(self._lost_trials + 1, 4)

    def _switch(self, winner: Effort) -> None:
        self.favourite, self._credit, self._trials = winner, 0.0, 0
        self._has_won_trial = self._has_won_race = False
        self._lost_trials, self._lost_races = min(self._lost_trials, 1), 2
