"""Where to aim at a deep zone that reaches across the border of its part. This decides speed alone.

A plane that touches the relaxation in another part leads to that part's points. Once the ceiling
leaves those out, the sweep finds nothing, and its reach grows to a size that is ruinous elsewhere.
"""

import numpy as np

from moipactor.model.form import Floats
from moipactor.solvers.kernel.jit.native import view
from moipactor.solvers.kernel.tree.state import HUGE, Cover
from moipactor.solvers.kernel.trees import Trees

_STEPS_INWARDS = 4


def into_part(trees: Trees, cover: Cover, reach: float) -> Floats | None:
    """Return a better corner to aim at, if the lead's plane touches over `reach` outside the part.

    The lead's corner slides down, and along the borders that it meets. Newton's method finds where
    it leaves the relaxation.
    """
    goal, count = cover.goal, cover.goal.objectives
    if count == 2:  # Borders then run between zones.
        return None
    plane, size, lower, lead = (
        view(field)[:count] for field in (goal.weights, goal.size, cover.lower, cover.lead)
    )
    floor, corner = cover.floor, lead
    for _ in range(_STEPS_INWARDS):
        weights = plane[:count]
        norm = weights @ size
        if not (norm > 0 and abs(floor) < HUGE):
            break
        touch = corner - size * (weights @ corner - floor) / norm
        if weights @ np.abs(touch - touch.clip(lower, lead)) <= reach * norm:
            break
        crossing = slide_to_plane(lead, size, lower, lead, weights, floor)
        if (crossing == corner).all():
            break
        corner = crossing
        plane, floor = trees.aim(corner, np.zeros(count))
    return None if corner is lead else corner


def slide_to_plane(
    start: Floats, way: Floats, lower: Floats, upper: Floats, plane: Floats, floor: float
) -> Floats:
    """Move a corner to the level `floor`, up or down its `way` and along the sides of a box."""
    moves = way > 0
    bends = np.sort(((np.array([lower, upper]) - start)[:, moves] / way[moves]).ravel())
    levels = (start + bends[:, None] * way).clip(lower, upper) @ plane
    crossing: Floats = (start + np.interp(floor, levels, bends) * way).clip(lower, upper)
    return crossing
