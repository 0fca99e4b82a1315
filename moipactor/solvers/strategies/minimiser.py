"""What the searches that go a solve at a time ask of a solver, and what its answers prove."""

import math
from typing import Protocol

import numpy as np

from moipactor.model.form import Floats
from moipactor.solvers.stores import Stores
from moipactor.terms.parts import Corners
from moipactor.terms.requests import Branch, Explore
from moipactor.terms.space import FAR, Point, Vector

_SHORTEST_STINT, _STINT_SHARE = 0.25, 0.02


class Minimiser(Protocol):
    """A solver that keeps what it meets and proves in `stores`."""

    stores: Stores
    rough_ranges: Floats
    """A first idea of how widely each objective varies."""
    sums_are_exact: bool
    """Whether the optimum of a sum of several objectives is one to the unit."""
    can_resume: bool
    """Whether a solve that ran out of time goes on where it stopped, when it is asked again."""
    borrows_cores: bool
    """Whether a solve can go on with the cores of idle workers."""

    @property
    def is_gaining(self) -> bool:
        """Whether the solve that last ran out of time would go on, and is on course to end."""

    def worth_dividing(self, workers: int, seconds: float) -> float:
        """Return the age at which a solve is likely to end sooner in branches, on two or more.

        It has taken `seconds` so far.
        """

    def least(
        self, weights: Vector, corners: Corners, deadline: float, bounds: tuple[Vector, ...] = ()
    ) -> Point | None:
        """Return an optimum in a zone, or None if it is empty, or raise.

        With several zones the weights must pick one objective, and the solution need be no optimum.
        With a branch's `bounds`, solutions that break them may be overlooked.
        """

    def divide(
        self, branch: Branch, corners: Corners, seconds: float, count: int | None = None
    ) -> tuple[Branch, ...]:
        """Return branches that have all the solutions of this one, or none if it cannot be done.

        Its solve has taken `seconds` so far, which decides how many they are, unless `count` does.
        """

    def guess(self, weights: Vector, corner: Corners, lead: int, seconds: float) -> None:
        """Look among the neighbours of known solutions for a small sum in the zone."""

    def scout(self, weights: Vector, corner: Corners, seconds: float) -> None:
        """Look anywhere in the zone for solutions with a small sum, with no proof."""

    def whole_weights(self, ranges: Floats) -> Vector:
        """Return positive weights that roughly even out these ranges."""

    def can_combine(self, weights: Vector, corners: Corners) -> bool:
        """Whether `least` is at ease with these weights and zones."""


def proven_empty(weights: Vector, corners: Corners, least: Point | None) -> Corners:
    """Return the boxes that an answer of `Minimiser.least` shows to be empty."""
    if least is None:
        return corners
    if len(corners) > 1:
        return corners[:0]
    return emptied(weights, corners, weighted_sum(weights, least.values))


def emptied(weights: Vector, corners: Corners, floor: int) -> Corners:
    """Return the boxes that are empty if no solution in the zones has a sum below `floor`."""
    if floor >= FAR:
        return corners
    if np.count_nonzero(weights) == 1 and min(weights) >= 0:
        k, boxes = int(np.argmax(weights)), corners.copy()
        boxes[:, k] = np.minimum(boxes[:, k], (floor - 1) // weights[k])
        return boxes
    return corners.compress(
        [weighted_sum(weights, corner) < floor for corner in corners.tolist()], axis=0
    )


def resumable(weights: Vector, corner: Corners, zones: Corners) -> Corners:
    """Return the zone, if any, in which a solve of one objective can go on under a lower cutoff."""
    is_same = ((zones == corner) | np.array(weights, bool)).all(axis=1)
    lowered: Corners = zones[is_same & (zones <= corner).all(axis=1)]
    return lowered[:1]


def weighted_sum(weights: Vector, values: Vector) -> int:
    return sum(weight * value for weight, value in zip(weights, values, strict=True))


def stint(solver: Minimiser, seconds_so_far: float) -> float:
    """Return how long a solve may go on before it pauses to hear from the other workers."""
    return max(_SHORTEST_STINT, _STINT_SHARE * seconds_so_far) if solver.can_resume else math.inf


def before_dividing(
    solver: Minimiser, request: Explore, seconds: float, at_least: float = 0.0
) -> float:
    """Return the seconds after which to divide a solve, for idle workers or for a checkpoint."""
    if not request.idle_peers:
        return request.longest
    return min(
        request.longest, max(solver.worth_dividing(1 + request.idle_peers, seconds), at_least)
    )


def next_try_to_divide(seconds: float) -> float:
    """Return the age for the next try, if one failed at this. An older solve gives it more time."""
    return 2 * seconds
