"""Weights for the objectives that a sweep's plane ignores. They decide speed alone.

Countless solutions may tie in the others, as at an end of the front. A tree whose relaxation cannot
tell them apart meets them one by one.
"""

import numpy as np

from moipactor.model.form import Floats
from moipactor.solvers.kernel.jit.native import view
from moipactor.solvers.kernel.tree.state import Cover
from moipactor.solvers.kernel.zones import read_zones

_MOST_TILT = 0.05  # for a typical coefficient, where all the weights add up to one


def tilt_for(cover: Cover, rise: float, is_new: bool) -> Floats:
    """Return the least weights, which deepen the lead by about `rise`, or zeros if it has them.

    Where a new lead has no limit, its points are likely to lie no higher than the other corners.
    """
    goal, count = cover.goal, cover.goal.objectives
    weights, least, greatest, size, top = (
        view(field)[:count]
        for field in (goal.weights, goal.least, goal.greatest, goal.size, cover.lead)
    )
    most = _MOST_TILT / size / count
    if is_new and ((top >= greatest) & (weights < most / 2)).any():
        corners = read_zones(cover.corners)[:, :count]
        highest = np.where(corners < greatest, corners, least).max(axis=0)
        top = np.where((top >= greatest) & (highest > least), highest, top)
    tilt: Floats = np.minimum(rise / count / (top - least + 1), most)
    return tilt if (weights < tilt / 2).any() else np.zeros(count)
