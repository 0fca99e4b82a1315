"""What the exact layer asks of a back end, and what it hears.

All goals and limits are in whole objective values.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from moipactor.model.form import Floats
from moipactor.solvers.backends.interface import Claim
from moipactor.terms.requests import Tchebycheff
from moipactor.terms.space import FAR, Box, Vector, unit_vector

Aim = Vector | Tchebycheff

Limits = Mapping[Vector, int]
"""For each vector of weights, the most that this weighted sum of the objectives may be."""

Narrowed = tuple[Floats, Floats]
"""New lower and upper bounds for the columns."""


@dataclass(frozen=True, eq=False)
class Query:
    """Minimise `goal` within `limits`. Solutions whose goal is above `cutoff` may be skipped."""

    goal: Aim
    limits: Limits
    cutoff: int | None = None
    narrowed: Narrowed | None = None
    start: Floats | None = None
    """A solution whose goal is just above the cutoff."""
    zones: tuple[Vector, ...] = ()
    """If there are any, a solution must lie below one of these corners too.

    The goal, a single objective, is then raised by how far that corner is below the highest. So
    one cutoff is tight in every zone, but an optimum is not the least value of that objective.
    """
    takes_any: bool = False
    """Whether the first solution met will pass for an optimum."""
    is_guess: bool = False
    branch: tuple[Vector, ...] = ()
    """Solutions that break these bounds, each a column and its range, may be skipped."""


@dataclass(frozen=True, eq=False)
class Reply:
    """A claim, and the unrounded solutions met, in the form's columns. An optimum comes last."""

    claim: Claim
    solutions: tuple[Floats, ...] = ()
    floor: int = -FAR
    """No solution of the query has a smaller goal. It is given only where numbers are small."""

    @property
    def optimum(self) -> Floats | None:
        return self.solutions[-1] if self.claim is Claim.OPTIMAL else None

    @property
    def conclusive(self) -> bool:
        return self.claim in (Claim.OPTIMAL, Claim.EMPTY)


def score(goal: Aim, values: Vector) -> int:
    if isinstance(goal, Tchebycheff):
        terms = zip(goal.weights, values, goal.reference, strict=True)
        return max(weight * (value - reference) for weight, value, reference in terms)
    return sum(weight * value for weight, value in zip(goal, values, strict=True))


def limits_of(box: Box) -> Limits:
    count = len(box.upper)
    # Arithmetic on `FAR` may have moved it a little; no value comes near half of it.
    above = {unit_vector(k, count): y for k, y in enumerate(box.upper) if y < FAR // 2}
    below = {unit_vector(k, count, -1): -y for k, y in enumerate(box.lower) if y > -FAR // 2}
    return above | below


def limited(limits: Limits, goal: Aim, most: int) -> Limits:
    """Return `limits` together with `goal <= most`."""
    if isinstance(goal, Tchebycheff):
        pairs = enumerate(zip(goal.weights, goal.reference, strict=True))
        new = {unit_vector(k, len(goal.weights)): r + most // w for k, (w, r) in pairs}
    else:
        new = {goal: most}
    return {**limits, **{key: min(side, limits.get(key, side)) for key, side in new.items()}}
