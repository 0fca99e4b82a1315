"""Where a better solution than the plans may still lie, and by how much.

The vectors that no plan matches are the zones below the plans' corners. So every solution is
matched to within `w` exactly if no solution is `<= corner - w`, for each corner. A corner's *gap*
is a share `t` such that this is proven for `w = floor(t * scale)`.

A plan is cut out of the zones only once it lies in the worst of them. Leaving plans out never
understates a gap, so the chart is true at every moment and a huge front costs what it must.
"""

import math
import time

import numpy as np

from moipactor.model.form import Flags, Floats, Integers
from moipactor.solvers.stores import EmptyRegion
from moipactor.terms.findings import Findings, unpack_planes, unpack_vectors
from moipactor.terms.parts import Corners, cut
from moipactor.terms.space import FAR, Vector

_MOST_ENTRIES = 400_000
"""Corners times objectives squared, which is what one cut costs. Further plans are left out."""

_BLOCK = 1 << 16
_ROUNDING = 2.0**-46


def scale_of(values: Integers, counted: Flags) -> Floats:
    """Return the ranges of these plans, with a stand-in where a range is nothing but noise."""
    ranges, sizes = np.ptp(values, axis=0), np.abs(values).max(axis=0) * counted
    scale: Floats = np.where(ranges > 1e-6 * sizes + counted, ranges, 1e-3 * sizes)
    return scale.clip(1.0)


class Chart:
    """Solutions below `lower` are not wanted, so that region counts as empty here."""

    def __init__(self, lower: Vector) -> None:
        self._count = count = len(lower)
        self.corners: Corners = np.full((1, count), FAR)
        self.gaps = np.full(1, np.inf)
        self.scale = np.ones(count)
        self.empty = EmptyRegion(count)
        self._waiting = np.zeros((0, count), np.int64)
        self._placed: set[Vector] = set()
        self._proven: set[Vector] = set()
        for k in np.flatnonzero(np.array(lower) > -FAR):
            self.add_box(np.where(np.arange(count) == k, lower[k] - 1, FAR))

    @property
    def is_full(self) -> bool:
        return len(self.corners) * self._count**2 > _MOST_ENTRIES

    def learn(self, findings: Findings) -> None:
        self.add_plans(np.array([plan.values for plan in findings.plans], np.int64))
        self.add_proven(unpack_vectors(findings.proven, self._count))
        for box in unpack_vectors(findings.boxes, self._count):
            self.add_box(box)
        for weights, floor in unpack_planes(findings.planes, self._count):
            self.add_plane(weights, floor)

    def add_plans(self, vectors: Integers) -> None:
        self._waiting = np.vstack([self._waiting, vectors.reshape(-1, self._count)])

    def add_proven(self, vectors: Integers) -> None:
        """Take non-dominated vectors: plans, with nothing below them."""
        fresh = set(map(tuple, vectors.tolist()))
        self._proven |= fresh
        self.add_plans(vectors)
        for vector in fresh & self._placed:
            self._close_below(vector)

    def add_box(self, box: Integers) -> None:
        if self.empty.add_box(box):
            self.gaps = np.minimum(self.gaps, self._box_gaps(self.corners, box[None]))

    def add_plane(self, weights: Floats, floor: float) -> None:
        self.empty.add_plane(weights, floor)
        gaps = self._plane_gaps(self.corners, weights[None], np.array([floor]))
        self.gaps = np.minimum(self.gaps, gaps)

    def rescale(self, scale: Floats) -> None:
        """Measure gaps as shares of this positive scale from now on."""
        if (scale != self.scale).any():
            self.scale = scale
            self.gaps = self.gaps_of(self.corners)

    def gaps_of(self, corners: Corners) -> Floats:
        empty, gaps = self.empty, np.full(len(corners), np.inf)
        step = max(1, _BLOCK // max(1, len(empty.boxes), len(empty.floors)))
        for start in range(0, len(corners), step):
            block = corners[start : start + step]
            gaps[start : start + step] = np.minimum(
                self._box_gaps(block, empty.boxes),
                self._plane_gaps(block, empty.weights, empty.floors),
            )
        return gaps

    def distances(self, corners: Corners, other: Corners | Vector) -> Floats:
        return np.asarray((np.abs(corners - np.asarray(other)) / self.scale).max(axis=1))

    def amounts(self, gap: float) -> Integers:
        """Return the `w` of a finite gap."""
        amounts: Integers = np.floor(np.minimum(gap * (1 + _ROUNDING) * self.scale, FAR / 2))
        return amounts.astype(np.int64)

    def worst(self, deadline: float = math.inf) -> int:
        """Return the corner with the largest gap. Time permitting, no plan lies in its zone."""
        while self.gaps.max() > 0 and time.perf_counter() < deadline:
            if not self.split(int(self.gaps.argmax())):
                break
        return int(self.gaps.argmax())

    def largest_gap(self, deadline: float = math.inf) -> float:
        index = self.worst(deadline)
        return float(self.gaps[index])

    def tightened(self, amounts: Integers, deadline: float) -> Integers:
        """Return amounts that hold as these do, each lowered as far as the others allow."""
        halfway = (time.perf_counter() + deadline) / 2
        for plan in self._waiting[: _BLOCK // 16]:
            if self.is_full or time.perf_counter() > halfway:
                break
            self._place(plan)
        for k in np.argsort(self._slack(amounts)).tolist():
            low, doubted = -1, self.corners
            while amounts[k] - low > max(1, amounts[k] // 256) and time.perf_counter() < deadline:
                trial = amounts.copy()
                trial[k] = (low + amounts[k]) // 2
                if len(still_open := doubted[~self.empty.closes(doubted - trial)]):
                    low, doubted = trial[k], still_open
                else:
                    amounts = trial
        return amounts

    def _slack(self, amounts: Integers) -> list[int]:
        """Count for each objective the worst corners that halving its amount would leave open."""
        worst = self.corners[np.argsort(-self.gaps)[:64]]
        halves = amounts - np.diag(amounts // 2)
        return [int((~self.empty.closes(worst - half)).sum()) for half in halves]

    def split(self, index: int) -> bool:
        """Cut out the plan that lies deepest in this zone, and tell whether there was one."""
        if self.is_full:
            return False
        corner = self.corners[index]
        inside = self._waiting[:, 0] <= corner[0]
        for k in range(1, self._count):
            inside &= self._waiting[:, k] <= corner[k]
        if not inside.any():
            return False
        plans = self._waiting[inside]
        self._place(plans[((corner - plans) / self.scale).min(axis=1).argmax()])
        return True

    def _place(self, plan: Integers) -> None:
        if len(self._waiting) < _BLOCK // 64:
            self._waiting = self._waiting[(self._waiting < plan).any(axis=1)]
        kept = self.gaps[(plan > self.corners).any(axis=1)]
        self.corners = cut(self.corners, plan)
        self.gaps = np.append(kept, self.gaps_of(self.corners[len(kept) :]))
        self._placed.add(vector := tuple(plan.tolist()))
        if vector in self._proven:
            self._close_below(vector)

    def holds_plan(self, corner: Corners) -> bool:
        return bool((self._waiting <= corner).all(axis=1).any())

    def _close_below(self, vector: Vector) -> None:
        for box in vector - np.eye(self._count, dtype=np.int64):
            self.add_box(box)

    def _box_gaps(self, corners: Corners, boxes: Corners) -> Floats:
        gaps = np.zeros((len(corners), len(boxes)))
        for k, extent in enumerate(self.scale):
            np.maximum(gaps, (corners[:, k, None] - boxes[:, k]) / extent, out=gaps)
        return self._finite(gaps.min(axis=1, initial=np.inf))

    def _plane_gaps(self, corners: Corners, weights: Floats, floors: Floats) -> Floats:
        if not len(floors):
            return np.full(len(corners), np.inf)
        excess = corners @ weights.T - floors + _ROUNDING * (np.abs(corners) @ weights.T)
        shares = excess / (weights @ self.scale)
        best = np.arange(len(corners)), shares.argmin(axis=1)
        excess, share, weights = excess[best], np.maximum(shares[best], 0), weights[best[1]]
        # Amounts are whole: round all of them down, and let any one objective make up the rest.
        amounts = np.floor(share[:, None] * self.scale)
        rest = excess * (1 + _ROUNDING) - (weights * amounts).sum(axis=1)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            alone = np.where(weights > 0, amounts + np.floor(rest[:, None] / weights) + 1, np.inf)
        together = share + weights.sum(axis=1) / (weights @ self.scale)
        gaps = np.maximum(np.minimum((alone / self.scale).min(axis=1), together), share)
        return self._finite(np.where(excess < 0, 0.0, gaps))

    def _finite(self, gaps: Floats) -> Floats:
        """Return infinity for the gaps that only stand for an absent bound."""
        return np.where(gaps * self.scale.max() < FAR / 64, gaps, np.inf)
