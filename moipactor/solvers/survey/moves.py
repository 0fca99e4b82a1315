"""The things that the survey can do about a corner."""

import math
import time

import numpy as np

from moipactor.model.form import Flags, Floats
from moipactor.solvers.backends.interface import Claim, Effort
from moipactor.solvers.survey.field import Field
from moipactor.solvers.survey.linear import Linear
from moipactor.solvers.survey.program import Goal, Program, Restriction
from moipactor.solvers.survey.site import Site
from moipactor.terms.space import Point

_WHOLE = 1e-6


def neighbours(field: Field, site: Site, count: int) -> list[Point]:
    """Return the plans that are closest to lying in the zone."""
    over = (field.plans.values - site.origin) / site.scale
    distances = over.max(axis=1) + 1e-3 * np.maximum(-over, 0).clip(max=1).sum(axis=1)
    return [field.plans.points[at] for at in np.argsort(distances)[:count].tolist()]


class Move:
    name = ""
    first_cost = 1.0
    most_tries = 1

    def __init__(self, field: Field) -> None:
        self.field = field

    def suits(self, site: Site) -> bool:
        return site.tries[self.name] < self.most_tries

    def make(self, site: Site) -> None:
        raise NotImplementedError


class Relax(Move):
    name = "relax"

    def make(self, site: Site) -> None:
        if relaxed := self.field.relax(site.diagonal):
            x = relaxed[0].x
            if not fractional(self.field.program, x).any():
                self.field.keep(x)


class Reflow(Move):
    name, first_cost = "reflow", 0.3

    def suits(self, site: Site) -> bool:
        return self.field.flowing > 1 and super().suits(site)

    def make(self, site: Site) -> None:
        field, seen = self.field, set()
        for plan in neighbours(field, site, 2 * field.count):
            x = field.solution(plan)
            if (key := x[field.program.integer].tobytes()) in seen:
                continue
            seen.add(key)
            if (flows := field.reflow(x, site.inward)) is not None:
                depth = -site.diagonal.score(field.program.values(flows)[None])[0]
                if depth > site.gap / 8 and (field.keep_as_it_is(flows) or field.keep(flows)):
                    return
            if len(seen) > field.count:
                return


def fractional(program: Program, x: Floats) -> Flags:
    return np.asarray(program.integer & (np.abs(x - np.round(x)) > _WHOLE))


def dive(field: Field, x: Floats, seconds: float) -> bool:
    """Round the relaxation's last solution, some columns at a time, and keep what comes of it."""
    program, deadline = field.program, time.perf_counter() + field.seconds(seconds)
    lower, upper, share = program.lower, program.upper, 0.3
    while len(at := np.flatnonzero(fractional(program, x))):
        at = at[np.argsort(np.floor(x[at]) - x[at])[: math.ceil(share * len(at))]]
        raised = lower.copy()
        raised[at] = np.ceil(x[at])
        if solved := field.relaxation.resolve(raised, upper, deadline - time.perf_counter()):
            lower, x, share = raised, solved[0], min(2 * share, 0.3)
        elif not field.relaxation.is_empty or time.perf_counter() > deadline:
            return False
        elif len(at) > 1:
            share /= 4
        else:
            upper = upper.copy()
            upper[at] = np.floor(x[at])
            if not (
                solved := field.relaxation.resolve(lower, upper, deadline - time.perf_counter())
            ):
                return False
            x = solved[0]
    return field.keep(x)


class Dive(Move):
    name, first_cost = "dive", 3.0

    def make(self, site: Site) -> None:
        site.tries["relax"] += 1
        if relaxed := self.field.relax(site.diagonal):
            dive(self.field, relaxed[0].x, math.inf)


class Neighbourhood(Move):
    """Solves for a few integer columns, with the rest as they are in a plan beside the zone."""

    name, first_cost, most_tries = "blend", 10.0, 3

    def __init__(self, field: Field) -> None:
        super().__init__(field)
        self._size = 30.0
        self._seconds = max(0.1, len(field.program.entry) * 6e-6)

    def suits(self, site: Site) -> bool:
        return self.field.program.integer.sum() > 8 and super().suits(site)

    def order(self, site: Site, solutions: list[Floats]) -> tuple[Floats, Flags]:
        """Return how much each column deserves to be free, and those that must be."""
        program, random = self.field.program, self.field.random
        differ = program.integer & np.any([x != solutions[0] for x in solutions], axis=0)
        heat = (differ * random.random(len(differ)) ** 4).astype(float)
        heat[random.choice(np.flatnonzero(program.integer))] += 1.0
        lengths = np.bincount(program.row, minlength=program.rows)[program.row]
        degrees = np.maximum(np.bincount(program.column, minlength=len(heat)), 1)
        for _ in range(4):
            rows = np.bincount(program.row, heat[program.column], program.rows)
            heat = (
                heat + np.bincount(program.column, rows[program.row] / lengths, len(heat)) / degrees
            )
        return heat * (0.5 + random.random(len(heat))) + 1e-12 * random.random(len(heat)), differ

    def make(self, site: Site) -> None:
        field, program = self.field, self.field.program
        plans = neighbours(field, site, field.count + site.tries[self.name] - 1)
        solutions = [
            field.solution(plans[at]) for at in field.random.permutation(len(plans))[: field.count]
        ]
        worth, needed = self.order(site, solutions)
        worth = np.where(program.integer & ~needed, worth, -np.inf)
        free = ~program.integer | needed
        free[np.argsort(-worth)[: int(self._size)]] = True
        restriction, x = Restriction(program, free), solutions[0]
        started = time.perf_counter()
        answer = field.solve(
            restriction.program(x),
            site.inward,
            seconds=2 * self._seconds,
            gap=site.gap / 10,
            start=x[free],
            effort=Effort.FULL,
        )
        is_quick = answer.claim is Claim.OPTIMAL and time.perf_counter() - started < self._seconds
        self._size = min(max(self._size * (1.3 if is_quick else 0.7), 2), program.integer.sum() / 2)
        for solution in answer.solutions[::-1]:
            field.keep(restriction.widened(x, solution))


class Core(Neighbourhood):
    name = "core"

    def order(self, site: Site, solutions: list[Floats]) -> tuple[Floats, Flags]:
        field = self.field
        if not (relaxed := field.relax(site.diagonal)):
            return super().order(site, solutions)
        vertex, _, reduced = relaxed
        differ = field.program.integer & (np.abs(vertex.x - solutions[0]) > _WHOLE)
        return -np.abs(reduced) * (0.5 + field.random.random(len(reduced))), differ


class Weigh(Move):
    """Minimises the weighted sum whose plane would do most for the corner."""

    name, first_cost, most_tries = "weigh", 40.0, 2

    def __init__(self, field: Field) -> None:
        super().__init__(field)
        self._asked: tuple[Site, Floats] | None = None

    def suits(self, site: Site) -> bool:
        if not super().suits(site):
            return False
        weights, least = hull_normal(self.field, site)
        self._asked = site, weights
        return least < 0.6 * site.gap

    def make(self, site: Site) -> None:
        field = self.field
        assert self._asked
        goal = Goal.weighted(self._asked[1])
        start = field.solution(
            field.plans.points[int((field.plans.values @ goal.weights).argmin())]
        )
        answer = field.solve(
            field.program,
            goal,
            seconds=field.longest * site.tries[self.name] * 0.5,
            gap=site.gap * 1 / 6,
            start=start,
            effort=Effort.FULL,
        )
        for solution in answer.solutions[::-1]:
            field.keep(solution)
        field.add_bound(goal, answer.bound)


def hull_normal(field: Field, site: Site) -> tuple[Floats, float]:
    """Return the best weights for a plane under the plans, and the gap that it would leave."""
    used = np.isfinite(site.origin)
    over = ((field.plans.values - site.origin) / site.scale)[:, used]
    over = over[:: 1 + len(over) // 400]
    count = len(over)
    program = Program(
        np.zeros(count, np.int64),
        np.arange(count),
        np.ones(count),
        np.ones(1),
        np.ones(1),
        np.zeros(count),
        np.ones(count),
        np.zeros(count, bool),
        over.T,
        np.zeros(used.sum()),
    )
    goal = Goal(np.zeros(used.sum()), np.zeros(used.sum()), np.ones(used.sum()))
    weights = np.zeros(field.count)
    if (vertex := Linear(program).solve(program, goal, 1.0)) is None:
        return weights, math.inf
    weights[used] = np.maximum(-vertex.duals[1:], 0) / program.sizes / site.scale[used]
    return weights, -vertex.score


class Box(Move):
    """Proves that the zone is empty beyond the target, or finds a plan there."""

    name, first_cost, most_tries = "box", 40.0, 1000

    def make(self, site: Site) -> None:
        field = self.field
        amounts = field.chart.amounts(site.target)
        origin = site.origin - 0.5 - amounts
        ray = np.where(np.isfinite(origin), site.scale, 0.0)
        is_coarse = (ray * site.gap < 8) & (ray < ray.max())
        ray = np.where(is_coarse, 0.0, ray)
        origin = np.where(is_coarse, origin, origin + 2 * field.margins(origin))
        goal = Goal(np.zeros(field.count), origin, ray)
        answer = field.solve(
            field.program,
            goal,
            seconds=field.longest * site.tries[self.name] * 0.5,
            gap=site.gap * 1 / 4,
            cutoff=0.0,
            effort=Effort.FULL,
        )
        for solution in answer.solutions[::-1]:
            field.keep(solution)
        field.add_bound(goal, answer.bound)


MOVES = (Reflow, Relax, Dive, Neighbourhood, Core, Weigh, Box)
