"""Array views of `Part`, and the geometry of local upper bounds."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from moipactor.terms.space import FAR, Part, Vector

Corners = NDArray[np.int64]


def make_part(lower: Vector, corners: ArrayLike) -> Part:
    return Part(lower, np.asarray(corners, "<i8").tobytes())


def corners_of(part: Part) -> Corners:
    """Return a read-only array with one row for each corner."""
    return np.frombuffer(part.corners, "<i8").reshape(-1, len(part.lower))


def within(vectors: Corners, corners: Corners) -> NDArray[np.bool_]:
    """Tell which vectors lie at or below one of a few corners."""
    return np.asarray(np.any((vectors[:, None] <= corners).all(axis=2), axis=1))


def raised(part: Part, lower: Vector) -> Part:
    """Return what is left of a part at or above `lower`."""
    lower = tuple(map(max, lower, part.lower))
    if lower == part.lower:
        return part
    corners = corners_of(part)
    return make_part(lower, corners[(corners >= lower).all(axis=1)])


def lowered(part: Part, objective: int, value: int) -> Part:
    """Return what is left of a part at or below a value of one objective.

    With up to three objectives, none of the zones that were cut short lies within another.
    """
    corners = corners_of(part)
    is_cut = corners[:, objective] >= value
    short = corners[is_cut]
    short[:, objective] = value
    if len(part.lower) <= 3 and len(short):
        others = np.delete(short, objective, axis=1)
        order = np.lexsort(others.T)[::-1]
        best = np.maximum.accumulate(others[order, 0])
        short = short[order[np.r_[True, best[1:] > best[:-1]]]]
    return make_part(part.lower, np.vstack([corners[~is_cut], short]))


def without(part: Part, packed_corners: bytes) -> Part:
    """Return the part less the zones that lie wholly within one of these."""
    if not packed_corners:
        return part
    corners, others = corners_of(part), corners_of(Part(part.lower, packed_corners))
    return make_part(part.lower, corners[~within(corners, others)])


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


def are_ends(zones: Corners) -> NDArray[np.bool_]:
    """Tell which zones limit just one objective, and so lie at an end of the front."""
    return np.asarray((zones < FAR // 2).sum(axis=1) == 1)
