"""One back end's model, kept from solve to solve. Nothing that it returns is trusted yet."""

import math
from dataclasses import replace

import numpy as np

from moipactor.model.form import Floats, Form
from moipactor.solvers.backends import open_backend
from moipactor.solvers.backends.interface import Answer, Effort, Job
from moipactor.solvers.general.digits import BASE, PLAIN_COEFFICIENT, digits_of, places_needed
from moipactor.solvers.general.rows import Rows, Terms, WholeSum, terms_of
from moipactor.solvers.general.tasks import Goal, Limits, Reply, Task, unit_vector
from moipactor.terms.requests import Tchebycheff
from moipactor.terms.space import FAR, Vector

_SPARE_ROWS = 3
_KEPT_SUMS = 64
_BOUND_DOUBT = 0.25
"""How many whole units a back end's bound may be too high, where numbers are small."""


class Program:
    def __init__(self, form: Form, backend_name: str, threads: int) -> None:
        self._form = form
        self._rows = Rows(form)
        self._backend = open_backend(backend_name, self._rows.matrix(), threads)
        self._sums: dict[Vector, WholeSum] = {}
        self._limit_rows: dict[tuple[Vector, int], list[int]] = {}
        self._level: int | None = None
        self._held: tuple[int, Tchebycheff | None] = len(self._rows), None
        """How many of the lasting rows the back end has, and whose level rows follow them."""

    @property
    def worn(self) -> bool:
        """Whether a new program is due: idle rows pile up."""
        return len(self._limit_rows) > 2 * len(self._form.objectives) + _SPARE_ROWS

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

    def solve(self, task: Task, effort: Effort, seconds: float) -> Reply:
        delicate = self.is_delicate(task.limits)
        job = replace(self._job(task), effort=effort, delicate=delicate, seconds=seconds)
        answer = self._backend.solve(job)
        solutions = tuple(map(self._rows.read, answer.solutions))
        return Reply(answer.claim, solutions, -FAR if delicate else self._floor(task, answer))

    def _job(self, task: Task) -> Job:
        goal, sides = task.goal, self._limit_sides(task.limits)
        tchebycheff = goal if isinstance(goal, Tchebycheff) else None
        level_rows, level_sides = self._level_rows(tchebycheff) if tchebycheff else ([], [])
        if self._held != (len(self._rows), tchebycheff):
            self._backend.change(self._rows.matrix(level_rows), self._held[0])
            self._held = len(self._rows), tchebycheff
        job = self._rows.job()
        job.row_upper[list(sides)] = list(sides.values())
        if task.narrowed:
            bounds = np.array([self._form.lower, self._form.upper])
            bounds[:, list(task.narrowed)] = np.transpose(list(task.narrowed.values()))
            job.lower[: bounds.shape[1]], job.upper[: bounds.shape[1]] = self._rows.shown(bounds)
        if isinstance(goal, Tchebycheff):
            job.costs[self._level] = 1
            lower = np.r_[job.row_lower, np.full(len(level_sides), -np.inf)]
            return replace(job, row_lower=lower, row_upper=np.r_[job.row_upper, level_sides])
        total = self._sum(goal)
        job.costs[total.columns] = total.coefficients / _scale(total.largest)
        cutoff = math.inf if task.cutoff is None else total.at_most(task.cutoff) + 0.5
        return replace(job, cutoff=cutoff, start=self._start(task, len(job.costs)))

    def _start(self, task: Task, columns: int) -> Floats | None:
        if task.start is None or len(task.start) < columns:
            return None
        return self._rows.shown(task.start)

    def _floor(self, task: Task, answer: Answer) -> int:
        if isinstance(task.goal, Tchebycheff) or not math.isfinite(answer.bound):
            return -FAR
        total = self._sum(task.goal)
        floor = total.offset + total.unit * math.ceil(answer.bound - _BOUND_DOUBT)
        return floor if self.sees_units(task.goal, floor) else -FAR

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

    def _limit_sides(self, limits: Limits) -> dict[int, float]:
        """Return the upper sides of the rows that hold the limits, adding any that are new."""
        sides = {}
        for weights, limit in limits.items():
            total = self._sum(weights)
            places = places_needed(total.largest, total.at_most(limit))
            margin = total.margin if places == 1 else 0.0
            digits = digits_of(total.at_most(limit), places)
            if (weights, places) not in self._limit_rows:
                self._limit_rows[weights, places] = self._rows.add_digit_rows(total, places)
            for row, digit in zip(self._limit_rows[weights, places], digits, strict=True):
                sides[row] = digit + margin
        return sides

    def _tchebycheff_terms(self, goal: Tchebycheff) -> list[tuple[int, WholeSum, int]]:
        """Return each term as a factor, the coefficients that it multiplies, and a constant."""
        count = len(goal.weights)
        totals = [self._sum(unit_vector(k, count)) for k in range(count)]
        return [
            (weight * total.unit, total, weight * (total.offset - reference))
            for weight, total, reference in zip(goal.weights, totals, goal.reference, strict=True)
        ]

    def _level_rows(self, goal: Tchebycheff) -> tuple[list[Terms], list[float]]:
        """Return rows, and their upper sides, that keep the level above every term of the goal."""
        if self._level is None:
            self._level = self._rows.add_free_column(whole=False)
        terms = self._tchebycheff_terms(goal)
        scale = _scale(max(factor * total.largest for factor, total, _ in terms))
        rows = [
            terms_of(total.columns, total.coefficients * (factor / scale)) | {self._level: -1.0}
            for factor, total, _ in terms
        ]
        return rows, [-shift / scale for _, _, shift in terms]


def _scale(largest: int) -> float:
    """Return what to divide a goal by. One that needs dividing only guides the search."""
    return 1.0 if largest <= PLAIN_COEFFICIENT else largest / BASE
