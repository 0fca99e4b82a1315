"""The zone search, one zone at a time, for any solver that answers `Optimise`.

The open region is kept as corners (local upper bounds). In a corner, the first objective is
minimised and ties are broken by the sum of the others. The solve has no lower bound, so its
point is non-dominated in the whole model, and its optimum proves a box empty, which closes every
corner within that box unsolved (Tamby and Vanderpooten, 2021).

That alone would creep along the front from one end. So the first solves are a survey: each
objective in turn, and then the parts of zones below evenly scattered targets.
"""

import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from moipactor.solvers.interface import OutOfTimeError
from moipactor.terms.parts import Corners, corners_of, cut, make_part
from moipactor.terms.requests import Explore, Explored, Optimise, Optimum
from moipactor.terms.space import FAR, Box, Point, Vector

_SURVEY_SOLVES = 32
_SURVEY_PERIOD = 16
"""After the survey, one solve in this many still goes to a target."""

_REMEMBERED_BOXES = 2048


class Explorer:
    """Answers `Explore` for one model, keeping the boxes proven empty from call to call."""

    def __init__(self, optimise: Callable[[Optimise], Optimum], objectives: int) -> None:
        self._optimise = optimise
        self._count = objectives
        self._empty = np.zeros((0, objectives), np.int64)
        self._best = np.full(objectives, FAR)
        self._worst = np.full(objectives, -FAR)
        self._turn = 0

    def explore(self, request: Explore) -> Explored:
        """Search for about `request.seconds`, and for one solve at least."""
        deadline = time.monotonic() + request.seconds
        lower, resolution = request.part.lower, np.array(request.resolution)
        corners = corners_of(request.part)
        corners = corners[(corners >= lower).all(axis=1)]
        for values in request.known:
            self._see(values)
            corners = self._cut(corners, values - resolution, lower)
        points: list[Point] = []
        solves = 0
        while len(corners) and not (solves and time.monotonic() >= deadline):
            box, minimised = self._next_solve(corners, lower)
            if self._is_empty(box):
                corners = corners[~_within(corners, self._empty)]
                continue
            try:
                optimum = self._optimise(_lexicographic(box, minimised))
            except OutOfTimeError:
                break
            self._turn += 1
            solves += max(1, optimum.ips)
            corners = corners[(corners > self._learn(box, minimised, optimum.point)).any(axis=1)]
            if optimum.point is not None:
                points.append(optimum.point)
                corners = self._cut(corners, optimum.point.values - resolution, lower)
        return Explored(tuple(points), make_part(lower, corners), solves)

    def _cut(self, corners: Corners, point: Corners, lower: Vector) -> Corners:
        """Cut the point out, and keep the children that may still hold a wanted one."""
        corners = cut(corners, point)
        is_child = (corners == point - 1).any(axis=1)
        children = corners[is_child & (corners >= lower).all(axis=1)]
        return np.vstack([corners[~is_child], children[~_within(children, self._empty)]])

    def _see(self, values: Vector) -> None:
        self._best, self._worst = np.minimum(self._best, values), np.maximum(self._worst, values)

    def _is_empty(self, box: Corners) -> bool:
        return bool((self._empty >= box).all(axis=1).any())

    def _learn(self, box: Corners, minimised: int, point: Point | None) -> Corners:
        """Remember and return the box that a solve has proven empty."""
        empty = box.copy()
        if point is not None:
            self._see(point.values)
            empty[minimised] = point.values[minimised] - 1
        # The oldest boxes lie below the ends of the front, and close the most corners.
        ends, later = self._empty[: self._count], self._empty[self._count :]
        later = later[(later > empty).any(axis=1)][-_REMEMBERED_BOXES:]
        self._empty = np.vstack([ends, later, empty])
        return empty

    def _next_solve(self, corners: Corners, lower: Vector) -> tuple[Corners, int]:
        """Choose a corner, or a box within one, and the objective to minimise there."""
        if self._turn < self._count or self._best[0] == FAR:
            minimised = self._turn % self._count
            others = np.delete(corners, minimised, axis=1).sum(axis=1, dtype=float)
            return corners[others.argmax()], minimised
        floor = np.maximum(self._best, lower)
        surveying = self._turn < _SURVEY_SOLVES or self._turn % _SURVEY_PERIOD == 0
        if surveying and (box := self._below_target(corners, floor)) is not None:
            return box, 0
        projection = np.log(np.maximum(corners - floor, 0)[:, 1:] + 1.0).sum(axis=1)
        return corners[projection.argmax()], 0

    def _below_target(self, corners: Corners, floor: Corners) -> Corners | None:
        """Return the open box below this turn's target for all objectives but the first."""
        span = np.maximum(np.minimum(self._worst, corners.max(axis=0)) - floor, 0)
        # Multiples of independent irrational numbers fill a cube evenly (Weyl).
        shares = self._turn * 2 ** (np.arange(self._count) / self._count) % 1
        box: Corners = floor + (shares * span).astype(np.int64)
        above = (corners[:, 1:] >= box[1:]).all(axis=1)
        if not above.any():
            return None
        box[0] = corners[above, 0].max()
        return None if self._is_empty(box) else box


def _lexicographic(box: Corners, minimised: int) -> Optimise:
    count = len(box)
    first = tuple(int(k == minimised) for k in range(count))
    stages = (first, tuple(1 - weight for weight in first))
    return Optimise(Box((-FAR,) * count, tuple(box.tolist())), stages[:count])


def _within(corners: Corners, boxes: Corners) -> NDArray[np.bool_]:
    """Flag the corners that lie within one of the boxes."""
    inside = np.zeros(len(corners), bool)
    step = max(1, 2**18 // max(1, len(boxes)))
    for start in range(0, len(corners), step):
        block = corners[start : start + step]
        fits = block[:, :1] <= boxes[:, 0]
        for k in range(1, corners.shape[1]):
            fits &= block[:, k : k + 1] <= boxes[:, k]
        inside[start : start + step] = fits.any(axis=1)
    return inside
