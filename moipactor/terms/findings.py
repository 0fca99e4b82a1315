"""What is known of a front short of proving its points: plans, and regions with no solution."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from moipactor.terms.messages import Message, message
from moipactor.terms.space import Point


@message
class Findings(Message):
    """Facts about the whole model, so they may be merged in any order, and any may be lost.

    The tables hold little-endian numbers, one row after another.
    """

    plans: tuple[Point, ...] = ()
    """Checked solutions."""
    proven: bytes = b""
    """Non-dominated vectors (int64), whose solutions the coordinator has."""
    boxes: bytes = b""
    """Corners (int64) at or below which there is no solution."""
    planes: bytes = b""
    """Weights and then a floor (float64): every solution has `weights @ y >= floor`."""

    def __bool__(self) -> bool:
        return bool(self.plans or self.proven or self.boxes or self.planes)


NO_FINDINGS = Findings()


def merged(findings: Sequence[Findings]) -> Findings:
    return Findings(
        tuple(plan for each in findings for plan in each.plans),
        b"".join(each.proven for each in findings),
        b"".join(each.boxes for each in findings),
        b"".join(each.planes for each in findings),
    )


def pack_vectors(vectors: ArrayLike) -> bytes:
    return np.asarray(vectors, "<i8").tobytes()


def unpack_vectors(packed: bytes, objectives: int) -> NDArray[np.int64]:
    return np.frombuffer(packed, "<i8").reshape(-1, objectives)


def pack_planes(weights: ArrayLike, floors: ArrayLike) -> bytes:
    return np.column_stack([np.asarray(weights), np.asarray(floors)]).astype("<f8").tobytes()


def unpack_planes(packed: bytes, objectives: int) -> list[tuple[NDArray[np.float64], float]]:
    table = np.frombuffer(packed, "<f8").reshape(-1, objectives + 1)
    return list(zip(table[:, :-1], table[:, -1].tolist(), strict=True))
