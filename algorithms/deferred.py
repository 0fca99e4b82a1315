"""Zones that wait at the director, because they lie within a zone that is being searched.

One solution can cut the zones of two actors, and leave one with a piece of the other's. The proof
for the larger zone then covers both. A deferred zone stays open until that proof comes, and is a
job again if the larger zone goes away without one.
"""

from collections.abc import Iterable, Sequence
from operator import le

from moipactor.terms.parts import Corners, corners_of, cut, make_part, within, without
from moipactor.terms.space import Part, Vector


def covering(parts: Iterable[Part], lower: Vector) -> bytes:
    """Return the corners of those parts that reach down to `lower`."""
    return b"".join(part.corners for part in parts if all(map(le, part.lower, lower)))


class Deferred:
    def __init__(self) -> None:
        self.parts: list[Part] = []

    def add(self, part: Part, known: Corners, boxes: Corners) -> None:
        """Take zones that may not yet be cut by the `known` vectors, or closed by these boxes."""
        self.parts.append(part)
        self.learn(known[within(known, corners_of(part))], boxes)

    def learn(self, vectors: Corners, boxes: Corners) -> None:
        parts, self.parts = self.parts, []
        for part in parts:
            corners = corners_of(part)
            for vector in vectors:
                corners = cut(corners, vector)
            corners = corners[(corners >= part.lower).all(axis=1) & ~within(corners, boxes)]
            if len(corners):
                self.parts.append(make_part(part.lower, corners))

    def release(self, searched: Sequence[Part]) -> Part | None:
        """Give out some zones that no longer lie within any that are searched."""
        for at, part in enumerate(self.parts):
            if (free := without(part, covering(searched, part.lower))).corners:
                left = without(part, free.corners)
                self.parts[at : at + 1] = [left] if left.corners else []
                return free
        return None
