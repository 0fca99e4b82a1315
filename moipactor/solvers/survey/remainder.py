"""What the exact search proves about a gap: a point that it has not found is in an open part."""

import time
from collections.abc import Sequence

import numpy as np

from moipactor.model.form import Integers
from moipactor.solvers.survey.chart import Chart
from moipactor.terms.parts import Corners, corners_of, cut
from moipactor.terms.space import FAR, Part

_MOST_COMPARISONS = 4_000_000
_HALVINGS = 10
_WIDEST_GAP = 1e3
_WORTHWHILE = 0.98


def narrow(
    chart: Chart, parts: Sequence[Part], unwanted: Integers, deadline: float
) -> list[Corners]:
    """Give the chart boxes below its worst corners that hold no point left to find. Return them.

    No such point is at or above one of the `unwanted` solutions either.
    """
    boxes = []
    while time.perf_counter() < deadline:
        index = chart.worst(deadline)
        corner, gap = chart.corners[index], min(float(chart.gaps[index]), _WIDEST_GAP)
        if not gap or (pieces := _pieces(chart, corner, parts, unwanted)) is None:
            break
        low, high = 0.0, _WORTHWHILE * gap
        if _is_settled(chart, corner, *pieces):
            high = 0.0
        elif not _is_settled(chart, corner - chart.amounts(high), *pieces):
            break
        for _ in range(_HALVINGS if high else 0):
            middle = (low + high) / 2
            is_settled = _is_settled(chart, corner - chart.amounts(middle), *pieces)
            low, high = (low, middle) if is_settled else (middle, high)
        boxes.append(np.where(corner == FAR, FAR, corner - chart.amounts(high)))
        chart.add_box(boxes[-1])
        if chart.gaps[index] >= gap:
            break
    return boxes


def _pieces(
    chart: Chart, corner: Corners, parts: Sequence[Part], unwanted: Integers
) -> tuple[Corners, Corners] | None:
    """Return the lower and upper ends of the open boxes in a zone, unless they are too many."""
    lowers, uppers = [np.zeros((0, len(corner)), np.int64)], [np.zeros((0, len(corner)), np.int64)]
    room = _MOST_COMPARISONS // (1 + len(chart.empty.boxes) + len(chart.empty.floors))
    for part in parts:
        upper = np.minimum(corners_of(part), corner)
        upper = upper[(upper >= part.lower).all(axis=1)]
        if (room := room - len(upper)) < 0:
            return None
        for vector in unwanted[(unwanted <= corner).all(axis=1)][::-1][:64]:
            upper = cut(upper, vector)
            upper = upper[(upper >= part.lower).all(axis=1)]
        uppers.append(upper[~chart.empty.closes(upper)])
        lowers.append(np.broadcast_to(part.lower, uppers[-1].shape))
    return np.vstack(lowers), np.vstack(uppers)


def _is_settled(chart: Chart, box: Corners, lowers: Corners, uppers: Corners) -> bool:
    uppers = np.minimum(uppers, box)
    return bool(chart.empty.closes(uppers[(uppers >= lowers).all(axis=1)]).all())
