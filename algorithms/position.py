"""Where a recursive search stands, and what it may take from a peer (Theorem 2).

The search runs one loop inside another. The loop at level `k`, down to 2, looks for the front of
the first `k` objectives of its permutation, lowering its bound on the `k`th. Each open loop is a
`Level`, and every level keeps one rule:

    A feasible vector that is within the bounds of the level around it, but not within its own,
    is matched or beaten on those `k` objectives by a reported point. None of these points is
    above `peak`, and `peak` is within the bounds on the other objectives.

A position therefore says all that has been proven and in what context. It serves as the bound
message, where being late or repeated does no harm, and as the state to resume from.
"""

from dataclasses import replace

from moipactor.terms.messages import Message, message
from moipactor.terms.parts import make_part
from moipactor.terms.space import FAR, Part, Vector


@message
class Level(Message):
    """One open loop: its bounds on every objective, and the maxima of the points behind them."""

    upper: Vector
    peak: Vector


@message
class Position(Message):
    """A search for the front of the first `free` objectives in `order`; the rest break ties.

    `levels` runs from the outermost loop inwards, and is empty once the search has ended.
    A loop stops when its bound falls below `lower`. With one free objective there is one solve.
    """

    order: Vector
    free: int
    lower: Vector
    levels: tuple[Level, ...]


def no_peak(objectives: int) -> Vector:
    """Return the maxima of no points."""
    return (-FAR,) * objectives


def start(order: Vector, free: int, lower: Vector, upper: Vector | None = None) -> Position:
    level = Level(upper or (FAR,) * len(order), no_peak(len(order)))
    return Position(order, free, lower, (level,))


def highest(a: Vector, b: Vector) -> Vector:
    return tuple(map(max, a, b))


def lowest(a: Vector, b: Vector) -> Vector:
    return tuple(map(min, a, b))


def with_value(vector: Vector, objective: int, value: int) -> Vector:
    return (*vector[:objective], value, *vector[objective + 1 :])


def agreement(a: Vector, b: Vector) -> int:
    """Return the number of final places in which two permutations agree."""
    return next((j for j in range(len(a)) if a[-1 - j] != b[-1 - j]), len(a))


def adopt(own: Position, peer: Position) -> tuple[Position, int]:
    """Return `own` with all that Theorem 2 allows from `peer`, and the number of bounds taken.

    Both search the whole problem. The outermost bounds hold for everyone. Those of the next level
    hold only where both loops are on the same objective at the same bound, and so on inwards.
    The peer's maxima come with its bounds, since the points they skip are never seen here.
    """
    levels, taken = list(own.levels), 0
    for depth, theirs in enumerate(peer.levels):
        if depth == len(levels):
            levels.append(Level(levels[-1].upper, no_peak(len(own.order))))
        mine = levels[depth]
        if tighter := sum(b < a for a, b in zip(mine.upper, theirs.upper, strict=True)):
            taken += tighter
            levels[depth] = Level(lowest(mine.upper, theirs.upper), highest(mine.peak, theirs.peak))
            _narrow_inner_levels(levels, depth, own.order)
        objective = own.order[-1 - depth]
        if objective != peer.order[-1 - depth]:
            break
        if levels[depth].upper[objective] != theirs.upper[objective]:
            break
    return (replace(own, levels=tuple(levels)) if taken else own), taken


def _narrow_inner_levels(levels: list[Level], depth: int, order: Vector) -> None:
    """Pass new bounds inwards. A loop that rests on a point which they exclude starts afresh."""
    for inner in range(depth + 1, len(levels)):
        upper, peak = lowest(levels[inner].upper, levels[depth].upper), levels[inner].peak
        if any(peak[objective] > upper[objective] for objective in order[-inner:]):
            del levels[inner:]
            return
        levels[inner] = Level(upper, peak)


def open_part(position: Position) -> Part:
    """Return what is left of an unfinished search of the whole problem.

    Behind an inner level's bounds, only vectors below its peak on an outer objective remain.
    """
    levels = position.levels
    corners = {levels[-1].upper}
    for depth in range(1, len(levels)):
        for objective in position.order[-depth:]:
            below_peak = levels[depth].peak[objective] - 1
            if below_peak >= position.lower[objective]:
                corners.add(with_value(levels[depth - 1].upper, objective, below_peak))
    return make_part(position.lower, sorted(corners))
