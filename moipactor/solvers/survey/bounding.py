"""The moves that prove a region empty with one solve of the whole model."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from moipactor.model.form import unpack_solution
from moipactor.solvers.backends.interface import Answer, Claim, Effort
from moipactor.solvers.general import GeneralSolver
from moipactor.solvers.interface import UnprovenError
from moipactor.solvers.survey.field import Field
from moipactor.solvers.survey.program import SurveyGoal
from moipactor.solvers.survey.site import Site, SurveyMove
from moipactor.solvers.survey.trust import Numbers
from moipactor.terms.requests import Optimise
from moipactor.terms.space import FAR, Box

_FIRST_SECONDS = 0.4
_WEIGHING_GAP = 0.25
"""A weighted sum is solved to this share of the gap that the run is likely to end with."""


class Relax(SurveyMove):
    """Finds the relaxation's best plane for the corner, a weighted sum at a time (Kelley, 1960)."""

    first_cost, patience = 0.7, 0.5

    def suits(self, site: Site) -> bool:
        return site.tries[self.name] <= 4 and site.relaxed_normal[1] < 0.9 * site.gap

    def make(self, site: Site) -> None:
        relaxed = self.field.relax(SurveyGoal.weighted(site.relaxed_normal[0]))
        if relaxed and not len(self.field.program.fractional(relaxed.x)):
            self.field.keep(relaxed.x)


class _Proof(SurveyMove):
    first_cost, patience = 40.0, 0.5

    def __init__(self, field: Field) -> None:
        super().__init__(field)
        self._allowed = max(_FIRST_SECONDS, 30 * field.relaxing_seconds)

    def seconds(self, site: Site) -> float:
        longest = self.field.longest * (1 + site.tries[self.name] // 2)
        return float(min(self._allowed * 2.0 ** min(site.tries[self.name], 30), longest))

    def keep(self, goal: SurveyGoal, answer: Answer) -> None:
        for solution in answer.solutions[::-1]:
            self.field.keep(solution)
        self.field.add_bound(goal, answer.bound)
        if answer.claim is Claim.OUT_OF_TIME:
            self._allowed = min(1.5 * self._allowed, self.field.longest)


class Weigh(_Proof):
    """Minimises the weighted sum whose plane would do most for the corner."""

    promise, patience = 2.0, 0.2

    def suits(self, site: Site) -> bool:
        return site.normal[1] < 0.65 * site.gap and site.is_relaxed

    def make(self, site: Site) -> None:
        field, goal = self.field, SurveyGoal.weighted(site.normal[0])
        best = field.plans.points[int((field.plans.values @ goal.weights).argmin())]
        answer = field.solve(
            field.program,
            goal,
            seconds=self.seconds(site),
            gap=site.target(site.likely_gap / site.gap) * _WEIGHING_GAP,
            start=field.solution(best),
            effort=self.effort(site),
        )
        self.keep(goal, answer)

    def effort(self, site: Site) -> Effort:
        return Effort.FULL if np.isinf(site.origin).any() else Effort.PROOF


class BareWeigh(Weigh):
    """The same by branching alone, for models on which cuts only take time."""

    def effort(self, site: Site) -> Effort:
        return Effort.BARE


class Probe(_Proof):
    """Proves that the zone is empty beyond a target, or finds a plan there."""

    def suits(self, site: Site) -> bool:
        return self.field.numbers is not Numbers.WILD and site.is_relaxed

    def target(self, site: Site) -> float:
        return site.target(0.8 if site.tries[self.name] else max(site.likely_gap / site.gap, 0.5))

    def make(self, site: Site) -> None:
        target = self.target(site)
        goal = site.beyond(target)
        ray = np.where(np.isfinite(goal.origin), site.scale, 0.0)
        # An objective with few values is better held at a whole limit than moved along the ray.
        is_held = (ray * site.gap < 2) & (ray < ray.max())
        goal = replace(goal, ray=np.where(is_held, 0.0, ray))
        answer = self.field.solve(
            self.field.program,
            goal,
            seconds=self.seconds(site),
            gap=target / 2,
            cutoff=0.0,
            effort=Effort.PROOF,
        )
        self.keep(goal, answer)


class CarefulProbe(Probe):
    """The same through the exact layer, which splits the numbers that a solver would blur."""

    def suits(self, site: Site) -> bool:
        return self.field.numbers is Numbers.WILD and site.is_relaxed

    @cached_property
    def _solver(self) -> GeneralSolver:
        name = self.field.solver
        return GeneralSolver(self.field.form, "scip" if name in ("auto", "kernel") else name)

    def make(self, site: Site) -> None:
        field, stores = self.field, self._solver.stores
        upper = site.corner - field.chart.amounts(self.target(site))
        box = Box((-FAR,) * field.count, tuple(np.where(site.corner == FAR, FAR, upper).tolist()))
        field.solves += 1
        with suppress(UnprovenError):
            request = Optimise(box, ((0,) * field.count,))
            if not self._solver.optimise(request, field.seconds(self.seconds(site))).point:
                field.add_box(np.array(box.upper))
        for point in stores.solutions.points:
            if not field.is_matched(np.array(point.values)):
                x = unpack_solution(point.solution, len(field.form.lower))
                if not field.keep(x):
                    field.keep_as_it_is(x)
