"""Where `zones` cuts a part in two. This decides speed, and never correctness."""

import numpy as np

from moipactor.terms.parts import Corners, corners_of
from moipactor.terms.space import Part

Border = tuple[int, int]
"""An objective, and the greatest value of it that goes to the lower half."""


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
