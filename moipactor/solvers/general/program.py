"""One back end's model, kept from solve to solve. Nothing that it returns is trusted yet."""

import math
from dataclasses import replace

import numpy as np

from moipactor.model.form import Floats, Form
from moipactor.solvers.backends import BACKENDS, open_backend
from moipactor.solvers.backends.interface import Claim, Decision, Effort, Job
from moipactor.solvers.general.digits import BASE, PLAIN_COEFFICIENT, digits_of, places_needed
from moipactor.solvers.general.queries import Aim, Limits, Query, Reply, score
from moipactor.solvers.general.rows import SafeRows, Sum, Terms, terms_of
from moipactor.solvers.general.switches import switches_of
from moipactor.terms.requests import Tchebycheff
from moipactor.terms.space import FAR, Vector, unit_vector

_SPARE_ROWS = 3
_ROWS_FOR_EACH = 32  # objective; ample for its limits, in digits too
_KEPT_SUMS = 64
_WHOLE_DOUBT, _FLUID_DOUBT = 0.25, 1e-6
"""How far a back end's bound may be too high: in small whole numbers, and as a share."""


class Program:
    def __init__(self, form: Form, backend_name: str, threads: int) -> None:
        self._form = form
        self.objectives, self.threads = len(form.objectives), threads
        adapter = BACKENDS[backend_name]
        self._rows, self._slips = SafeRows(form), adapter.slips
        if adapter.takes_switch_rows and not self._rows.delicate:
            switches, room = switches_of(form), adapter.free_rows - len(self._rows)
            if room <= 0 or len(switches.switch) + _ROWS_FOR_EACH * self.objectives < room:
                self._rows.add_switch_rows(switches, adapter.branches_on_switches)
        self._backend = open_backend(backend_name, self._rows.matrix(), threads)
        self._sums: dict[Vector, Sum] = {}
        self._limit_rows: dict[tuple[Vector, int], list[int]] = {}
        self._level: int | None = None
        self._choices: list[int] = []
        self._held: tuple[int, object] = len(self._rows), None
        """How many of the lasting rows the back end has, and what its further rows are for."""

    @property
    def worn(self) -> bool:
        """Whether a new program is due: idle rows pile up."""
        return len(self._limit_rows) > 2 * self.objectives + _SPARE_ROWS

    def is_delicate(self, limits: Limits) -> bool:
        """Whether the model or the limits have large numbers."""
        return self._rows.delicate or not all(map(self.sees_units, limits, limits.values()))

    def recheck(self, query: Query) -> Query | None:
        """Return what to ask before believing that a query is empty, if there is cause to doubt."""
        if not (self._slips and self.is_delicate(query.limits)):
            return None
        # Such a goal has huge sides, and no optimum of it is believed anyway.
        is_guide = isinstance(query.goal, Tchebycheff) and not self._form.counted.any()
        return replace(query, goal=(0,) * self.objectives) if is_guide else query

    def sees_units(self, goal: Aim, value: int) -> bool:
        """Whether the numbers of a goal are small enough to tell this value from the next."""
        if isinstance(goal, Tchebycheff):
            return all(
                places_needed(factor * total.largest, abs(value) + abs(shift)) == 1
                for factor, total, shift in self._tchebycheff_terms(goal)
            )
        return self._sum(goal).places(value) == 1

    def solve(self, query: Query, effort: Effort, seconds: float, spare_cores: int = 0) -> Reply:
        delicate, gap = self.is_delicate(query.limits), math.inf if query.takes_any else 0.0
        job = replace(self._job(query), effort=effort, delicate=delicate, seconds=seconds, gap=gap)
        job, cutoff = replace(job, is_guess=query.is_guess, spare_cores=spare_cores), job.cutoff
        # Only heuristics gain from a start. It lies one unit beyond the cutoff.
        if effort.has_heuristics and (start := self._start(query, len(job.costs))) is not None:
            job = replace(job, start=start, cutoff=cutoff + 1)
        answer = self._backend.solve(job)
        solutions = tuple(map(self._rows.read, answer.solutions))
        if job.start is not None and answer.claim is Claim.OPTIMAL:
            is_no_better = job.costs @ answer.solutions[-1] > cutoff
            return Reply(Claim.EMPTY if is_no_better else Claim.OPTIMAL, solutions)
        return Reply(
            answer.claim, solutions, -FAR if delicate else self._floor(query, answer.bound)
        )

    def top_of_tree(self, query: Query, nodes: int, seconds: float) -> list[list[Decision]]:
        """Return the paths to the open nodes of a small tree. The back end must be SCIP."""
        from moipactor.solvers.backends.scip import Scip

        assert isinstance(self._backend, Scip)
        job = replace(self._job(query), effort=Effort.BARE, seconds=seconds)
        paths = self._backend.top_of_tree(job, nodes)
        return [list(map(self._rows.read_decision, path)) for path in paths]

    def _job(self, query: Query) -> Job:
        goal, sides = query.goal, self._limit_sides(query.limits)
        further, further_sides = self._further_rows(query)
        purpose = (query.zones or goal) if further else None
        if self._held != (len(self._rows), purpose):
            self._backend.change(self._rows.matrix(further), self._held[0])
            self._held = len(self._rows), purpose
        job = self._rows.job()
        job.row_upper[list(sides)] = list(sides.values())
        job.upper[self._choices[: len(query.zones)]] = 1
        if query.narrowed:
            lower, upper = map(self._rows.shown, query.narrowed)
            job.lower[: len(lower)], job.upper[: len(upper)] = lower, upper
        if further:
            lower = np.r_[job.row_lower, np.full(len(further), -np.inf)]
            job = replace(job, row_lower=lower, row_upper=np.r_[job.row_upper, further_sides])
        if isinstance(goal, Tchebycheff):
            job.costs[self._level] = 1
            return job
        total = self._sum(goal)
        scale = _scale(total.largest)
        job.costs[total.columns] = total.coefficients / scale
        if query.zones and any(goal):
            tops = np.array([total.at_most(score(goal, zone)) for zone in query.zones])
            job.costs[self._choices[: len(tops)]] = (tops.max() - tops) / scale
        if query.cutoff is None:
            return job
        return replace(job, cutoff=(total.side(query.cutoff) + 0.5 * total.is_whole) / scale)

    def _start(self, query: Query, columns: int) -> Floats | None:
        if query.start is None or len(query.start) < columns:
            return None
        return self._rows.shown(query.start)

    def _floor(self, query: Query, bound: float) -> int:
        if isinstance(query.goal, Tchebycheff) or not math.isfinite(bound):
            return -FAR
        total = self._sum(query.goal)
        if not total.is_whole:
            least = total.unit * _scale(total.largest) * (bound - _FLUID_DOUBT * abs(bound))
            return total.offset + math.floor(least)
        floor = total.offset + total.unit * math.ceil(bound - _WHOLE_DOUBT)
        return floor if self.sees_units(query.goal, floor) else -FAR

    def _further_rows(self, query: Query) -> tuple[list[Terms], list[float]]:
        """Return the rows that only this query needs, and their upper sides."""
        if isinstance(query.goal, Tchebycheff):
            return self._level_rows(query.goal)
        return self._zone_rows(query.zones) if query.zones else ([], [])

    def _zone_rows(self, zones: tuple[Vector, ...]) -> tuple[list[Terms], list[float]]:
        """Return rows that choose a zone, and keep each objective below the chosen corner."""
        while len(self._choices) < len(zones):
            self._choices.append(self._rows.add_column(whole=True, lower=0, upper=0))
        choices = np.array(self._choices[: len(zones)])
        rows, sides = [terms_of(choices, np.full(len(zones), -1))], [-1.0]
        for k, limits in enumerate(zip(*zones, strict=True)):
            total = self._sum(unit_vector(k, self.objectives))
            tops = np.array([total.at_most(limit) for limit in limits])
            rows.append(terms_of(total.columns, total.coefficients))
            rows[-1] |= terms_of(choices, tops.max() - tops)
            sides.append(tops.max() + 0.25)
        return rows, sides

    def _sum(self, weights: Vector) -> Sum:
        if weights not in self._sums:
            if len(self._sums) > _KEPT_SUMS:
                self._sums.clear()
            objectives = self._form.objectives
            if np.abs(np.array(weights, float)) @ np.abs(objectives).max(axis=1) > 2.0**62:
                raise OverflowError("a weighted sum of the objectives is beyond the safe range")
            coefficients = np.array(weights) @ objectives
            columns = np.flatnonzero(coefficients)
            self._sums[weights] = self._rows.sum_of(columns, coefficients[columns])
        return self._sums[weights]

    def _limit_sides(self, limits: Limits) -> dict[int, float]:
        """Return the upper sides of the rows that hold the limits, adding any that are new."""
        sides = {}
        for weights, limit in limits.items():
            total = self._sum(weights)
            places = total.places(limit)
            whole = total.at_most(limit)
            digits = [total.side(limit) + total.margin] if places == 1 else digits_of(whole, places)
            if (weights, places) not in self._limit_rows:
                self._limit_rows[weights, places] = self._rows.add_digit_rows(total, places)
            for row, digit in zip(self._limit_rows[weights, places], digits, strict=True):
                sides[row] = digit
        return sides

    def _tchebycheff_terms(self, goal: Tchebycheff) -> list[tuple[int, Sum, int]]:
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
            self._level = self._rows.add_column(whole=False)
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
