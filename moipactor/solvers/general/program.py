"""One SCIP model, kept from solve to solve. Nothing that it returns is trusted yet.

Only sides, bounds and the objective change between solves. SCIP's own reoptimisation is not
used: it overlooks a loosened row.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from pyscipopt import Expr
from pyscipopt.scip import Term

from moipactor.model.form import Form
from moipactor.solvers.general.digits import BASE, PLAIN_COEFFICIENT, digits_of, places_needed
from moipactor.solvers.general.native import silence_errors, solve_concurrently
from moipactor.solvers.general.rows import INFINITY, Rows, WholeSum
from moipactor.solvers.general.settings import Settings, configure
from moipactor.solvers.general.tasks import (
    Answer,
    Claim,
    Goal,
    Limits,
    Narrowed,
    Task,
    limited,
    unit_vector,
)
from moipactor.terms.requests import Tchebycheff
from moipactor.terms.space import Vector

_CLAIMS = {
    "optimal": Claim.OPTIMAL,
    "infeasible": Claim.EMPTY,
    "unbounded": Claim.UNBOUNDED,
    "inforunbd": Claim.UNBOUNDED,
    "timelimit": Claim.OUT_OF_TIME,
}
_SPARE_ROWS = 3
_KEPT_SUMS = 64


class Program:
    def __init__(self, form: Form) -> None:
        silence_errors()
        self._form = form
        self._rows = Rows(form)
        self._model = self._rows.model
        self._sums: dict[Vector, WholeSum] = {}
        self._limit_rows: dict[tuple[Vector, int], list[Any]] = {}
        self._level: Any = None
        self._level_rows: list[Any] = []
        self._goal: Goal | None = None
        self._narrowed: Narrowed = {}
        self._configured: tuple[Settings, bool] | None = None
        self._solved_concurrently = False

    @property
    def worn(self) -> bool:
        """Whether a new program is due: idle rows pile up, and a concurrent solve is final."""
        idle_rows = len(self._limit_rows) > 2 * len(self._form.objectives) + _SPARE_ROWS
        return idle_rows or self._solved_concurrently

    def is_delicate(self, limits: Limits) -> bool:
        """Whether the model or the limits have large numbers."""
        return self._rows.delicate or not all(map(self.sees_units, limits, limits.values()))

    def sees_units(self, goal: Goal, value: int) -> bool:
        """Whether the numbers of a goal are small enough to tell this value from the next."""
        if isinstance(goal, Tchebycheff):
            return all(
                places_needed(factor * total.largest, abs(value) + abs(shift)) == 1
                for factor, total, shift in self._tchebycheff_terms(goal)
            )
        total = self._sum(goal)
        return places_needed(total.largest, total.at_most(value)) == 1

    def solve(self, task: Task, settings: Settings, seconds: float, threads: int = 1) -> Answer:
        model, delicate = self._model, self.is_delicate(task.limits)
        # The concurrent solvers bring settings of their own, which large numbers cannot bear.
        concurrent = threads > 1 and not delicate
        if concurrent and task.cutoff is not None:  # They also overlook an objective limit.
            task = replace(task, limits=limited(task.limits, task.goal, task.cutoff), cutoff=None)
        model.freeTransform()
        self._set_limits(task.limits)
        self._set_bounds(task.narrowed)
        self._set_goal(task.goal)
        model.setObjlimit(self._objective_limit(task))
        if self._configured != (settings, delicate):
            configure(model, settings, delicate)
            self._configured = (settings, delicate)
        model.setParam("limits/time", min(seconds, INFINITY))
        if not concurrent:
            model.optimizeNogil()
            return self._answer()
        self._solved_concurrently = True
        model.setParams({"parallel/minnthreads": threads, "parallel/maxnthreads": threads})
        try:
            solve_concurrently(model)
            return self._answer()
        finally:
            # SCIP's thread pool is global: left to the garbage collector, this would end the next.
            model.freeProb()

    def _answer(self) -> Answer:
        claim = _CLAIMS.get(self._model.getStatus(), Claim.FAILED)
        if claim is Claim.OPTIMAL:
            return Answer(claim, self._rows.read(self._model.getBestSol()))
        return Answer(claim)

    def _sum(self, weights: Vector) -> WholeSum:
        if weights not in self._sums:
            if len(self._sums) > _KEPT_SUMS:
                self._sums.clear()
            objectives = self._form.objectives
            if np.abs(np.array(weights, float)) @ np.abs(objectives).max(axis=1) > 2.0**62:
                raise OverflowError("a weighted sum of the objectives is beyond the safe range")
            coefficients = np.array(weights) @ objectives
            columns = np.flatnonzero(coefficients)
            self._sums[weights] = self._rows.whole_sum(columns, coefficients[columns])
        return self._sums[weights]

    def _set_limits(self, limits: Limits) -> None:
        sides = {}
        for weights, limit in limits.items():
            total = self._sum(weights)
            places = places_needed(total.largest, total.at_most(limit))
            margin = total.margin if places == 1 else 0.0
            digits = digits_of(total.at_most(limit), places)
            sides[weights, places] = [digit + margin for digit in digits]
            if (weights, places) not in self._limit_rows:
                self._limit_rows[weights, places] = self._rows.add_digit_rows(total, places)
        for key, rows in self._limit_rows.items():
            for place, row in enumerate(rows):
                self._model.chgRhs(row, sides[key][place] if key in sides else INFINITY)

    def _set_bounds(self, narrowed: Narrowed) -> None:
        form = self._form
        for j in {*self._narrowed, *narrowed}:
            self._rows.set_bounds(j, *narrowed.get(j, (form.lower[j], form.upper[j])))
        self._narrowed = narrowed

    def _set_goal(self, goal: Goal) -> None:
        if goal == self._goal:
            return
        self._goal = goal
        while self._level_rows:
            self._model.delCons(self._level_rows.pop())
        if isinstance(goal, Tchebycheff):
            self._model.setObjective(self._add_level_rows(goal))
        else:
            total = self._sum(goal)
            scaled = total.coefficients / _scale(total.largest)
            self._model.setObjective(Expr(self._rows.terms(total.columns, scaled)))

    def _tchebycheff_terms(self, goal: Tchebycheff) -> list[tuple[int, WholeSum, int]]:
        """Return each term as a factor, the coefficients that it multiplies, and a constant."""
        count = len(goal.weights)
        totals = [self._sum(unit_vector(k, count)) for k in range(count)]
        return [
            (weight * total.unit, total, weight * (total.offset - reference))
            for weight, total, reference in zip(goal.weights, totals, goal.reference, strict=True)
        ]

    def _add_level_rows(self, goal: Tchebycheff) -> Any:
        """Return a column that is at least every term of the goal."""
        if self._level is None:
            self._level = self._rows.add_column(-math.inf, math.inf, whole=False)
        terms = self._tchebycheff_terms(goal)
        scale = _scale(max(factor * total.largest for factor, total, _ in terms))
        for factor, total, shift in terms:
            row = self._rows.terms(total.columns, total.coefficients * (factor / scale))
            row[Term(self._level)] = -1
            self._level_rows.append(self._rows.add_row(row, upper=-shift / scale))
        return self._level

    def _objective_limit(self, task: Task) -> float:
        if task.cutoff is None or isinstance(task.goal, Tchebycheff):
            return INFINITY
        return self._sum(task.goal).at_most(task.cutoff) + 0.5


def _scale(largest: int) -> float:
    """Return what to divide a goal by. One that needs dividing only guides the search."""
    return 1.0 if largest <= PLAIN_COEFFICIENT else largest / BASE
