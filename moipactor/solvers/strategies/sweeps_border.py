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

    Each step keeps the place where it touches within the lead.
    """
    goal, count = cover.goal, cover.goal.objectives
    if count == 2:  # Borders then run between zones.
        return None
    plane, size, lower, corner = (
        view(field)[:count] for field in (goal.weights, goal.size, cover.lower, cover.lead)
    )
    floor, moved = cover.floor, None
    for _ in range(_STEPS_INWARDS):
        norm = plane[:count] @ size
        if not (norm > 0 and abs(floor) < HUGE):
            break
        touch = corner - size * (plane[:count] @ corner - floor) / norm
        if plane[:count] @ (lower - touch).clip(0.0) <= reach * norm:
            break
        moved = corner = np.maximum(touch, lower)
        plane, floor = trees.aim(corner, np.zeros(count))
    return moved
