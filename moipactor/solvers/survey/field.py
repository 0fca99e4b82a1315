"""What the survey's moves work with: the model, its solvers, the plans and the chart.

Every solution and every bound passes through here. A solution is checked on the form, and a bound
is lowered by a margin for the solver's tolerances, before anyone else sees it.
"""

import math
import time
from collections import deque
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from moipactor.model.form import Floats, Form, Integers, pack_solution, unpack_solution
from moipactor.solvers.backends import open_backend
from moipactor.solvers.backends.interface import Answer, Claim, Effort
from moipactor.solvers.stores import Solutions
from moipactor.solvers.survey.chart import Chart
from moipactor.solvers.survey.linear import LpSolver, Vertex, plane_of
from moipactor.solvers.survey.program import CutRow, Restriction, SurveyGoal, SurveyProgram
from moipactor.solvers.survey.trust import Numbers, numbers_of
from moipactor.terms.findings import Findings, pack_planes, pack_vectors
from moipactor.terms.space import FAR, Point, Vector

_MOST_VERTICES, _MOST_BASES = 400, 64

_COST_MARGIN, _VALUE_MARGIN, _RANGE_MARGIN = 1e-6, 1e-8, 1e-6
"""How far a solver's bound may be off, in shares of the largest cost, the value and the range."""


_OVERLOOKED_COST = 1e-6
"""A solver may take a smaller cost for none."""


class Field:
    def __init__(self, form: Form, lower: Vector, solver: str, threads: int) -> None:
        self.form, self.numbers = form, numbers_of(form)
        self.plain = self.program = SurveyProgram.of(form)
        """The model as it is, and with the cuts that are in use."""
        self.cut_uses = np.zeros(0)
        """How much each cut has lately served the relaxation."""
        self.count = len(form.objectives)
        self.chart, self.plans = Chart(lower), Solutions(self.count)
        self.fresh: list[Findings] = []
        self.deadline, self.longest = math.inf, math.inf
        self.solves = 0
        self.relaxing_seconds = 1e-3
        """How long the relaxation takes from scratch."""
        self.random = np.random.default_rng(0)
        self.solver, self._threads = solver, threads
        self._tolerances = np.zeros(self.count)
        self._tolerances[form.counted] = form.tolerances[form.counter_rows]
        self._is_free = ~self.program.integer & (self.program.lower < self.program.upper)
        self.flowing = int(self.program.costs[:, self._is_free].any(axis=1).sum())
        """How many objectives have continuous columns."""
        self.vertices: deque[Floats] = deque(maxlen=_MOST_VERTICES)
        """The objectives' values at solutions of the relaxation."""
        self.goal = 0.0
        """The gap that is enough."""
        self._relaxations: dict[bool, LpSolver] = {}
        self._bases: deque[tuple[Floats, Any]] = deque(maxlen=_MOST_BASES)
        self.has_segment = False
        """Whether the same integers have given two plans, so that the front may be infinite."""
        self._flows: LpSolver | None = None

    def seconds(self, wanted: float | None = None) -> float:
        """Return how long the next solve may take."""
        return max(min(wanted or self.longest, self.deadline - time.perf_counter()), 1e-3)

    def solution(self, plan: Point) -> Floats:
        x = unpack_solution(plan.solution, len(self.form.lower))
        x[self.form.counter_columns] = 0
        return x

    def margins(self, values: Floats) -> Floats:
        margins: Floats = _COST_MARGIN * self._largest_costs + self._tolerances
        margins += _VALUE_MARGIN * np.where(np.isfinite(values), np.abs(values), 0)
        margins += _RANGE_MARGIN * self.chart.scale
        return margins if self.numbers is Numbers.PLAIN else margins + 1

    @cached_property
    def _largest_costs(self) -> Floats:
        return np.asarray(np.abs(self.program.costs).max(axis=1))

    # Solving

    def use_cuts(self, cuts: list[CutRow], uses: Floats, lower: Floats, upper: Floats) -> None:
        self.program = replace(self.plain.with_rows(cuts), lower=lower, upper=upper)
        self.cut_uses = uses
        self._relaxations.clear()
        self._bases.clear()
        self.vertices.clear()

    def relaxation(self, goal: SurveyGoal) -> LpSolver:
        for_sums = goal.ray is None
        if for_sums not in self._relaxations:
            self._relaxations[for_sums] = LpSolver(self.program, for_sums)
        return self._relaxations[for_sums]

    def relax(self, goal: SurveyGoal) -> Vertex | None:
        """Solve the relaxation, and keep its plane."""
        linear, shares = self.relaxation(goal), goal.weights * self.chart.scale
        if goal.ray is None and self._bases:
            earlier = np.array([weights for weights, _ in self._bases]) * self.chart.scale
            turns = np.abs(earlier / earlier.sum(axis=1)[:, None] - shares / shares.sum())
            linear.basis = self._bases[int(turns.sum(axis=1).argmin())][1]
        self.solves += 1
        if (vertex := linear.solve(self.program, goal, self.seconds())) is None:
            if linear.is_out_of_time and goal.ray is None:
                self._bases.appendleft((goal.weights, linear.basis))
            return None
        if goal.ray is None:
            self._bases.appendleft((goal.weights, linear.basis))
        weights, floor = plane_of(self.program, goal, vertex)
        self.vertices.append(values := self.program.values(vertex.x))
        # The floor is safe, but cuts are only as good as the solver that made them.
        margins = self._tolerances if self.program is self.plain else self.margins(values)
        self.add_plane(weights, floor - float(weights @ margins))
        self.cut_uses = 0.98 * self.cut_uses + (vertex.duals[self.plain.rows : -self.count] != 0)
        return vertex

    def solve(
        self,
        program: SurveyProgram,
        goal: SurveyGoal,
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
        name = self.solver
        if name in ("auto", "kernel"):  # HiGHS cannot be kept from cutting
            name = "scip" if effort is Effort.BARE else "highs"
        backend = open_backend(name, program.matrix(program.slopes(goal)), self._threads)
        answer = backend.solve(job)
        is_sound = answer.claim in (Claim.OPTIMAL, Claim.EMPTY, Claim.OUT_OF_TIME)
        is_sound &= self.numbers is not Numbers.WILD
        bound = answer.bound / unit + offset if is_sound else -math.inf
        return Answer(answer.claim, tuple(x[:-1] for x in answer.solutions), bound)

    def reflow(self, x: Floats, goal: SurveyGoal) -> Floats | None:
        """Return the best solution for the goal that has the integers of `x`."""
        program = self._continuous.program(x)
        self._flows = self._flows or LpSolver(program)
        self.solves += 1
        vertex = self._flows.solve(program, goal, max(self.seconds(), 0.1))
        return None if vertex is None else self._continuous.widened(x, vertex.x)

    @cached_property
    def _continuous(self) -> Restriction:
        return Restriction(self.plain, self._is_free)

    # Keeping

    def keep(self, x: Floats) -> bool:
        """Make a plan of a solver's solution, with the best flows for its integers, if new."""
        x = np.where(self.program.integer, np.round(x), x)
        if not self._is_free.any():
            return self.keep_as_it_is(x)
        values = self.program.values(x)
        if self.is_matched(values):
            return False
        goal = SurveyGoal.weighted(1 / self.chart.scale)
        rooms = (0, self.margins(values) - self._tolerances) if self.flowing > 1 else ()
        for attempt in (*(replace(goal, origin=values + room) for room in rooms), goal):
            if (flows := self.reflow(x, attempt)) is not None and self.keep_as_it_is(flows):
                return True
        return not self.flowing and self.keep_as_it_is(x)

    def keep_as_it_is(self, x: Floats) -> bool:
        form = self.form
        x = form.tightened(form.rounded(x))
        if self.is_matched(form.objectives @ x) or not form.admits(x):
            return False
        values = form.values(x)
        if max(map(abs, values)) >= FAR // 4:
            return False
        self.learn(findings := Findings((Point(values, pack_solution(x)),)))
        self.fresh.append(findings)
        return True

    def is_matched(self, values: Floats | Integers) -> bool:
        return bool((self.plans.values <= values).all(axis=1).any())

    def learn(self, findings: Findings) -> None:
        self.plans.add(findings.plans)
        self.chart.learn(findings)

    def add_bound(self, goal: SurveyGoal, bound: float) -> None:
        """Keep what follows from a score that no solution of the whole model is below."""
        if not math.isfinite(bound):
            return
        if goal.ray is None:
            size = np.abs(self.plans.values).max(axis=0, initial=0)
            margin = float(goal.weights @ self.margins(size)) + self._overlooked(goal)
            self.add_plane(goal.weights, bound - margin)
            return
        # Every solution reaches the bound in some objective, or passes a fixed limit.
        reached = goal.origin + bound * goal.ray
        margins = np.where(goal.ray > 0, self.margins(reached), self._tolerances)
        self.add_box(np.clip(np.ceil(reached - margins) - 1, -FAR, FAR).astype(np.int64))

    def add_box(self, box: Integers) -> None:
        if box.min() > -FAR // 2 and not (self.plans.values <= box).all(axis=1).any():
            self.chart.add_box(box)
            self.fresh.append(Findings(boxes=pack_vectors(box)))

    def _overlooked(self, goal: SurveyGoal) -> float:
        """Return what the costs that are too small for a solver can add up to."""
        program = self.program
        costs = np.abs(goal.weights @ program.costs)
        small = (costs > 0) & (costs * program.unit(goal) < _OVERLOOKED_COST)
        return float(costs[small] @ (program.upper - program.lower)[small])

    def add_plane(self, weights: Floats, floor: float) -> None:
        if (
            math.isfinite(floor)
            and weights.any()
            and not (self.plans.values @ weights < floor).any()
        ):
            self.chart.add_plane(weights, floor)
            self.fresh.append(Findings(planes=pack_planes([weights], [floor])))
