"""When and where `zones` cuts a part in two. This decides speed, and never correctness."""

from typing import NamedTuple

import numpy as np

from moipactor.terms.parts import Corners, corners_of
from moipactor.terms.space import FAR, Part

Border = tuple[int, int]
"""An objective, and the greatest value of it that goes to the lower half."""

_WIDE_SHARE = 0.45  # of the front's width, for a zone to be cut through
_NARROW_SHARE = 0.12  # of it, within which zones have nearly the same tree
_FEWEST_VALUES = 16
_FEWEST_ZONES, _POINTS_FOR_A_PART, _WORKERS_FOR_A_PART = 32, 4, 4
_PATIENT_WORKERS = 8  # a sweep among few zones is too short to be shared by more


class Supply(NamedTuple):
    """The `parts` that are searched can keep a `crew` busy, and have given so many `points`.

    Neighbouring zones have nearly the same trees. So each cut makes sweeps repeat each other, and
    is made only as far as sharing them cannot occupy the `workers`.
    """

    workers: int
    parts: int
    crew: int
    points: int
    busy: int
    """The workers that have a part or a piece just now."""

    def allows_a_cut(self, objectives: int) -> bool:
        """Each point adds about one zone for every objective but the first."""
        fewest = _FEWEST_ZONES * min(_PATIENT_WORKERS / self.workers, 1)
        has_zones = self.points * (objectives - 1) >= fewest
        return has_zones and self.points >= _POINTS_FOR_A_PART * (self.parts + 1)

    @property
    def is_large(self) -> bool:
        """Whether so many workers may be idle that they will share even short sweeps."""
        return self.workers > _PATIENT_WORKERS

    @property
    def lacks_crew(self) -> bool:
        return self.crew < self.workers

    @property
    def is_short(self) -> bool:
        """A crew is a forecast from earlier sweeps, and can be far too large."""
        return self.lacks_crew or 2 * self.busy < self.workers

    @property
    def is_scarce(self) -> bool:
        """Whether there is no time to see how long the sweeps of a part become."""
        return self.parts <= 1 + self.workers // _WORKERS_FOR_A_PART


def is_narrow(part: Part, least: Corners, greatest: Corners) -> bool:
    """With two objectives, whether its zones lie side by side in a short stretch of the front."""
    width = np.ptp(np.minimum(corners_of(part)[:, 0], greatest[0]))
    return bool(width < _NARROW_SHARE * (greatest[0] - least[0]))


def median_cut(part: Part, least: Corners, greatest: Corners) -> Border | None:
    """Cut at the median corner, across the objective along which the corners lie widest.

    `least` and `greatest` bound the points found so far.
    """
    ordered = np.sort(corners_of(part), axis=0)
    last = len(ordered) - 1
    medians = ordered[last // 2]
    if len(part.lower) == 2:  # A solver may be at work at the upper end of the first objective.
        return (0, int(medians[0])) if medians[0] < ordered[last, 0] else None
    low, high = np.clip(ordered[[last // 8, last - last // 8]], least, greatest)
    # A zone with no limit in an objective lies on both sides of any border in it.
    limited = (ordered[last // 2 :] < FAR // 2).mean(axis=0)
    spreads = limited * (high - low + 1) / (greatest - least + 1)
    widths = np.where(medians < ordered[last], spreads, -1)
    k = int(widths.argmax())
    return None if widths[k] < 0 else (k, int(medians[k]))


def cut_through_zone(part: Part, known: Corners) -> Border | None:
    """With two objectives, cut through a zone that has much of the front's width, if one does.

    A sweep of such a zone can go astray for very long. Narrower ones would repeat each other.
    """
    corners, known = corners_of(part), known[known[:, 1].argsort()]
    left = np.searchsorted(known[:, 1], corners[:, 1], "right")
    is_enclosed = (left > 0) & (left < len(known))
    starts = np.maximum(known[left[is_enclosed], 0], part.lower[0])
    widths = corners[is_enclosed, 0] - starts
    if not len(widths) or widths.max() < max(_WIDE_SHARE * np.ptp(known[:, 0]), _FEWEST_VALUES):
        return None
    widest = widths.argmax()
    return 0, int(starts[widest] + widths[widest] // 2)
