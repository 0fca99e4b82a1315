"""What the solutions met so far suggest about a front's shape. This decides speed alone."""

import numpy as np

from moipactor.model.form import Flags, Floats
from moipactor.solvers.strategies.minimiser import Minimiser
from moipactor.terms.parts import Corners
from moipactor.terms.space import FAR, Point, Vector, unit_vector

_NEARBY_POINTS, _WIDEST_GAP = 12, 6.0
"""A zone can pass for empty only if it is at most so many times as wide as the gaps nearby."""

_FEW_VALUES = 4


def goals_for_looks(corner: Corners, values: Corners) -> tuple[Vector, ...]:
    """Return the objectives that could find an end of a zone, the likeliest first."""
    room = corner - values.min(axis=0, initial=FAR)
    return tuple(unit_vector(k, len(corner)) for k in np.argsort(-room).tolist() if room[k])


class Bearings:
    """`lead` is the objective that plain steps minimise, and `points` counts the proven ones."""

    def __init__(self, solver: Minimiser) -> None:
        self._solver, self._count = solver, len(solver.rough_ranges)
        self.lead = self.points = 0
        self._least, self._greatest = np.full(self._count, np.inf), np.full(self._count, -np.inf)

    @property
    def _values(self) -> Corners:
        return self._solver.stores.solutions.values

    @property
    def ranges(self) -> Floats:
        values = self._values
        return np.ptp(values, axis=0) + 1.0 if len(values) > 1 else self._solver.rough_ranges

    def note(self, point: Point) -> None:
        self.points += 1
        self._least = np.minimum(self._least, point.values)
        self._greatest = np.maximum(self._greatest, point.values)

    def choose_lead(self, resolution: Vector, heeds_candidates: bool) -> None:
        """Take the objective with the most values, as it has the fewest ties."""
        steps = self._solver.rough_ranges
        if heeds_candidates and len(self._values) > 2:
            steps = np.sqrt(steps * self.ranges)
        elif self.points > 2:
            steps = np.sqrt(steps * (self._greatest - self._least + 1))
        steps = steps / np.add(resolution, 1)
        if steps.max() > 1.5 * steps[self.lead]:
            self.lead = int(steps.argmax())

    def lead_in(self, corner: Corners) -> int:
        """Return the lead, unless it has hardly a value left in this zone and another has many."""
        if not len(values := self._values):
            return self.lead
        rooms = np.minimum(corner, values.max(axis=0)) - values.min(axis=0) + 1.0
        room = rooms[self.lead] if corner[self.lead] < FAR // 2 else np.inf
        is_cramped = 0 < room <= _FEW_VALUES and rooms.max() > _FEW_VALUES * room
        return int(rooms.argmax()) if is_cramped else self.lead

    def first_in_line(self, zones: Corners, lower: Vector) -> Corners:
        """With two objectives a part is divided across the first, and its owner keeps the top."""
        return zones[zones[:, 0].argmax()] if self._count == 2 else self.widest(zones, lower)

    def widest(self, zones: Corners, lower: Vector) -> Corners:
        """Return the zone whose solve is likely to prove the largest box empty."""
        extents = np.delete(np.maximum(zones - self._floor(lower), 0), self.lead, axis=1)
        widest: Corners = zones[np.log(extents + 1.0).sum(axis=1).argmax()]
        return widest

    def other_goals(self, weights: Vector, corner: Corners) -> tuple[Vector, ...]:
        return tuple(goal for goal in goals_for_looks(corner, self._values) if goal != weights)

    def nearest_first(self, zones: Corners, first: Corners) -> Corners:
        """The zone that is still to be walked through is adjacent, however far its lead reaches."""
        distances = np.delete(np.abs(zones - first) / self.ranges, self.lead, axis=1)
        ordered: Corners = zones[np.argsort(distances.sum(axis=1))]
        return ordered

    def even_weights(self, corners: Corners) -> Vector:
        """Return weights that even out how far the front is likely to reach within these zones."""
        beside = self._values[(self._values <= corners.max(axis=0) + 1).all(axis=1)]
        extents = np.ptp(beside, axis=0) + 1.0 if len(beside) > 1 else self.ranges
        return self._solver.whole_weights(extents)

    def are_narrow(self, corners: Corners) -> Flags:
        """Tell which zones are near the first, and hardly wider than the gaps there."""
        values, ranges = self._values, self.ranges
        if len(values) < 2:
            return np.zeros(len(corners), bool)
        distances = (np.abs(corners[:, None] - values) / ranges).sum(axis=2)
        nearby = values[np.argsort(distances[0])[:_NEARBY_POINTS]] / ranges
        gaps = np.sort(np.abs(nearby[:, None] - nearby).sum(axis=2), axis=1)[:, 1]
        widest = _WIDEST_GAP * np.median(gaps)
        is_narrow = distances.min(axis=1) <= widest
        is_narrow &= (np.abs(corners - corners[0]) / ranges).sum(axis=1) <= widest * len(corners)
        return np.asarray(is_narrow & (corners.max(axis=1) < FAR // 2))

    def scattered_box(self, turn: int, zones: Corners, lower: Vector) -> Corners | None:
        """Return the open box below one of a series of evenly scattered targets, if it has one."""
        floor, count = self._floor(lower), self._count
        greatest = self._values.max(axis=0, initial=-FAR // 4)
        span = np.maximum(np.minimum(greatest, zones.max(axis=0)) - floor, 0)
        # Multiples of independent irrational numbers fill a cube evenly (Weyl).
        shares = turn * 2 ** (np.arange(1, count + 1) / (count + 1)) % 1
        box: Corners = floor + (shares * span).astype(np.int64)
        box[self.lead] = -FAR
        if not (above := (zones >= box).all(axis=1)).any():
            return None
        box[self.lead] = zones[above, self.lead].max()
        return box

    def _floor(self, lower: Vector) -> Corners:
        values = self._values
        floor: Corners = np.maximum(lower, values.min(axis=0) if len(values) else 0)
        return floor
