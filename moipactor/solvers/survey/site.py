"""A corner that is being worked on, and what a move on it is."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from moipactor.model.form import Floats
from moipactor.solvers.survey.field import Field
from moipactor.solvers.survey.linear import LpSolver
from moipactor.solvers.survey.program import SurveyGoal, SurveyProgram
from moipactor.terms.parts import Corners
from moipactor.terms.space import FAR, Point

TIE_WEIGHT = 1e-3
"""What each objective counts beside a goal, so that the goal's optimum is not dominated."""

_NEAR_PLANS = 200


@dataclass(eq=False)
class Site:
    """`tries` counts the moves that were made near the corner, and have left its gap as it was."""

    field: Field
    corner: Corners
    gap: float
    likely_gap: float
    """What the gap may be when the run ends. Work is worth nothing beyond that."""
    tries: Counter[str]

    @property
    def scale(self) -> Floats:
        return self.field.chart.scale

    def target(self, share: float) -> float:
        """Return this share of the gap, or what the run asks for if that is more."""
        goal = self.field.goal
        return max(share * self.gap, 0.95 * goal) if goal < self.gap else share * self.gap

    @cached_property
    def origin(self) -> Floats:
        """The vector that the plans around the zone just fail to be below."""
        return np.where(self.corner == FAR, np.inf, self.corner + 1.0)

    @property
    def diagonal(self) -> SurveyGoal:
        """The goal whose score is minus the depth of a solution in the zone."""
        return SurveyGoal(np.zeros(len(self.corner)), self.origin, self.scale)

    @property
    def inward(self) -> SurveyGoal:
        """The same, for finding plans."""
        return SurveyGoal(TIE_WEIGHT / self.scale, self.origin, self.scale)

    def beyond(self, target: float) -> SurveyGoal:
        """Return a goal such that the gap is at most `target` if no score is zero or less."""
        origin = self.origin - 0.99 - self.field.chart.amounts(target)
        return SurveyGoal(
            np.zeros(len(origin)), origin + 2 * self.field.margins(origin), self.scale
        )

    def neighbours(self, count: int) -> list[Point]:
        """Return the plans that are closest to lying in the zone."""
        return self._nearest[:count]

    @cached_property
    def _nearest(self) -> list[Point]:
        plans = self.field.plans
        over = (plans.values - self.origin) / self.scale
        order = np.argsort(over.max(axis=1) + TIE_WEIGHT * (-over).clip(0, 1).sum(axis=1))
        return [plans.points[at] for at in order[:_NEAR_PLANS].tolist()]

    @cached_property
    def normal(self) -> tuple[Floats, float]:
        """The weights of the best plane under the plans, and the least gap that it can leave."""
        return hull_normal(np.array([plan.values for plan in self._nearest]), self.diagonal)

    @cached_property
    def relaxed_normal(self) -> tuple[Floats, float]:
        """The same for the relaxation's solutions that are known."""
        if not self.field.vertices:
            return self.normal[0], -math.inf
        return hull_normal(np.array(self.field.vertices), self.diagonal)

    @property
    def is_relaxed(self) -> bool:
        """Whether the relaxation has done what it can here, so that dearer proofs are due."""
        return self.tries["Relax"] > 1 or self.relaxed_normal[1] >= 0.8 * self.gap


def hull_normal(vectors: Corners | Floats, diagonal: SurveyGoal) -> tuple[Floats, float]:
    """Return the weights of the facet where the ray meets the vectors' hull, and its depth."""
    assert diagonal.ray is not None
    used, weights = np.isfinite(diagonal.origin), np.zeros(len(diagonal.origin))
    shares = ((vectors - diagonal.origin) / diagonal.ray)[:, used]
    (count, objectives), one = shares.shape, np.ones(1)
    zeros, ones = np.zeros(count), np.ones(count)
    mixture = SurveyProgram(
        *(zeros.astype(np.int64), np.arange(count), ones, one, one),
        *(zeros, ones, zeros > 0, shares.T.round(9), np.zeros(objectives)),
    )
    goal = SurveyGoal(np.zeros(objectives), np.zeros(objectives), np.ones(objectives))
    if (vertex := LpSolver(mixture).solve(mixture, goal, 1.0)) is None:
        return np.where(used, 1 / diagonal.ray, 0), math.inf
    weights[used] = np.maximum(-vertex.duals[1:], 0) / mixture.sizes / diagonal.ray[used]
    return weights, -vertex.score


class SurveyMove(ABC):
    """Something to do about a corner. The surveyor learns how long it takes and what it gains."""

    first_cost = 1.0
    """A guess at its time, in solves of the relaxation."""
    promise = 1.0
    """Its share of the time until it has a record, beside the others'."""
    least_share = 0.05
    """Its share while it gains nothing, beside that of a move that gains as much as is usual."""
    patience = 0.3
    """How its prospects shrink with each try that left a site's gap as it was."""

    def __init__(self, field: Field) -> None:
        self.field = field
        self.name = type(self).__name__
        self.cost = 0.0

    def suits(self, site: Site) -> bool:
        return True

    @abstractmethod
    def make(self, site: Site) -> None: ...
