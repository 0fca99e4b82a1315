"""The space of objective values. All are minimised and whole, and bounds are inclusive."""

from moipactor.terms.messages import Message, message

FAR = 2**62
"""Stands for "no bound": `FAR` above, `-FAR` below."""

Vector = tuple[int, ...]


def unit_vector(k: int, count: int, sign: int = 1) -> Vector:
    return tuple(sign * (j == k) for j in range(count))


@message
class Point(Message):
    """An objective vector and a checked solution that gives it, opaque to algorithms."""

    values: Vector
    solution: bytes


@message
class Box(Message):
    """The objective vectors `y` with `lower <= y <= upper`."""

    lower: Vector
    upper: Vector


@message
class Part(Message):
    """A piece of the unexplored region: every `y >= lower` that is `<=` one of the corners.

    `corners` holds little-endian int64 values, one row of objectives after another.
    """

    lower: Vector
    corners: bytes
