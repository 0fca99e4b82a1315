"""Array views of `Part`, and the geometry of local upper bounds."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from moipactor.terms.space import Part, Vector

Corners = NDArray[np.int64]


def make_part(lower: Vector, corners: ArrayLike) -> Part:
    return Part(lower, np.asarray(corners, "<i8").tobytes())


def corners_of(part: Part) -> Corners:
    """Return a read-only array with one row for each corner."""
    return np.frombuffer(part.corners, "<i8").reshape(-1, len(part.lower))


def within(vectors: Corners, corners: Corners) -> NDArray[np.bool_]:
    """Tell which vectors lie at or below one of a few corners."""
    return np.asarray(np.any((vectors[:, None] <= corners).all(axis=2), axis=1))


def cut(corners: Corners, point: ArrayLike) -> Corners:
    """Return corners for the same region without the vectors `>= point`.

    Each corner above the point gives way to one child for each objective, unless that child
    lies within another corner (Klamroth, Lacour and Vanderpooten, 2015).
    """
    point = np.asarray(point)
    hit = (point <= corners).all(axis=1)
    if not hit.any():
        return corners
    kept = corners[~hit]
    pieces = [kept]
    for k, value in enumerate(point):
        children = corners[hit]
        children[:, k] = value - 1
        children = np.unique(children, axis=0)
        rivals = np.vstack([children, kept[kept[:, k] == value - 1]])
        pieces.append(children[[(child <= rivals).all(axis=1).sum() == 1 for child in children]])
    return np.vstack(pieces)
