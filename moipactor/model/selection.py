"""Keep the part of a front that lies within bounds, and what is still proven about that part."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from moipactor.model.front import Front, signs_of
from moipactor.model.objective_options import Bound
from moipactor.model.point import FrontPoint
from moipactor.model.rational import Exact


def inside(front: Front, bounds: Sequence[Bound]) -> list[FrontPoint]:
    signs = signs_of(front.senses).tolist()
    return [
        point
        for point in front
        if all(_allows(b, signs[b.objective] * point.exact[b.objective]) for b in bounds)
    ]


def within_after(
    plans: Front, kept: list[FrontPoint], bounds: Sequence[Bound]
) -> list[Fraction] | None:
    """Return how well `kept` matches the non-dominated points within the bounds, if that is known.

    Such a point may have been matched only by a plan just outside them. It then lies above that
    plan's corner, which a plan that is kept has to match instead.
    """
    if plans.within is None:
        return None
    amounts = [Fraction(str(amount)) for amount in plans.within]
    if not any(amounts) or len(kept) == len(plans):
        return amounts
    signs, staying = signs_of(plans.senses).tolist(), set(map(id, kept))
    inner = _minimised(kept, signs)
    outer = _minimised([plan for plan in plans if id(plan) not in staying], signs)
    inner_floats, outer_floats = np.array(inner, float), np.array(outer, float)
    ranges = np.maximum(np.ptp(plans.points, axis=0), np.finfo(float).eps)
    widened = amounts
    for plan in outer:
        corner = [value - amount for value, amount in zip(plan, amounts, strict=True)]
        for floor in (bound for bound in bounds if not bound.is_cap):
            corner[floor.objective] = max(corner[floor.objective], Fraction(floor.limit))
        if not all(_allows(cap, corner[cap.objective]) for cap in bounds if cap.is_cap):
            continue
        floats = np.array(corner, float)
        rival = outer[((outer_floats - floats) / ranges).max(axis=1).argmin()]
        if all(a <= b for a, b in zip(rival, corner, strict=True)):
            continue  # all that lies above this corner is dominated
        if not kept:
            return None
        match = inner[((inner_floats - floats) / ranges).max(axis=1).argmin()]
        widened = [max(w, a - b) for w, a, b in zip(widened, match, corner, strict=True)]
    return widened


def _minimised(points: list[FrontPoint], signs: list[int]) -> list[list[Fraction]]:
    return [[sign * y for sign, y in zip(signs, point.exact, strict=True)] for point in points]


def _allows(bound: Bound, value: Exact) -> bool:
    if value == bound.limit:
        return not bound.strict
    return (value < bound.limit) == bound.is_cap
