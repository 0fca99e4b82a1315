"""What a run found and proved: the data that a `Result` offers and that the outputs write.

Points are ordered by their exact values, never by floats. Nothing here reads a solution, and every
member works on a front without points.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from enum import StrEnum
from fractions import Fraction
from functools import cached_property
from typing import Any, Self, overload

import numpy as np
from numpy.typing import NDArray

from moipactor.model.point import FrontPoint
from moipactor.model.problem import Problem, own_names


class Status(StrEnum):
    """How a run ended. Each member is equal to its name in lower case."""

    COMPLETE = "complete"
    APPROXIMATE = "approximate"
    PARTIAL = "partial"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"

    def __repr__(self) -> str:
        return repr(self.value)


class Front:
    """A sequence of `FrontPoint`s, lexicographically best first, in the model's units and senses.

    `plans` are given only where they are not simply the points, and then include them. `within`
    is a proof about the plans: every solution of the model is matched by one that is at most that
    much worse in each objective. It is zero by default for a complete front.
    """

    def __init__(
        self,
        *,
        status: Status | str,
        objective_names: Sequence[str],
        senses: Sequence[str],
        points: Iterable[FrontPoint],
        stats: Mapping[str, Any],
        plans: Iterable[FrontPoint] | None = None,
        within: Iterable[Fraction | float] | None = None,
        certified: bool = False,
        conflict: Sequence[str] = (),
        bound: Sequence[str] = (),
        resolution: Mapping[str, float | str] | None = None,
        message: str = "",
        problem: Problem | None = None,
        variable_names: Sequence[str] = (),
    ) -> None:
        self.status = Status(status)
        self.objective_names = tuple(objective_names)
        self.senses = tuple(senses)
        self.variable_names = tuple(variable_names) if problem is None else own_names(problem)
        self.stats = dict(stats)
        if within is None and self.status is Status.COMPLETE:
            within = [0] * len(self.senses)
        self.within = rounded_up(within)
        self.certified = certified
        self.conflict = tuple(conflict)
        self.bound = tuple(bound)
        self.resolution = dict(resolution or {})
        self.message = message
        self._problem = problem
        self._points = _best_first(list(points), self.senses)
        self._plans = None if plans is None else _best_first(list(plans), self.senses)

    def __len__(self) -> int:
        return len(self._points)

    def __iter__(self) -> Iterator[FrontPoint]:
        return iter(self._points)

    @overload
    def __getitem__(self, index: int) -> FrontPoint: ...

    @overload
    def __getitem__(self, index: slice) -> list[FrontPoint]: ...

    def __getitem__(self, index: int | slice) -> FrontPoint | list[FrontPoint]:
        try:
            return self._points[index]
        except IndexError:
            size = f"this {self.status} result has {len(self):,}"
            raise IndexError(f"there is no point {index}: {size}, counted from 0") from None

    @cached_property
    def points(self) -> NDArray[Any]:
        """A read-only array with one row for each point: integers if all are whole, or floats."""
        points = np.array([point.values for point in self._points])
        if points.dtype.kind != "i":
            points = points.astype(np.float64)
        points = points.reshape(len(self), len(self.senses))
        points.flags.writeable = False
        return points

    @property
    def plans(self) -> Self:
        """The best solutions known, proven or not, as a result of their own.

        This is the result itself, except after an exact run that was stopped.
        """
        return self if self._plans is None else self._all_plans

    @cached_property
    def _all_plans(self) -> Self:
        return self._with(self._plans or [], None)

    def _with(self, points: list[FrontPoint], plans: list[FrontPoint] | None) -> Self:
        """Return a copy with other points and plans, both in order already."""
        other = copy(self)
        other._points, other._plans = points, plans
        for cached in ("points", "_all_plans"):
            vars(other).pop(cached, None)
        return other

    @property
    def gap(self) -> float | None:
        """The largest `within` as a share of its objective's range over the plans.

        It is None while nothing bounds it, and infinite if that range is zero.
        """
        if self.within is None:
            return None
        if self.status is Status.COMPLETE or not any(self.within):
            return 0.0
        if not len(self.plans):
            return None
        ranges = np.ptp(self.plans.points, axis=0).tolist()
        pairs = zip(self.within, ranges, strict=True)
        return max(amount / extent if extent else math.inf for amount, extent in pairs if amount)

    @property
    def ideal(self) -> NDArray[Any] | None:
        """The best value of each objective among the points, or None without points."""
        return self._corner(lowest="min")

    @property
    def nadir(self) -> NDArray[Any] | None:
        """The worst value of each objective among the points, or None without points."""
        return self._corner(lowest="max")

    def _corner(self, lowest: str) -> NDArray[Any] | None:
        if not self._points:
            return None
        low, high = self.points.min(axis=0), self.points.max(axis=0)
        return np.asarray(np.where([sense == lowest for sense in self.senses], low, high))


def signs_of(senses: Sequence[str]) -> NDArray[np.int64]:
    """Return the factors that turn each objective into one to minimise."""
    return np.array([1 if sense == "min" else -1 for sense in senses], np.int64)


def rounded_up(given: Iterable[Fraction | float] | None) -> tuple[int | float, ...] | None:
    """Return plain numbers that promise no more than those given; None if one is infinite."""
    amounts = [math.inf] if given is None else list(given)
    if not all(map(math.isfinite, amounts)):
        return None
    rounded: list[int | float] = []
    for amount in amounts:
        nearest = float(amount)
        if isinstance(amount, Fraction) and Fraction(repr(nearest)) < amount:
            nearest = math.nextafter(nearest, math.inf)
        rounded.append(math.ceil(amount) if nearest.is_integer() else nearest)
    return tuple(rounded)


def _best_first(points: list[FrontPoint], senses: Sequence[str]) -> list[FrontPoint]:
    # Comparing fractions is slow, so each objective is brought to one denominator. The sort is
    # stable, so the objective sorted last decides first.
    order = list(range(len(points)))
    for objective, sense in reversed(list(enumerate(senses))):
        values = [point.exact[objective] for point in points]
        keys = [value.numerator for value in values]
        denominators = [value.denominator for value in values]
        if (scale := math.lcm(*set(denominators))) > 1:
            keys = [key * scale // below for key, below in zip(keys, denominators, strict=True)]
        order.sort(key=keys.__getitem__, reverse=sense == "max")
    return [points[index] for index in order]
