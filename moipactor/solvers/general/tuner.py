"""The choice between two efforts, by measurement.

A front costs thousands of small solves, on which presolving, heuristics and cuts cost more than
they save. Hard models need them. So now and then one subproblem is solved both ways.
"""

from moipactor.solvers.backends.interface import Effort


def other_than(effort: Effort) -> Effort:
    return Effort.FULL if effort is Effort.BARE else Effort.BARE


class Tuner:
    """Favours the settings that were faster on the latest subproblems solved both ways."""

    TRIAL_SHARE = 0.06
    """The share of all time that goes into trials of the other settings."""

    TRIAL_LENGTH = 1.5
    """A trial is given up at this multiple of the favourite's time."""

    def __init__(self, favourite: Effort = Effort.BARE) -> None:
        self.favourite = favourite
        self._recent = dict.fromkeys(Effort, 0.0)
        self._credit = 0.0
        self._longest = 0.0

    @property
    def patience(self) -> float:
        """The seconds after which a solve is begun again with the other settings."""
        return max(1.0, 4 * self._longest)

    def wants_trial(self, seconds: float) -> bool:
        """Note a solve by the favourite, and say whether to repeat it the other way."""
        self._longest = max(self._longest, seconds)
        self._credit += self.TRIAL_SHARE * seconds
        return self._credit >= max(self.TRIAL_LENGTH * seconds, 0.02)

    def compare(self, favourite_seconds: float, other_seconds: float) -> None:
        """Take the times of both settings on one subproblem."""
        favourite, other = self.favourite, other_than(self.favourite)
        self._credit -= other_seconds
        self._recent[favourite] = 0.75 * self._recent[favourite] + favourite_seconds
        self._recent[other] = 0.75 * self._recent[other] + other_seconds
        if self._recent[other] < 0.9 * self._recent[favourite]:
            self.favourite = other
