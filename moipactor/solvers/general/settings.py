"""SCIP's parameters, and the choice between two sets of them by measurement.

A front costs thousands of small solves, on which presolving, heuristics and cuts cost more than
they save. Hard models need them. So now and then one subproblem is solved both ways.
"""

from enum import Enum
from typing import Any

from pyscipopt import SCIP_PARAMSETTING

_ALWAYS = {
    "limits/gap": 0.0,
    "limits/absgap": 0.0,
    "limits/maxorigsol": 0,
    "misc/catchctrlc": False,
    "misc/transsolsorig": False,
    "misc/calcintegral": False,
    "misc/usesymmetry": 0,
    "numerics/feastol": 1e-7,
    "timing/statistictiming": False,
}

# Reasoning from the objective's bound cuts off solutions when that bound is a rounded one.
_DELICATE = {
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
    "propagating/pseudoobj/freq": -1,
}

_CAUTIOUS = {
    "lp/initalgorithm": "p",
    "lp/scaling": 2,
    "numerics/feastol": 1e-6,
    "randomization/lpseed": 1,
}


class Settings(Enum):
    BARE = "branch and bound alone"
    FULL = "with presolving, heuristics, cuts and conflict analysis"
    CAUTIOUS = "the last resort: another way through each linear program"

    @property
    def other(self) -> "Settings":
        return Settings.FULL if self is Settings.BARE else Settings.BARE


def configure(model: Any, settings: Settings, delicate: bool) -> None:
    """Set every parameter. A `delicate` model has large numbers, split into digits."""
    model.resetParams()
    if settings is not Settings.FULL or delicate:
        # Presolving would put the digits together again, and cuts are only as exact as floats.
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setParams({"conflict/enable": False, "lp/presolving": False})
    if settings is not Settings.FULL:
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setParam("branching/pscost/priority", 100_000)
    model.setParams(_ALWAYS)
    if delicate:
        model.setParams(_DELICATE)
    if settings is Settings.CAUTIOUS:
        model.setParams(_CAUTIOUS)


class Tuner:
    """Favours the settings that were faster on the latest subproblems solved both ways."""

    TRIAL_SHARE = 0.06
    """The share of all time that goes into trials of the other settings."""

    TRIAL_LENGTH = 1.5
    """A trial is given up at this multiple of the favourite's time."""

    def __init__(self, favourite: Settings = Settings.BARE) -> None:
        self.favourite = favourite
        self._recent = dict.fromkeys(Settings, 0.0)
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
        favourite, other = self.favourite, self.favourite.other
        self._credit -= other_seconds
        self._recent[favourite] = 0.75 * self._recent[favourite] + favourite_seconds
        self._recent[other] = 0.75 * self._recent[other] + other_seconds
        if self._recent[other] < 0.9 * self._recent[favourite]:
            self.favourite = other
