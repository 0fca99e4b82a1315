"""The moves that search a plan's neighbourhood: some columns are free, and the rest stay."""

import time
from abc import abstractmethod

import numpy as np

from moipactor.model.form import Flags, Floats
from moipactor.solvers.backends.interface import Claim, Effort
from moipactor.solvers.survey.combing import Comber
from moipactor.solvers.survey.field import Field
from moipactor.solvers.survey.program import Restriction, SurveyGoal, SurveyProgram
from moipactor.solvers.survey.site import TIE_WEIGHT, Site, SurveyMove

_HOPS = 4


def _closeness(program: SurveyProgram, seeds: Flags, random: np.random.Generator) -> Floats:
    """Return how closely the rows link each column to a few of the seeds, or to any one column."""
    heat = seeds * random.random(len(seeds)) ** 4
    heat[random.choice(np.flatnonzero(program.integer))] += 1.0
    lengths = np.bincount(program.row, minlength=program.rows)[program.row]
    degrees = np.maximum(np.bincount(program.column, minlength=len(heat)), 1)
    for _ in range(_HOPS):
        rows = np.bincount(program.row, heat[program.column], program.rows)
        heat += np.bincount(program.column, rows[program.row] / lengths, len(heat)) / degrees
    closeness: Floats = (heat + 1e-12) * (0.5 + random.random(len(heat)))
    return closeness


class _Nearby(SurveyMove):
    """Frees as many integer columns as it can search through in about `seconds`."""

    patience = 0.6
    follows_relaxation = False
    """Whether the plan moves towards the relaxation, rather than towards other plans."""

    def __init__(self, field: Field, seconds: float) -> None:
        super().__init__(field)
        self._size, self._seconds = 30.0, seconds

    def suits(self, site: Site) -> bool:
        return bool(self.field.program.integer.sum() > 8)

    @abstractmethod
    def search(self, site: Site, x: Floats, free: Flags, worth: Floats, seconds: float) -> bool:
        """Keep what is found by changing the free integers of `x`. Tell if that was quick."""

    def make(self, site: Site) -> None:
        field, tries = self.field, min(site.tries[self.name], 8)
        plans = site.neighbours(field.count + site.tries[self.name])
        chosen = field.random.permutation(len(plans))[: field.count].tolist()
        solutions = [field.solution(plans[at]) for at in chosen]
        integer, worth = field.program.integer, self._worth(site, solutions)
        free = np.zeros(len(integer), bool)
        free[np.argsort(-np.where(integer, worth, -np.inf))[: int(self._size * 1.1**tries)]] = True
        seconds = min(self._seconds * 1.3**tries, field.longest)
        is_quick = self.search(site, solutions[0], free & integer, worth, seconds)
        self._size = min(max(self._size * (1.25 if is_quick else 0.8), 4), integer.sum())

    def _worth(self, site: Site, solutions: list[Floats]) -> Floats:
        """Return how much each column deserves to be free. Those that differ come first."""
        field, (x, *others) = self.field, solutions
        program, relaxed = field.plain, None
        if self.follows_relaxation:
            relaxed = field.relax(SurveyGoal.weighted(site.normal[0] + TIE_WEIGHT / site.scale))
            others = [relaxed.x] if relaxed else others
        differ = np.any([np.abs(other - x) > 1e-6 for other in [x, *others]], axis=0)
        closeness = _closeness(program, differ & program.integer, field.random)
        worth: Floats = closeness / closeness.max()
        if relaxed:
            costs = np.abs(relaxed.reduced) * (0.5 + field.random.random(len(x)))
            worth = np.where(differ, worth, 1e-9 * worth - costs)
        return np.where(differ, worth + 1, worth)


class Blend(_Nearby):
    """Has a general solver look for the plan that lies deepest in the zone."""

    first_cost, promise = 15.0, 0.5

    def __init__(self, field: Field) -> None:
        super().__init__(field, max(0.06, len(field.program.entry) * 4e-6))

    def search(self, site: Site, x: Floats, free: Flags, worth: Floats, seconds: float) -> bool:
        field, started = self.field, time.perf_counter()
        restriction = Restriction(field.program, free | ~field.program.integer)
        answer = field.solve(
            restriction.program(x),
            site.inward,
            seconds=3 * seconds,
            gap=site.likely_gap / 4,
            start=x[restriction.free],
            effort=Effort.BARE,
        )
        is_quick = answer.claim is Claim.OPTIMAL and time.perf_counter() - started < seconds
        for solution in answer.solutions[::-1]:
            field.keep(restriction.widened(x, solution))
        return is_quick


class Mend(Blend):
    follows_relaxation = True


class CombBetween(_Nearby):
    """Has the kernel list the neighbourhood's front, in this zone and those around it."""

    first_cost = 5.0

    def __init__(self, field: Field) -> None:
        super().__init__(field, max(0.02, len(field.program.entry) * 1e-6))
        self._comber = Comber(field)

    def suits(self, site: Site) -> bool:
        return super().suits(site) and self._comber.is_able

    def search(self, site: Site, x: Floats, free: Flags, worth: Floats, seconds: float) -> bool:
        return self._comber.comb(site, x, free, worth, seconds)


class CombToward(CombBetween):
    follows_relaxation = True
