"""A few plans that stand for many."""

import numpy as np

from moipactor.model.form import Floats, Integers

_HALVINGS = 14


def choose_spread(values: Integers, count: int) -> list[int]:
    """Return up to `count` rows that match all others as closely as we can find.

    The best in each objective is among them, if that leaves room for any more.
    """
    if len(values) <= count:
        return list(range(len(values)))
    order = np.lexsort(values.T[::-1])
    scaled = (values[order] - values.min(axis=0)) / np.maximum(np.ptp(values, axis=0), 1)
    ends = list(dict.fromkeys(scaled.argmin(axis=0).tolist()))
    if count < len(ends):
        ends = [int(scaled.max(axis=1).argmin())]
    chosen = _filled(scaled, ends, count)
    low, high = 0.0, float(_misses(scaled, chosen).max())
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if cover := _cover(scaled, ends, middle, count):
            chosen, high = cover, middle
        else:
            low = middle
    return sorted(order[_filled(scaled, chosen, count)].tolist())


def largest_miss(values: Integers, chosen: list[int], scale: Floats) -> float:
    """Return the share of the scale to within which the chosen rows match every row."""
    return float(_misses((values - values.min(axis=0)) / scale, chosen).max())


def _misses(scaled: Floats, chosen: list[int]) -> Floats:
    misses = np.full(len(scaled), np.inf)
    for index in chosen:
        misses = np.minimum(misses, (scaled[index] - scaled).max(axis=1))
    return misses


def _filled(scaled: Floats, chosen: list[int], count: int) -> list[int]:
    """Add the row that is matched worst, again and again."""
    chosen, misses = list(chosen), _misses(scaled, chosen)
    while len(chosen) < count:
        chosen.append(int(misses.argmax()))
        misses = np.minimum(misses, _misses(scaled, chosen[-1:]))
    return chosen


def _cover(scaled: Floats, ends: list[int], miss: float, count: int) -> list[int] | None:
    """Match the first unmatched row by the last that can: the best way, with two objectives."""
    chosen, unmatched = list(ends), scaled[_misses(scaled, ends) > miss]
    while len(unmatched):
        if len(chosen) == count:
            return None
        chosen.append(int(np.flatnonzero((scaled - unmatched[0]).max(axis=1) <= miss)[-1]))
        unmatched = unmatched[(scaled[chosen[-1]] - unmatched).max(axis=1) > miss]
    return chosen
