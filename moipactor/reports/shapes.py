"""What the picture and the page both draw: the band still possible, and a sample of lines."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from moipactor.model.front import Front, Status, signs_of

MOST_LINES = 250
"""In parallel coordinates. More are a solid mass."""

_OVERHANG = 0.04
_CELLS = 100
"""Along an axis. Lines within one cell look alike."""


def has_band(plans: Front) -> bool:
    return plans.status is not Status.COMPLETE and len(plans) > 0 and any(plans.within or ())


def band(plans: Front, across: int, up: int) -> NDArray[np.float64]:
    """Return a polygon around where a solution may still lie that no plan matches in these two.

    It is the staircase of the plans, and the same moved towards the ideal by `within`. Its two
    ends are endless, and are cut off just beyond the plans.
    """
    assert plans.within is not None
    signs = signs_of(plans.senses)[[across, up]]
    within = np.array(plans.within, np.float64)[[across, up]]
    points = plans.points[:, [across, up]] * signs.astype(np.float64)
    end = points.max(axis=0) + _OVERHANG * (np.ptp(points, axis=0) + within)
    order = np.lexsort(points.T[::-1])
    x, y = points[order].T
    is_step = y < np.minimum.accumulate(np.append(np.inf, y[:-1]))
    x, y, order = x[is_step], y[is_step], order[is_step]

    starts = np.unique(np.append(x - within[0], x))
    top = np.append(end[1], y)[np.searchsorted(x, starts, "right")]
    bottom = (y - within[1])[np.searchsorted(x - within[0], starts, "right") - 1]
    if len(plans.senses) == 2:  # nothing dominates a proven point
        proven = np.array([plans[index].proven for index in order.tolist()])
        floors = np.append(y[proven], -np.inf)[np.searchsorted(x[proven], starts, "right")]
        bottom = np.maximum(bottom, floors)
    edges = np.repeat(np.append(starts, end[0]), 2)[1:-1]
    heights = np.append(np.repeat(top, 2), np.repeat(bottom, 2)[::-1])
    return np.asarray(np.column_stack([np.append(edges, edges[::-1]), heights]) * signs)


def sampling_order(plans: Front) -> NDArray[Any]:
    """Order the plans so that any first few stand for all.

    The extremes come first, then one from each cell of a grid, so that a crowd of like plans does
    not hide the others, and then the rest.
    """
    if not len(plans):
        return np.zeros(0, np.int64)
    points = plans.points.astype(np.float64)
    shuffled = np.random.default_rng(0).permutation(len(plans))
    extents = np.ptp(points, axis=0)
    cells = np.rint((points - points.min(axis=0)) / np.where(extents, extents, 1) * _CELLS)
    firsts = np.unique(cells[shuffled], axis=0, return_index=True)[1]
    order = [*points.argmin(axis=0), *points.argmax(axis=0), *shuffled[np.sort(firsts)], *shuffled]
    return np.array(list(dict.fromkeys(order)), np.int64)
