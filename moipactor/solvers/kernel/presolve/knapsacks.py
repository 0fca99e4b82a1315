"""Cuts from single rows: lifted covers and mixed-integer rounding, in whole numbers throughout."""

from moipactor.solvers.kernel.jit.native import FloatPointer, compiled, round_down
from moipactor.solvers.kernel.presolve.level import extent
from moipactor.solvers.kernel.presolve.state import ENDLESS, Knapsack, Separation

SHALLOW = 0.01  # a cut that lies nearer to the point is not worth a row
WHOLE = 1e-6

_LARGEST = 2.0**38  # for a row's terms together, so that all products below are exact
_LONGEST_COVER = 256
_DIVISORS = 8


@compiled
def _depth(sack: Knapsack, side: float) -> float:
    """Return the square of how far the point lies beyond the cut, or a negative number."""
    excess, squares = -side, 1e-30
    for item in range(sack.count):
        excess += sack.cut[item] * sack.z[item]
        squares += sack.cut[item] * sack.cut[item] * (abs(sack.z[item]) > WHOLE)
    return excess * abs(excess) / squares


@compiled
def keep_cut(work: Separation, side: float) -> None:
    """Keep `knapsack.cut @ z <= side`, written in columns, if it is deep enough and fits."""
    sack, draft, end = work.knapsack, work.draft, work.start[work.count]
    depth, size = _depth(sack, side), 0.0
    if (
        depth < SHALLOW * SHALLOW
        or work.count == work.capacity
        or end + sack.count > work.term_capacity
    ):
        return
    for item in range(sack.count):
        column, value = sack.column[item], sack.cut[item] * sack.way[item]
        side += value * (draft.lower[column] if sack.way[item] > 0.0 else draft.upper[column])
        size += abs(value) * extent(draft, column)
        work.column[end], work.value[end] = column, value
        end += value != 0.0
    if size <= _LARGEST:
        work.upper[work.count] = side
        work.count += 1
        work.start[work.count] = end


@compiled
def _width(work: Separation, item: int) -> float:
    column = work.knapsack.column[item]
    return work.draft.upper[column] - work.draft.lower[column]


@compiled
def _flip(work: Separation, item: int) -> None:
    """Measure an item from its other bound."""
    sack, width = work.knapsack, _width(work, item)
    sack.room -= sack.weight[item] * width
    sack.way[item], sack.weight[item] = -sack.way[item], -sack.weight[item]
    sack.z[item] = width - sack.z[item]


@compiled
def _read_row(work: Separation, row: int, sign: float, side: float) -> bool:
    """Take `sign * row <= side` with positive weights. Returns whether a cut may come of it."""
    sack, draft, rows = work.knapsack, work.draft, work.draft.rows
    sack.count, sack.room, size, largest, is_fractional = 0, side, 0.0, 0.0, False
    for at in range(rows.start[row], rows.start[row + 1]):
        item, column, value = sack.count, rows.column[at], sign * rows.value[at]
        sack.count += 1
        sack.column[item], sack.way[item], sack.weight[item] = column, 1.0, value
        sack.z[item] = work.x[column] - draft.lower[column]
        sack.room -= value * draft.lower[column]
        if value < 0.0:
            _flip(work, item)
        size, largest = size + abs(value) * extent(draft, column), max(largest, abs(value))
        is_fractional |= abs(sack.z[item] - round_down(sack.z[item] + 0.5)) > WHOLE
    return is_fractional and largest > 1.0 and size + abs(side) <= _LARGEST and sack.room >= 0.0


@compiled
def _sort(sack: Knapsack, count: int, key: FloatPointer) -> None:
    """Put the first `count` of the order in descending order of their keys."""
    for end in range(1, count):
        item, at = sack.order[end], end
        while at and key[sack.order[at - 1]] < key[item]:
            sack.order[at] = sack.order[at - 1]
            at -= 1
        sack.order[at] = item


@compiled
def _find_cover(work: Separation, by_weight: bool) -> int:
    """Put first in the order some two-valued items that do not fit together. Returns how many."""
    sack, count, size, weight = work.knapsack, 0, 0, 0.0
    for item in range(sack.count):
        if sack.z[item] > WHOLE and _width(work, item) == 1.0 and count < _LONGEST_COVER:
            sack.key[item] = (sack.z[item] - 1.0) / (sack.weight[item] if by_weight else 1.0)
            sack.order[count] = item
            count += 1
    _sort(sack, count, sack.key)
    while size < count and weight <= sack.room:
        weight += sack.weight[sack.order[size]]
        size += 1
    if weight <= sack.room:
        return 0
    for at in range(size - 1, -1, -1):
        if weight - sack.weight[sack.order[at]] > sack.room:
            weight -= sack.weight[sack.order[at]]
            size -= 1
            sack.order[at] = sack.order[size]
    return size


@compiled
def _lift_cover(work: Separation, size: int) -> None:
    """Give every item a weight in the cover's cut, as Letchford and Souli (2019) do.

    The `heavy` largest items of the cover are cut down to one weight, at which it just fits. An
    item then counts for as many items of the cover as it outweighs, the largest first.
    """
    sack, rest, heavy = work.knapsack, 0.0, 1
    _sort(sack, size, sack.weight)
    for at in range(1, size):
        rest += sack.weight[sack.order[at]]
    while heavy < size and sack.room - rest < heavy * sack.weight[sack.order[heavy]]:
        rest -= sack.weight[sack.order[heavy]]
        heavy += 1
    for item in range(sack.count):
        # Everything is multiplied by `heavy`, which keeps it whole.
        left, count = heavy * sack.weight[item], 0
        while count < size:
            left -= sack.room - rest if count < heavy else heavy * sack.weight[sack.order[count]]
            if left <= 0.0:
                break
            count += 1
        sack.cut[item] = count * (_width(work, item) == 1.0)
    for at in range(heavy, size):
        sack.cut[sack.order[at]] = 1.0


@compiled
def _round_by(sack: Knapsack, divisor: float) -> float:
    """Set the cut that rounding the row gives, once divided by `divisor`. Returns its side."""
    quotient = round_down(sack.room / divisor)
    remainder = sack.room - quotient * divisor
    for item in range(sack.count):
        times = round_down(sack.weight[item] / divisor)
        beyond = sack.weight[item] - times * divisor - remainder
        sack.cut[item] = (divisor - remainder) * times + max(beyond, 0.0)
    return (divisor - remainder) * quotient


@compiled
def _is_inside(work: Separation, item: int) -> bool:
    return WHOLE < work.knapsack.z[item] < _width(work, item) - WHOLE


@compiled
def _cut_by_rounding(work: Separation) -> None:
    """Try some divisors, and then the other bound for some items (Marchand and Wolsey, 2001)."""
    sack, best, best_depth, tried = work.knapsack, 0.0, 0.0, 0
    for item in range(sack.count):
        if 2.0 * sack.z[item] > _width(work, item):
            _flip(work, item)
    for item in range(sack.count):
        if tried < _DIVISORS and _is_inside(work, item):
            sack.order[tried], divisor = item, abs(sack.weight[item])
            tried += 1
            for _ in range(3):
                depth = _depth(sack, _round_by(sack, divisor))
                if depth > best_depth:
                    best, best_depth = divisor, depth
                divisor = max(round_down(divisor / 2.0), 1.0)
    for at in range(tried if best else 0):
        _flip(work, sack.order[at])
        depth = _depth(sack, _round_by(sack, best))
        if depth > best_depth:
            best_depth = depth
        else:
            _flip(work, sack.order[at])
    if best:
        keep_cut(work, _round_by(sack, best))


@compiled
def cut_knapsacks(work: Separation, count: int) -> None:
    """Look for cuts in each of the first `count` rows."""
    rows = work.draft.rows
    for turn in range(2 * count):
        row, sign = turn >> 1, 1.0 if turn & 1 else -1.0
        side = rows.upper[row] if turn & 1 else -rows.lower[row]
        if rows.exact[row] and side < ENDLESS and _read_row(work, row, sign, side):
            before = work.count
            for by_weight in range(2):
                size = _find_cover(work, by_weight != 0) if work.count == before else 0
                if size:
                    _lift_cover(work, size)
                    keep_cut(work, size - 1.0)
            _cut_by_rounding(work)
