"""How much of the region a stopped search has left open."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from moipactor.terms.parts import Corners, corners_of
from moipactor.terms.space import Part, Vector

SAMPLES = 4000
FEWEST_SAMPLES = 100
COMPARISONS = 60_000_000
"""Roughly what the estimate may cost. With very many corners it takes fewer samples."""


def open_share(parts: Sequence[Part], found: Sequence[Vector]) -> float:
    """Estimate the share of the box spanned by `found` that is in a part and not dominated.

    The sample is seeded. With fewer than two points there is no box, and all counts as open.
    """
    if len(found) < 2:
        return 1.0
    vectors = np.array(found, np.int64)
    size = vectors.size + sum(len(part.corners) for part in parts) // 8
    count = min(SAMPLES, max(FEWEST_SAMPLES, COMPARISONS // size))
    low, high = vectors.min(axis=0), vectors.max(axis=0)
    sample = np.random.default_rng(0).integers(low, high, (count, len(low)), endpoint=True)
    undominated = sample[~_below_any(-sample, -vectors)]
    closed = undominated
    for part in parts:
        inside = (closed >= part.lower).all(axis=1) & _below_any(closed, corners_of(part))
        closed = closed[~inside]
    return (len(undominated) - len(closed)) / count


def _below_any(vectors: Corners, corners: Corners) -> NDArray[np.bool_]:
    flags = np.zeros(len(vectors), bool)
    for start in range(0, len(corners), 1024):
        block = corners[start : start + 1024]
        below = np.ones((len(vectors), len(block)), bool)
        for k in range(vectors.shape[1]):
            below &= vectors[:, k, None] <= block[:, k]
        flags |= below.any(axis=1)
    return flags
