"""K-PPM, the parallel partitioning method of Dhaenens, Lemesre and Talbi, in three stages.

It is built as Pettersson and Ozlen describe it (INFORMS Journal on Computing 32(2), 2020).

1. Find the ideal and nadir points, from the fronts that leave out one objective. Each of those
   is found by K-PPM too, so every subset of the objectives is solved, the smallest first.
2. Lay an even grid over all objectives but the first, and minimise the first under the upper
   corner of each cell. That gives well-spread points.
3. Split the range at those points, and search each remaining box with AIRA.

No point is lost: a vector above the nadir on one objective is matched or beaten by a point of the
front without that objective. Within the range, a box is dropped only if a known point dominates
all of it, or if all of it would dominate that point, which makes it empty.

As in EPP, a box's lower edges stop the search but constrain no solve, so no point found is
dominated. The solves do not depend on the number of workers.
"""

from collections.abc import Iterator
from functools import reduce
from itertools import combinations, product

from moipactor.algorithms.position import highest, with_value
from moipactor.algorithms.protocol import Algorithm, Setup
from moipactor.algorithms.recursion import Recursion
from moipactor.algorithms.stages import SavedStage, Search, StagedDirector, Subfront, even_ranges
from moipactor.errors import InputError
from moipactor.terms.space import FAR, Box, Vector

GRID_STEPS = 3
MOST_OBJECTIVES = 6
"""Subsets, cells and boxes each grow exponentially with the number of objectives."""


class KppmDirector(StagedDirector):
    """Subsets of one size take two stages: one for their grids, one for their boxes."""

    def __init__(self, setup: Setup, saved: SavedStage | None) -> None:
        if setup.objectives > MOST_OBJECTIVES:
            raise InputError(
                f"kppm takes at most {MOST_OBJECTIVES} objectives, because it solves every subset "
                f"of them, and this model has {setup.objectives}; zones takes any number"
            )
        super().__init__(setup, saved, last_stage=2 * (setup.objectives - 1))

    def plan(self, stage: int) -> Iterator[Search]:
        size = (stage + 3) // 2
        for objectives in combinations(range(self.setup.objectives), size):
            yield from self._cells(objectives) if stage % 2 else self._boxes(objectives)

    def _nadir(self, objectives: Vector) -> Vector:
        smaller = combinations(objectives, len(objectives) - 1)
        return reduce(highest, (self.subfronts[subset].peak for subset in smaller))

    def _cells(self, objectives: Vector) -> Iterator[Search]:
        nadir = self._nadir(objectives)
        self.subfronts[objectives] = Subfront(objectives, nadir)
        tops = [
            [top for _, top in even_ranges(self.least(k), nadir[k], GRID_STEPS)]
            if k in objectives[1:]
            else [FAR]
            for k in range(self.setup.objectives)
        ]
        for upper in product(*tops):
            yield self.search(objectives, 1, self.setup.lower, upper)

    def _boxes(self, objectives: Vector) -> Iterator[Search]:
        nadir, every = self._nadir(objectives), range(self.setup.objectives)
        if any(self.least(k) > nadir[k] for k in objectives):
            return
        upper = tuple(nadir[k] if k in objectives else FAR for k in every)
        boxes = [Box(tuple(map(self.least, every)), upper)]
        anchors = self.subfronts[objectives].anchors
        for anchor in anchors:
            boxes = [piece for box in boxes for piece in _split(box, anchor, objectives)]
        for box in boxes:
            if not any(_settles(anchor, box, objectives) for anchor in anchors):
                yield self.search(objectives, len(objectives), box.lower, box.upper)


def _split(box: Box, point: Vector, objectives: Vector) -> list[Box]:
    """Cut a box that holds `point` into its orthants; leave any other box whole."""
    pieces = [box]
    if all(box.lower[k] <= point[k] <= box.upper[k] for k in objectives):
        for k in objectives:
            if box.lower[k] < point[k]:
                below = [Box(b.lower, with_value(b.upper, k, point[k] - 1)) for b in pieces]
                above = [Box(with_value(b.lower, k, point[k]), b.upper) for b in pieces]
                pieces = below + above
    return pieces


def _settles(point: Vector, box: Box, objectives: Vector) -> bool:
    """Whether a non-dominated point shows that the box holds nothing new."""
    return all(point[k] <= box.lower[k] for k in objectives) or all(
        box.upper[k] <= point[k] for k in objectives
    )


ALGORITHM = Algorithm(KppmDirector, Recursion)
