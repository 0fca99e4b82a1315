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
from moipactor.solvers.strategies.sweeps_border import slide_to_plane

Aim = tuple[Floats, Floats]
"""A corner, and what the objectives cost besides."""

_MOST_TILT = 0.05  # for a typical coefficient, where all the weights add up to one
_STEPS_TO_RIM = 6


def past_ties(
    trees: Trees, cover: Cover, corner: Floats, rise: float, may_guess: bool
) -> Aim | None:
    """Return a better aim if the weights are too slight. A tilt deepens the lead by about `rise`.

    Where the lead has no limit, the guess is that its points lie no higher than the other corners.
    """
    goal, count = cover.goal, cover.goal.objectives
    weights, least, greatest, size, lead = (
        view(field)[:count]
        for field in (goal.weights, goal.least, goal.greatest, goal.size, cover.lead)
    )
    most, top = _MOST_TILT / size / count, lead.copy()
    if may_guess and ((lead >= greatest) & (weights < most / 2)).any():
        highest = _highest(cover, least, greatest, size)
        top = np.where((lead >= greatest) & (highest > least), highest, lead)
    tilt = np.minimum(rise / count / (top - least + 1), most)
    is_slight = weights < tilt / 2
    if not is_slight.any():
        return None
    if is_slight.sum() == count - 1 > 1 and (top < greatest).all():
        top[~is_slight] = cover.floor / weights[~is_slight] + 1
        return _rim(trees, cover, top, most * is_slight)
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


def _rim(trees: Trees, cover: Cover, corner: Floats, tilt: Floats) -> Aim:
    """Aim where a corner just above a face leaves the relaxation, within the lead.

    That is in the part, or else where solutions dominate all of it. The plane there weighs the tied
    objectives, which have a `tilt`, as their own front does. Newton's method nears it from outside.
    A tilted plane is a start that takes few pivots.
    """
    count, is_tied = len(corner), tilt > 0
    way = view(cover.goal.size)[:count] * is_tied
    lower, upper = (
        np.where(is_tied, view(end)[:count], corner) for end in (cover.lower, cover.lead)
    )
    aim = tried = corner, tilt
    for _ in range(_STEPS_TO_RIM):
        plane, floor = trees.aim(*tried)
        slope, excess = plane[:count] @ way, plane[:count] @ lower - floor
        if not (slope > 0 and np.isfinite(floor)):
            break
        if excess > 0:
            rim = np.maximum(lower - way * excess / slope, view(cover.goal.least)[:count])
        else:
            rim = slide_to_plane(corner, way, lower, upper, plane[:count], floor)
        aim, tried = tried, (rim, np.zeros(count))
        if not aim[1].any() and np.abs(rim - aim[0]).max() < 1:
            break
    return aim
