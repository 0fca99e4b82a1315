"""What the survey's moves work with: the model, its solvers, the plans and the chart.

Every solution and every bound passes through here. A solution is checked on the form, and a bound
is lowered by a margin for the solver's tolerances, before anyone else sees it.
"""

import math
import time
from dataclasses import replace
from functools import cached_property

import numpy as np

from moipactor.model.form import Floats, Form, pack_solution, unpack_solution
from moipactor.solvers.backends import open_backend
from moipactor.solvers.backends.interface import Answer, Claim, Effort
from moipactor.solvers.stores import Solutions
from moipactor.solvers.survey.chart import Chart
from moipactor.solvers.survey.linear import Linear, Vertex, plane_of
from moipactor.solvers.survey.program import Goal, Program, Restriction, is_tame
from moipactor.terms.findings import Findings, pack_planes, pack_vectors
from moipactor.terms.space import FAR, Point, Vector

_COST_MARGIN, _VALUE_MARGIN = 1e-6, 1e-8
"""How far a solver's bound may be off: a share of the largest cost, and one of the value."""

_WILD_MARGIN = 1e-5
"""Where numbers are not tame, this share of the ranges is left to the exact search as well."""


class Field:
    def __init__(self, form: Form, lower: Vector, backend: str, threads: int) -> None:
        self.form, self.program, self.is_tame = form, Program.of(form), is_tame(form)
        self.count = len(form.objectives)
        self.chart, self.plans = Chart(lower), Solutions(self.count)
        self.fresh: list[Findings] = []
        self.deadline, self.longest = math.inf, math.inf
        self.solves = 0
        self.random = np.random.default_rng(0)
        self._backend, self._threads = backend, threads
        self._tolerances = np.zeros(self.count)
        self._tolerances[form.counted] = form.tolerances[form.counter_rows]
        self._is_free = ~self.program.integer & (self.program.lower < self.program.upper)
        self.flowing = int(self.program.costs[:, self._is_free].any(axis=1).sum())
        """How many objectives have continuous columns."""
        self._flows: Linear | None = None

    def seconds(self, wanted: float = math.inf) -> float:
        """Return how long the next solve may take."""
        return max(min(wanted, self.longest, self.deadline - time.perf_counter()), 1e-3)

    def solution(self, plan: Point) -> Floats:
        x = unpack_solution(plan.solution, len(self.form.lower))
        x[self.form.counter_columns] = 0
        return x

    def margins(self, values: Floats) -> Floats:
        margins: Floats = _COST_MARGIN * self._largest_costs + self._tolerances
        margins += _VALUE_MARGIN * np.where(np.isfinite(values), np.abs(values), 0)
        return margins if self.is_tame else margins + 1 + _WILD_MARGIN * self.chart.scale

    @cached_property
    def _largest_costs(self) -> Floats:
        return np.asarray(np.abs(self.program.costs).max(axis=1))

    # Solving

    @cached_property
    def relaxation(self) -> Linear:
        return Linear(self.program)

    def relax(self, goal: Goal) -> tuple[Vertex, Floats, Floats] | None:
        """Solve the relaxation and keep its plane. Also return its weights and reduced costs."""
        self.solves += 1
        vertex = self.relaxation.solve(self.program, goal, self.seconds())
        if vertex is None:
            return None
        weights, floor, reduced = plane_of(self.program, goal, vertex)
        self.add_plane(weights, floor - float(weights @ self._tolerances))
        return vertex, weights, reduced

    def solve(
        self,
        program: Program,
        goal: Goal,
        *,
        seconds: float,
        gap: float,
        cutoff: float = math.inf,
        start: Floats | None = None,
        effort: Effort = Effort.FULL,
    ) -> Answer:
        """Solve an integer program. The gap, the cutoff and the bound are scores of the goal."""
        unit, offset = program.unit(goal), float(goal.weights @ program.offsets)
        job = program.job(goal, self.seconds(seconds))
        if start is not None:
            distance = replace(goal, weights=0 * goal.weights).score(program.values(start)[None])[0]
            start = np.append(start, distance * unit) if distance < np.inf else None
        if goal.ray is not None and not goal.weights.any():
            job.upper[-1] = cutoff * unit
        job = replace(
            job, start=start, gap=gap * unit, cutoff=(cutoff - offset) * unit, effort=effort
        )
        self.solves += 1
        backend = open_backend(self._backend, program.matrix(program.slopes(goal)), self._threads)
        answer = backend.solve(job)
        is_sound = answer.claim in (Claim.OPTIMAL, Claim.EMPTY, Claim.OUT_OF_TIME)
        bound = answer.bound / unit + offset if is_sound else -math.inf
        return Answer(answer.claim, tuple(x[:-1] for x in answer.solutions), bound)

    def reflow(self, x: Floats, goal: Goal) -> Floats | None:
        """Return the best solution for the goal that has the integers of `x`."""
        program = self._continuous.program(x)
        self._flows = self._flows or Linear(program)
        self.solves += 1
        vertex = self._flows.solve(program, goal, max(self.seconds(), 0.1))
        return None if vertex is None else self._continuous.widened(x, vertex.x)

    @cached_property
    def _continuous(self) -> Restriction:
        return Restriction(self.program, self._is_free)

    # Keeping

    def keep(self, x: Floats) -> bool:
        """Make a plan of a solver's solution, with the best flows for its integers, if new."""
        x = np.where(self.program.integer, np.round(x), x)
        if not self._is_free.any():
            return self.keep_as_it_is(x)
        values = self.program.values(x)
        if self._is_matched(values):
            return False
        goal = Goal.weighted(1 / self.chart.scale)
        limited = replace(goal, origin=values + self.margins(values) - self._tolerances)
        for attempt in (limited, goal) if self.flowing > 1 else (goal,):
            if (flows := self.reflow(x, attempt)) is not None and self.keep_as_it_is(flows):
                return True
        return not self.flowing and self.keep_as_it_is(x)

    def keep_as_it_is(self, x: Floats) -> bool:
        form = self.form
        x = form.tightened(form.rounded(x))
        if self._is_matched(form.objectives @ x) or not form.admits(x):
            return False
        values = form.values(x)
        if max(map(abs, values)) >= FAR // 4:
            return False
        self.learn(findings := Findings((Point(values, pack_solution(x)),)))
        self.fresh.append(findings)
        return True

    def _is_matched(self, values: Floats) -> bool:
        return bool((self.plans.values <= values).all(axis=1).any())

    def learn(self, findings: Findings) -> None:
        self.plans.add(findings.plans)
        self.chart.learn(findings)

    def add_bound(self, goal: Goal, bound: float) -> None:
        """Keep what follows from a score that no solution of the whole model is below."""
        if not math.isfinite(bound):
            return
        if goal.ray is None:
            size = np.abs(self.plans.values).max(axis=0, initial=0)
            self.add_plane(goal.weights, bound - float(goal.weights @ self.margins(size)))
            return
        # Every solution reaches the bound in some objective, or passes a fixed limit.
        reached = goal.origin + bound * goal.ray
        margins = np.where(goal.ray > 0, self.margins(reached), self._tolerances)
        box = np.clip(np.ceil(reached - margins) - 1, -FAR, FAR).astype(np.int64)
        if not (self.plans.values <= box).all(axis=1).any():
            self.chart.add_box(box)
            self.fresh.append(Findings(boxes=pack_vectors(box)))

    def add_plane(self, weights: Floats, floor: float) -> None:
        if (
            math.isfinite(floor)
            and weights.any()
            and not (self.plans.values @ weights < floor).any()
        ):
            self.chart.add_plane(weights, floor)
            self.fresh.append(Findings(planes=pack_planes([weights], [floor])))
