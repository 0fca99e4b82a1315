"""What the strategies of one worker have in common: the solutions met, and what is proven empty."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from moipactor.model.form import Flags, Integers
from moipactor.model.sifting import undominated
from moipactor.terms.findings import Findings, unpack_planes, unpack_vectors
from moipactor.terms.parts import Corners, within
from moipactor.terms.space import Point

_FEW = 32
"""So many points are sifted one by one, which spares loading moocore."""


class Solutions:
    """Checked solutions, none of which dominates another. `values` has a row for each point."""

    def __init__(self, objectives: int) -> None:
        self._points: list[Point] = []
        self._values = np.zeros((0, objectives), np.int64)
        self._unsifted: list[Point] = []

    def add(self, points: Iterable[Point]) -> None:
        """Take points. They are sifted only when someone looks, so this costs next to nothing."""
        self._unsifted += points

    @property
    def points(self) -> list[Point]:
        self._sift()
        return self._points

    @property
    def values(self) -> Integers:
        self._sift()
        return self._values

    def within(self, corners: Corners) -> tuple[Point, ...]:
        """Return the points that lie in one of these zones."""
        return tuple(compress(self.points, within(self.values, corners)))

    def best(self, weights: ArrayLike, upper: ArrayLike) -> Point | None:
        """Return the point `<= upper` with the least weighted sum, if there is any."""
        inside = np.flatnonzero((self.values <= np.asarray(upper)).all(axis=1))
        if not len(inside):
            return None
        sums = self._values[inside] @ np.asarray(weights, float)
        return self._points[int(inside[sums.argmin()])]

    def _sift(self) -> None:
        unsifted, self._unsifted = self._unsifted, []
        if len(unsifted) > _FEW:
            values = np.vstack([self._values, [point.values for point in unsifted]])
            self._keep(unsifted, values, undominated(values))
            return
        for point in unsifted:
            if not (self._values <= point.values).all(axis=1).any():
                kept = np.append((self._values < point.values).any(axis=1), True)
                self._keep([point], np.vstack([self._values, point.values]), kept)

    def _keep(self, added: list[Point], values: Integers, kept: Flags) -> None:
        self._points, self._values = list(compress(self._points + added, kept)), values[kept]


class EmptyRegion:
    """Objective vectors that no solution has: boxes below a corner, and all below some planes."""

    def __init__(self, objectives: int) -> None:
        self.boxes = np.zeros((0, objectives), np.int64)
        self.weights = np.zeros((0, objectives))
        self.floors = np.zeros(0)

    def add_box(self, corner: ArrayLike) -> bool:
        """Note that no solution is `<= corner`, and tell whether no other box said so."""
        corner = np.asarray(corner, np.int64)
        if (self.boxes >= corner).all(axis=1).any():
            return False
        self.boxes = np.vstack([self.boxes[(self.boxes > corner).any(axis=1)], corner])
        return True

    def add_plane(self, weights: ArrayLike, floor: float) -> None:
        """Note that every solution has `weights @ y >= floor`, for weights of zero or more."""
        self.weights = np.vstack([self.weights, np.asarray(weights, float)])
        self.floors = np.append(self.floors, floor)

    def learn(self, findings: Findings) -> None:
        for box in unpack_vectors(findings.boxes, self.boxes.shape[1]):
            self.add_box(box)
        for weights, floor in unpack_planes(findings.planes, self.boxes.shape[1]):
            self.add_plane(weights, floor)

    def closes(self, corners: Corners) -> Flags:
        """Tell which zones are wholly empty."""
        closed = np.zeros(len(corners), bool)
        step = max(1, 2**18 // max(1, len(self.boxes), len(self.floors)))
        for start in range(0, len(corners), step):
            block = corners[start : start + step]
            fits = block[:, :1] <= self.boxes[:, 0]
            for k in range(1, corners.shape[1]):
                fits &= block[:, k : k + 1] <= self.boxes[:, k]
            rounding = 2.0**-48 * np.abs(block) @ self.weights.T
            below = block @ self.weights.T + rounding < self.floors
            closed[start : start + step] = fits.any(axis=1) | below.any(axis=1)
        return closed


@dataclass(frozen=True)
class Stores:
    solutions: Solutions
    empty: EmptyRegion

    @classmethod
    def for_objectives(cls, count: int) -> "Stores":
        return cls(Solutions(count), EmptyRegion(count))
