"""Weights for the objectives that a sweep's plane ignores. They decide speed alone.

Countless solutions may tie in the others, as at an end of the front. A tree whose relaxation cannot
tell them apart meets them one by one.
"""

import numpy as np

from moipactor.model.form import Floats
from moipactor.solvers.kernel.jit.native import view
from moipactor.solvers.kernel.tree.state import Cover
from moipactor.solvers.kernel.trees import Trees
from moipactor.solvers.kernel.zones import read_zones

Aim = tuple[Floats, Floats]
"""A corner, and what the objectives cost besides."""

_MOST_TILT = 0.05  # for a typical coefficient, where all the weights add up to one
_STEPS_TO_RIM = 6


def past_ties(trees: Trees, cover: Cover, corner: Floats, rise: float, is_new: bool) -> Aim | None:
    """Return a better aim if the weights are too slight. A tilt deepens the lead by about `rise`.

    Where a new lead has no limit, its points are likely to lie no higher than the other corners.
    """
    goal, count = cover.goal, cover.goal.objectives
    weights, least, greatest, size, lead = (
        view(field)[:count]
        for field in (goal.weights, goal.least, goal.greatest, goal.size, cover.lead)
    )
    most, top = _MOST_TILT / size / count, lead.copy()
    if is_new and ((lead >= greatest) & (weights < most / 2)).any():
        highest = _highest(cover, least, greatest, size)
        top = np.where((lead >= greatest) & (highest > least), highest, lead)
    tilt = np.minimum(rise / count / (top - least + 1), most)
    is_slight = weights < tilt / 2
    if not is_slight.any():
        return None
    if is_slight.sum() == count - 1 > 1 and (top < greatest).all():
        top[~is_slight] = cover.floor / weights[~is_slight] + 1
        return _rim(trees, top, size * is_slight), np.zeros(count)
    return corner, tilt


def _highest(cover: Cover, least: Floats, greatest: Floats, size: Floats) -> Floats:
    """Return the highest limits of the corners. A part at an edge may have only its borders."""
    count = len(least)
    corners = read_zones(cover.corners)[:, :count]
    highest: Floats = np.where(corners < greatest, corners, least).max(axis=0)
    if count == 2:
        return highest
    extent = ((view(cover.lower)[:count] - least) / size).max()
    return np.where(highest > least, highest, np.minimum(least + extent * size, greatest))


def _rim(trees: Trees, corner: Floats, way: Floats) -> Floats:
    """Return where a corner just above a face, moved along `way`, leaves the relaxation.

    The plane there weighs the tied objectives as their own front does. Newton's method nears it
    from outside.
    """
    count, greatest = len(corner), view(trees.goal.greatest)[: len(corner)]
    rim: Floats = np.where(way > 0, corner, greatest)
    for _ in range(_STEPS_TO_RIM):
        plane, floor = trees.aim(rim, np.zeros(count))
        slope, miss = plane[:count] @ way, floor - plane[:count] @ corner
        if not (slope > 0 and np.isfinite(miss)):
            break
        rim = corner + way * miss / slope
    return rim
