"""The moves that find plans by linear programs. They prove only the planes met on the way."""

import math
import time

import numpy as np

from moipactor.model.form import Floats
from moipactor.solvers.survey.field import Field
from moipactor.solvers.survey.linear import LpSolver
from moipactor.solvers.survey.program import SurveyGoal
from moipactor.solvers.survey.site import TIE_WEIGHT, Site, SurveyMove

_ROUNDED_SHARE = 0.3
_LEAST_DEPTH = 1 / 8
"""A plan with known integers is kept only if it gains this share of the gap."""


class Reflow(SurveyMove):
    """Gives the integers of a neighbouring plan other continuous values."""

    first_cost, patience = 0.2, 0.1

    def suits(self, site: Site) -> bool:
        return self.field.flowing > 1 and site.tries[self.name] < 3

    def make(self, site: Site) -> None:
        field = self.field
        seen: set[bytes] = set()
        for plan in site.neighbours(2 * field.count):
            x = field.solution(plan)
            if len(seen) > field.count or (key := x[field.program.integer].tobytes()) in seen:
                continue
            seen.add(key)
            if (flows := field.reflow(x, site.inward)) is not None:
                values = field.program.values(flows)
                field.has_segment |= bool((values < plan.values - 1e-5 * site.scale - 2).any())
                depth = -site.diagonal.score(values[None])[0]
                is_deep = depth > _LEAST_DEPTH * site.gap
                if is_deep and (field.keep_as_it_is(flows) or field.keep(flows)):
                    return


def dive(field: Field, linear: LpSolver, x: Floats) -> bool:
    """Round the last solution of a relaxation, some columns at a time. Tell if that succeeds."""
    program, deadline = field.program, time.perf_counter() + field.seconds()
    lower, upper, share = program.lower, program.upper, _ROUNDED_SHARE
    while len(at := program.fractional(x)):
        if time.perf_counter() > deadline:  # Unbounded columns can be rounded up for ever.
            return False
        nearness = x[at] % 1 * (1 + 0.2 * field.random.random(len(at)))
        at = at[np.argsort(-nearness)[: math.ceil(share * len(at))]]
        raised = lower.copy()
        raised[at] = np.ceil(x[at])
        if vertex := linear.resolve(raised, upper, deadline - time.perf_counter()):
            lower, x, share = raised, vertex.x, min(2 * share, _ROUNDED_SHARE)
        elif not linear.is_empty:
            return False
        elif len(at) > 1:
            share /= 4
        else:
            upper = upper.copy()
            upper[at] = np.floor(x[at])
            if not (vertex := linear.resolve(lower, upper, deadline - time.perf_counter())):
                return False
            x = vertex.x
    return field.keep(x)


class Dive(SurveyMove):
    """Rounds the relaxation of a weighted sum, which is quick even in a large model."""

    first_cost = 1.5

    def goal(self, site: Site) -> SurveyGoal:
        noise = np.exp(
            0.1 * site.tries[self.name] * self.field.random.normal(size=self.field.count)
        )
        return SurveyGoal.weighted(site.normal[0] * noise + TIE_WEIGHT / site.scale)

    def make(self, site: Site) -> None:
        goal = self.goal(site)
        if relaxed := self.field.relax(goal):
            dive(self.field, self.field.relaxation(goal), relaxed.x)


class DiagonalDive(Dive):
    """Rounds the relaxation along the diagonal, which can end where no weighted sum does."""

    first_cost = 12.0

    def goal(self, site: Site) -> SurveyGoal:
        return site.diagonal
