"""Lists of zones. A zone is every objective vector that is `<=` its corner."""

from moipactor.solvers.kernel.jit.native import (
    LANES,
    FloatPointer,
    Lanes,
    choose,
    compiled,
    highest_bit,
    larger,
    largest,
    load,
    splat,
)
from moipactor.solvers.kernel.tree.state import HUGE, Zones


@compiled
def corner_at(corners: Zones, index: int) -> FloatPointer:
    """Return a corner: its coordinate `k` is at `k * LANES`."""
    lane = index & (LANES - 1)
    return corners.data + ((index - lane) * corners.width + lane)


@compiled
def lanes_in_use(corners: Zones, start: int) -> int:
    return (1 << min(corners.count - start, LANES)) - 1


@compiled
def last_block(corners: Zones) -> int:
    """Scans that remove corners run backwards, so that the corner moved in was already seen."""
    return (corners.count - 1) & -LANES


@compiled
def append(corners: Zones, corner: FloatPointer, width: int) -> FloatPointer:
    added = corner_at(corners, corners.count)
    corners.count += 1
    for k in range(width):
        added[k * LANES] = corner[k * LANES]
    return added


@compiled
def remove(corners: Zones, index: int) -> None:
    corners.count -= 1
    hole, last = corner_at(corners, index), corner_at(corners, corners.count)
    for k in range(corners.width):
        hole[k * LANES] = last[k * LANES]


@compiled
def remove_lanes(corners: Zones, start: int, mask: int) -> None:
    while mask:
        lane = highest_bit(mask)
        mask ^= 1 << lane
        remove(corners, start + lane)


@compiled
def levels(corners: Zones, start: int, weights: FloatPointer) -> Lanes:
    """Return the weighted sums of a block of corners."""
    block, sums = corners.data + start * corners.width, splat(0.0)
    for k in range(corners.objectives):
        sums = sums + load(block, k * LANES) * weights[k]
    return sums


@compiled
def lanes_holding(corners: Zones, start: int, point: FloatPointer) -> int:
    block, below = corners.data + start * corners.width, 0
    for k in range(corners.objectives):
        below |= load(block, k * LANES) < point[k]
    return ~below & lanes_in_use(corners, start)


@compiled
def holds(corners: Zones, point: FloatPointer) -> bool:
    start = 0
    while start < corners.count and not lanes_holding(corners, start, point):
        start += LANES
    return start < corners.count


@compiled
def highest(corners: Zones, objective: int) -> float:
    values = nowhere = splat(-HUGE)
    for start in range(0, corners.count, LANES):
        block = load(corners.data + start * corners.width, objective * LANES)
        values = larger(values, choose(lanes_in_use(corners, start), block, nowhere))
    return largest(values)


@compiled
def _drop_contained(corners: Zones) -> None:
    for index in range(corners.count - 1, -1, -1):
        corner = corner_at(corners, index)
        for start in range(0, corners.count, LANES):
            block, below = corners.data + start * corners.width, 0
            if start <= index < start + LANES:
                below = 1 << (index - start)
            for k in range(corners.objectives):
                below |= load(block, k * LANES) < corner[k * LANES]
            if ~below & lanes_in_use(corners, start):
                remove(corners, index)
                break


@compiled
def _is_redundant(hits: Zones, corner: FloatPointer, objective: int) -> bool:
    """Whether another hit is below `corner` on this objective alone, so that its child is larger.

    No hit contains another, so two children never make each other redundant.
    """
    for start in range(0, hits.count, LANES):
        block = hits.data + start * hits.width
        rivals = load(block, objective * LANES) < corner[objective * LANES]
        for k in range(hits.objectives):
            if k != objective:
                rivals &= ~(load(block, k * LANES) < corner[k * LANES])
        if rivals & lanes_in_use(hits, start):
            return True
    return False


@compiled
def cut(corners: Zones, point: FloatPointer, lower: FloatPointer, hits: Zones) -> bool:
    """Take the vectors `>= point` out of the zones, and drop children that fall below `lower`.

    Returns False, with the zones as they were, if there may not be room for the children.
    """
    width = corners.width
    hits.count, hits.width = 0, width
    fits = True
    for start in range(last_block(corners), -1, -LANES):
        mask = lanes_holding(corners, start, point)
        while mask and fits:
            lane = highest_bit(mask)
            mask ^= 1 << lane
            append(hits, corner_at(corners, start + lane), width)
            remove(corners, start + lane)
            needed = corners.count + hits.count * corners.objectives
            fits = hits.count < hits.capacity and needed <= corners.capacity
    if not fits:
        for index in range(hits.count):
            append(corners, corner_at(hits, index), width)
        return False
    _drop_contained(hits)
    for index in range(hits.count):
        parent = corner_at(hits, index)
        for k in range(corners.objectives):
            if point[k] > lower[k] and not _is_redundant(hits, parent, k):
                append(corners, parent, width)[k * LANES] = point[k] - 1.0
    return True
