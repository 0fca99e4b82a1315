"""Where `zones` cuts a part in two. This decides speed, and never correctness."""

import numpy as np

from moipactor.terms.parts import Corners, corners_of
from moipactor.terms.space import Part

Border = tuple[int, int]
"""An objective, and the greatest value of it that goes to the lower half."""

_WIDE_SHARE = 0.45  # of the front's width, for a zone to be cut through
_FEWEST_VALUES = 16


def median_cut(part: Part, least: Corners, greatest: Corners) -> Border | None:
    """Cut at the median corner, across the objective along which the corners lie widest.

    `least` and `greatest` bound the points found so far.
    """
    ordered = np.sort(corners_of(part), axis=0)
    last = len(ordered) - 1
    medians = ordered[last // 2]
    low, high = np.clip(ordered[[last // 8, last - last // 8]], least, greatest)
    widths = np.where(medians < ordered[last], (high - low) / np.maximum(greatest - least, 1), -1)
    # With two objectives, a solver may be at work at the upper end of the first.
    k = 0 if len(part.lower) == 2 else int(widths.argmax())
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
