"""What is open of one part, with solutions that are not yet proven cut out of it as well.

Such a *candidate* is non-dominated once no open zone holds a vector that dominates it. Until
then it stays within the part that others see, so that nothing is lost with this process, unless
it is handed over to a caller that keeps candidates.
"""

import numpy as np

from moipactor.model.form import Flags
from moipactor.solvers.stores import EmptyRegion
from moipactor.terms.findings import Findings, pack_vectors
from moipactor.terms.parts import Corners, corners_of, cut, make_part, within
from moipactor.terms.space import Part, Point, Vector


class Frontier:
    """`zones` may hold points that are not yet met. `outline` is the part as others see it."""

    def __init__(self, part: Part, resolution: Vector, empty: EmptyRegion) -> None:
        self.lower, self._resolution, self._empty = part.lower, np.array(resolution), empty
        corners = corners_of(part)
        self.outline = self.zones = corners[(corners >= part.lower).all(axis=1)]
        self.candidates: dict[Vector, Point] = {}
        self.proven: list[Point] = []
        self.zones_closed = 0
        self._emptied: list[Corners] = []

    @property
    def rest(self) -> Part:
        assert len(self.zones) or not self.candidates, "a candidate would be lost"
        return make_part(self.lower, self.outline if len(self.zones) else [])

    def accept(self, point: Point) -> None:
        """Take a point that is proven non-dominated."""
        self.proven.append(point)
        self.leave_out(point.values)

    def leave_out(self, values: Vector) -> None:
        """Drop all that a non-dominated vector accounts for."""
        reach = values - self._resolution
        is_plain = self.zones is self.outline
        self.outline = self._cut(self.outline, reach)
        if is_plain:
            self.zones = self.outline
        else:
            self._cut_zones(reach)

    def adopt(self, point: Point) -> None:
        """Take a solution within one of the zones. There must be no resolution."""
        values = np.array(point.values)
        if (values < self.lower).any():  # It is another part's, but dominates some of this one.
            self.outline = self._cut(self.outline, values)
            self._cut_zones(values)
        else:
            self._cut_zones(values, point)

    def close(self, boxes: Corners) -> None:
        """Drop the zones within these empty boxes."""
        self._emptied.append(boxes)
        self._drop(within(self.outline, boxes), within(self.zones, boxes))

    def close_known(self) -> None:
        """Drop every zone that the store knows to be empty."""
        are_empty = self._empty.closes(self.zones)
        self._emptied.append(self.zones[are_empty])
        self._drop(self._empty.closes(self.outline), are_empty)

    def findings(self, with_candidates: bool) -> Findings:
        """Return the boxes found empty since the last call. It can hand over candidates too."""
        plans = tuple(self.candidates.values()) if with_candidates else ()
        if plans:
            steps = np.eye(len(self.lower), dtype=np.int64)
            below = (self._values()[:, None] - steps).reshape(-1, len(self.lower))
            self._emptied.append(below[self._empty.closes(below)])
            self.outline = self.zones = self.zones[(self.zones >= self.lower).all(axis=1)]
            self.candidates = {}
        boxes, self._emptied = self._emptied, []
        return Findings(plans, boxes=b"".join(map(pack_vectors, boxes)))

    def give_away(self, corners: Corners) -> None:
        """Drop the zones within these corners unproven. The candidates must be handed over."""
        self.outline = self.zones = self.zones[~within(self.zones, corners)]

    def blocking_oldest(self, zones: Corners) -> Corners:
        """Return those of the zones that stand between the oldest candidate and its proof."""
        blocking: Corners = zones[_threatens(zones, self._values()[:1])[0]]
        return blocking

    def _drop(self, from_outline: Flags, from_zones: Flags) -> None:
        is_plain, gone = self.zones is self.outline, self.zones[from_zones]
        self.zones_closed += len(gone)
        self.outline = self.outline[~from_outline]
        self.zones = self.outline if is_plain else self.zones[~from_zones]
        self._release(gone)

    def _cut_zones(self, values: Corners, candidate: Point | None = None) -> None:
        for beaten in self._values()[(self._values() >= values).all(axis=1)].tolist():
            del self.candidates[tuple(beaten)]
        if candidate is not None:
            self.candidates[candidate.values] = candidate
        # A zone that only looks like a child of the cut may be found empty on the way.
        gone = self.zones[(self.zones >= values).all(axis=1) | _adjoin(self.zones, values)]
        self.zones = self._cut(self.zones, values, self._values())
        self._release(gone)

    def _cut(self, corners: Corners, point: Corners, guarded: Corners | None = None) -> Corners:
        """Cut the point out. Keep the children that may hold a wanted point, or beat a guarded."""
        corners = cut(corners, point)
        kept = np.asarray((corners >= self.lower).all(axis=1))
        if guarded is not None and not kept.all():
            kept[~kept] = _threatens(corners[~kept], guarded).any(axis=0)
        children = kept & _adjoin(corners, point)
        kept[children] = ~self._empty.closes(corners[children])
        self._emptied.append(corners[children & ~kept])
        left: Corners = corners[kept]
        return left

    def _release(self, gone: Corners) -> None:
        """Accept the candidates that only these zones still put in doubt."""
        if not self.candidates:
            return
        suspects = self._values()[_threatens(gone, self._values()).any(axis=1)]
        for values in suspects[~_threatens(self.zones, suspects).any(axis=1)]:
            self.proven.append(self.candidates.pop(tuple(values.tolist())))
            self.outline = self._cut(self.outline, values)

    def _values(self) -> Corners:
        return np.array(list(self.candidates), np.int64).reshape(-1, len(self.lower))


def _adjoin(corners: Corners, point: Corners) -> Flags:
    return np.asarray((corners == point - 1).any(axis=1))


def _threatens(corners: Corners, points: Corners) -> Flags:
    """Tell, for each point and zone, whether the zone holds the point less one unit somewhere."""
    shortfall = np.zeros((len(points), len(corners)), np.int64)
    for k in range(corners.shape[1]):
        shortfall += np.clip(points[:, k : k + 1] - corners[:, k], 0, 2)
    return shortfall <= 1
