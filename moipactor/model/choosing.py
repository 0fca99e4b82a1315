"""Pick one point of a front by a stated preference.

Objectives are compared by *regret*: how far a value is from the best among the points, as a share
of the way to the worst. Floats find the few candidates, and exact values decide among them. A tie
goes to the smaller sum of regrets, and then to the earlier point.
"""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moipactor.errors import InputError
from moipactor.model.front import Front, signs_of
from moipactor.model.objective_options import objective_named, read_number
from moipactor.model.rational import Exact

Amounts = Mapping[str, float | str]


def choose(
    front: Front,
    weights: Amounts | None = None,
    target: Amounts | None = None,
    priorities: Sequence[str] | None = None,
    slack: Amounts | None = None,
) -> int:
    if priorities is not None and (weights is not None or target is not None):
        raise InputError("priorities cannot be combined with weights or a target")
    if slack is not None and priorities is None:
        raise InputError("slack needs priorities: it says how much of each may be given up")
    if not len(front):
        advice = "; choose among its plans instead" if len(front.plans) else ""
        raise InputError(f"this {front.status} result has no point to choose{advice}")
    table = _Table(front)
    if priorities is not None:
        return _by_priority(front, table, priorities, slack or {})
    factors = {} if weights is None else _weights(front, weights)
    if target is not None:
        return _by_target(table, _numbers(front, "target", target), factors)
    if factors:
        return table.gentlest(table.least(table.points, np.sum, factors, table.best))
    return table.balanced(table.points, table.best.keys())


class _Table:
    """The exact values of the points, with every objective minimised."""

    def __init__(self, front: Front) -> None:
        self._front = front
        self.points = np.arange(len(front))
        self.signs: list[int] = signs_of(front.senses).tolist()
        self._floats = front.points * np.array(self.signs, np.float64)
        self.best: dict[int, Exact] = {}
        self._ranges = []
        for k, column in enumerate(self._floats.T):
            self.best[k] = min(self.exact(np.flatnonzero(column == column.min()), k))
            worst = max(self.exact(np.flatnonzero(column == column.max()), k))
            self._ranges.append(worst - self.best[k])

    def exact(self, points: NDArray[Any], objective: int) -> list[Fraction]:
        return [self.signs[objective] * self._front[i].exact[objective] for i in points.tolist()]

    def balanced(self, points: NDArray[Any], objectives: Iterable[int]) -> int:
        """Return the point whose worst regret in these objectives is least."""
        return self.gentlest(self.least(points, np.max, dict.fromkeys(objectives, 1), self.best))

    def gentlest(self, points: NDArray[Any]) -> int:
        return int(self.least(points, np.sum, dict.fromkeys(self.best, 1), self.best)[0])

    def least(
        self,
        points: NDArray[Any],
        combine: Any,
        weights: Mapping[int, Exact],
        origin: Mapping[int, Exact],
    ) -> NDArray[Any]:
        """Return those of `points` that minimise the weighted regrets, measured from `origin`."""
        # An objective on which all points agree can decide nothing.
        scales = {k: weight / self._ranges[k] for k, weight in weights.items() if self._ranges[k]}
        if not scales:
            return points
        values = self._floats[points][:, list(scales)]
        factors, starts = (np.array([float(x[k]) for k in scales]) for x in (scales, origin))
        scores = combine((values - starts) * factors, axis=1)
        rounding = 1e-14 * ((np.abs(values).max(axis=0) + np.abs(starts)) @ factors)
        near = points[scores <= scores.min() + rounding]
        terms = [[(y - origin[k]) * scales[k] for y in self.exact(near, k)] for k in scales]
        exact = combine(np.array(terms, object), axis=0)
        return np.asarray(near[exact == exact.min()])


def _by_target(table: _Table, target: dict[int, Exact], weights: dict[int, Exact]) -> int:
    aims = {k: table.signs[k] * value for k, value in target.items()}
    # Beating the target is worth nothing while other objectives could gain instead.
    if others := table.best.keys() - aims.keys():
        points = table.points
        for k, aim in aims.items():
            points = points[[value <= aim for value in table.exact(points, k)]]
        if len(points):
            factors = {k: weights.get(k, 1) for k in others}
            return table.gentlest(table.least(points, np.max, factors, table.best))
    factors = {k: weights.get(k, 1) for k in aims}
    return table.gentlest(table.least(table.points, np.max, factors, aims))


def _by_priority(front: Front, table: _Table, priorities: Sequence[str], slack: Amounts) -> int:
    names = [priorities] if isinstance(priorities, str) else priorities
    if not isinstance(names, Sequence) or not names:
        raise InputError(f"priorities lists objectives, as in {list(front.objective_names)}")
    order = [objective_named(front.objective_names, name, "priorities") for name in names]
    if len(set(order)) < len(order):
        raise InputError("priorities names an objective twice")
    allowances = _by_objective(front, "slack", slack)
    if unranked := allowances.keys() - set(order):
        name = front.objective_names[min(unranked)]
        raise InputError(f"slack: '{name}' is not among the priorities")
    points = table.points
    for k in order:
        values = table.exact(points, k)
        best = min(values)
        limit = best + _allowance(front.objective_names[k], allowances.get(k, 0), best)
        points = points[[value <= limit for value in values]]
    return table.balanced(points, table.best.keys() - set(order) or order[-1:])


def _allowance(name: str, given: float | str, best: Exact) -> Exact:
    is_share = isinstance(given, str) and given.strip().endswith("%")
    amount = read_number(str(given).strip()[:-1] if is_share else given)
    if amount is None or amount < 0:
        raise InputError(f"slack: '{name}' has {given!r}, not a number >= 0 or a share like '2%'")
    return abs(Fraction(best)) * amount / 100 if is_share else amount


def _weights(front: Front, given: Amounts) -> dict[int, Exact]:
    weights = _numbers(front, "weights", given)
    if min(weights.values()) < 0 or not any(weights.values()):
        raise InputError(
            "weights must be 0 or more, and not all 0; the senses are already allowed for"
        )
    return weights


def _numbers(front: Front, argument: str, given: Amounts) -> dict[int, Exact]:
    numbers = {}
    for k, amount in _by_objective(front, argument, given).items():
        if (number := read_number(amount)) is None:
            name = front.objective_names[k]
            raise InputError(f"{argument}: '{name}' has {amount!r}, which is not a finite number")
        numbers[k] = number
    if not numbers:
        raise InputError(f"{argument} names no objective")
    return numbers


def _by_objective(front: Front, argument: str, given: Amounts) -> dict[int, float | str]:
    names = front.objective_names
    if not hasattr(given, "items"):
        raise InputError(f"{argument} maps objectives to numbers, as in {{{names[0]!r}: 2}}")
    return {objective_named(names, name, argument): amount for name, amount in given.items()}
