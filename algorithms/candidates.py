"""Solutions that the open region is already cut by, though they are not yet proven.

Every non-dominated point is found, or is a candidate, or lies in an open part. So a candidate
that nothing known dominates is non-dominated as soon as no open part can dominate it. Either no
such part reaches down to it, or the boxes one unit below it are all *settled*: they are
proven empty.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from moipactor.terms.findings import pack_vectors, unpack_vectors
from moipactor.terms.messages import Message, message
from moipactor.terms.parts import Corners, make_part, within
from moipactor.terms.space import Part, Point, Vector


@message
class SavedCandidates(Message):
    """The vectors `found`, and each candidate with the corners of its unsettled boxes."""

    found: bytes = b""
    points: tuple[Point, ...] = ()
    doubts: tuple[bytes, ...] = ()


class Candidates:
    def __init__(self, objectives: int, saved: SavedCandidates) -> None:
        self._count = objectives
        self._found = [unpack_vectors(saved.found, objectives)]
        self.proven_count = len(self._found[0])
        self._doubts = {
            point: unpack_vectors(boxes, objectives)
            for point, boxes in zip(saved.points, saved.doubts, strict=True)
        }

    @property
    def points(self) -> list[Point]:
        return list(self._doubts)

    @property
    def known(self) -> Corners:
        """The values of the proven points and of the candidates."""
        self._found = [np.vstack(self._found)]
        return np.vstack([self._found[0], *(point.values for point in self._doubts)])

    def note_found(self, vectors: Corners) -> None:
        """Take the values of proven points."""
        self._found.append(vectors)
        self.proven_count += len(vectors)
        self._drop_dominated(vectors)

    def add(self, point: Point) -> None:
        values = np.array([point.values])
        if not within(self.known, values).any():
            self._drop_dominated(values)
            self._doubts[point] = values - np.eye(self._count, dtype=np.int64)

    def settle(self, boxes: Corners) -> None:
        if len(boxes):
            self._doubts = {p: left[~within(left, boxes)] for p, left in self._doubts.items()}

    def release(self, open_parts: Iterable[Part]) -> Sequence[Point]:
        """Return the candidates that are now proven."""
        lowers = {part.lower for part in open_parts}
        proven = [
            point
            for point, doubts in self._doubts.items()
            if not (len(doubts) and any(_reaches(lower, point.values) for lower in lowers))
        ]
        for point in proven:
            del self._doubts[point]
            self._found.append(np.array([point.values]))
        self.proven_count += len(proven)
        return proven

    def as_parts(self) -> list[Part]:
        return [make_part(point.values, [point.values]) for point in self._doubts]

    def save(self) -> SavedCandidates:
        doubts = tuple(map(pack_vectors, self._doubts.values()))
        return SavedCandidates(pack_vectors(np.vstack(self._found)), tuple(self._doubts), doubts)

    def _drop_dominated(self, vectors: Corners) -> None:
        for point in self.points:
            if (vectors <= point.values).all(axis=1).any():
                del self._doubts[point]


def _reaches(lower: Vector, values: Vector) -> bool:
    return all(least <= value for least, value in zip(lower, values, strict=True))
