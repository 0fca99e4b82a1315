"""Check a result against its model, trusting nothing that the search did.

Solutions are checked against the `Problem` itself, in fractions. What a result says about all
other solutions is proved again with SCIP: the region that no listed point covers is a union of
boxes, and each must hold no wanted point.
"""

import logging
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from moipactor.errors import MoipactorError
from moipactor.model.form import ROUNDING, TOLERANCE
from moipactor.model.point import FrontPoint
from moipactor.model.problem import Problem, describe_row
from moipactor.model.rational import Exact, exact, exact_limit, plain
from moipactor.model.reduction import Reduction, reduce
from moipactor.model.wishes import read_bounds
from moipactor.restating import HelperValues, renamed
from moipactor.result import Result
from moipactor.solvers.general import GeneralSolver, check_bounded
from moipactor.solvers.interface import UnboundedError, UnprovenError
from moipactor.terms.parts import cut
from moipactor.terms.requests import Optimise
from moipactor.terms.space import FAR, Box, Point, Vector

_log = logging.getLogger(__name__)

_PROGRESS_SECONDS = 10


class RejectedError(Exception):
    """A result claims something false. The message says what."""


def verify(problem: Problem, result: Result) -> str:
    """Return a statement of what was proved, or raise `RejectedError`."""
    problem = renamed(problem, result.objective_names, result.variable_names)
    if result.status == "partial" and not len(result):
        return "the result is partial and has no points, so it claims nothing"
    if (result.objective_names, result.senses) != (problem.objective_names, problem.senses):
        raise RejectedError(
            f"the result has the objectives {_goals(result)}, but the model has {_goals(problem)}"
        )
    if result.status in ("infeasible", "unbounded") and len(result):
        raise RejectedError(f"the result is marked {result.status}, but it lists points")
    reduction = reduce(problem, result.bound, result.resolution)
    solutions = _SolutionCheck(problem, result.bound)
    for point in result:
        if fault := solutions.fault(point):
            raise RejectedError(f"point {_text(point)}: {fault}")
    _check_dominance(list(result), problem.senses)
    try:
        return _prove(problem, result, reduction)
    except UnprovenError as error:
        raise MoipactorError(f"the result is neither accepted nor rejected: {error}") from error


class _SolutionCheck:
    """Exact, but for `_allowance` on the sums that have continuous columns."""

    def __init__(self, problem: Problem, bound: Sequence[str]) -> None:
        self._problem = problem
        self._helpers = HelperValues(problem)
        self._bounds = read_bounds(problem, bound)
        self._column_of = {name: j for j, name in enumerate(problem.variable_names)}
        rows = problem.rows
        self._entries: dict[int, list[tuple[int, Exact]]] = defaultdict(list)
        for i, j, a in zip(rows.row.tolist(), rows.column.tolist(), rows.value, strict=True):
            self._entries[j].append((i, exact(a)))
        self._mixed_rows = rows.rows_with(~problem.integer[rows.column])
        self._mixed_objectives = [costs[~problem.integer].any() for costs in problem.objectives]
        # A solution lists no zeros, so these need a look even when it does not touch them.
        self._nonzero_columns = np.flatnonzero((problem.lower > 0) | (problem.upper < 0)).tolist()
        self._nonzero_rows = np.flatnonzero((problem.row_lower > 0) | (problem.row_upper < 0))

    def fault(self, point: FrontPoint) -> str | None:
        x: dict[int, Exact] = dict.fromkeys(self._nonzero_columns, 0)
        for name, value in self._helpers.completed(point.solution).items():
            if name not in self._column_of:
                return f"the model has no variable '{name}'"
            x[self._column_of[name]] = value if isinstance(value, int) else exact(value)
        return self._column_fault(x) or self._row_fault(x) or self._value_fault(x, point)

    def _column_fault(self, x: dict[int, Exact]) -> str | None:
        problem = self._problem
        for j, value in x.items():
            name = problem.variable_names[j]
            if problem.integer[j] and value.denominator != 1:
                return f"the integer variable '{name}' is {plain(value)}"
            allowance = 0 if problem.integer[j] else _allowance([value])
            if not _between(problem.lower[j], value, problem.upper[j], allowance):
                return f"variable '{name}' is {plain(value)}, outside its bounds"
        return None

    def _row_fault(self, x: dict[int, Exact]) -> str | None:
        problem = self._problem
        terms: dict[int, list[Exact]] = {i: [] for i in self._nonzero_rows.tolist()}
        for j, value in x.items():
            for i, coefficient in self._entries[j]:
                terms.setdefault(i, []).append(coefficient * value)
        for i, row in terms.items():
            allowance = _allowance(row) if self._mixed_rows[i] else 0
            if not _between(problem.row_lower[i], sum(row), problem.row_upper[i], allowance):
                return f"its solution breaks {describe_row(problem, i)}"
        return None

    def _value_fault(self, x: dict[int, Exact], point: FrontPoint) -> str | None:
        problem = self._problem
        for k, name in enumerate(problem.objective_names):
            terms = [exact(problem.objectives[k, j]) * value for j, value in x.items()]
            value = sum(terms, exact(problem.constants[k]))
            allowance = _allowance(terms) if self._mixed_objectives[k] else 0
            if abs(value - point.exact[k]) > allowance:
                return f"its solution gives {name} = {plain(value)}"
            minimised = value if problem.senses[k] == "min" else -value
            for bound in self._bounds:
                room = (bound.limit - minimised) * (1 if bound.is_cap else -1) + allowance
                if bound.objective == k and (room < 0 or (room == 0 and bound.strict)):
                    return f"it is outside the bound {bound.text!r}"
        return None


def _allowance(terms: Sequence[Exact]) -> Fraction:
    """Return the search's allowance, but with room for each term to be rounded in a file."""
    sizes = sum(term if term > 0 else -term for term in terms)
    return Fraction(exact(TOLERANCE) + exact(ROUNDING) * sizes)


def _between(lower: float, value: Exact, upper: float, allowance: Exact) -> bool:
    return exact_limit(lower) <= value + allowance and value - allowance <= exact_limit(upper)


def _check_dominance(points: list[FrontPoint], senses: Sequence[str]) -> None:
    """Reject a repeated or dominated point. Only an earlier point can dominate a later one."""
    ranks = np.empty((len(senses), len(points)), np.int64)
    for k, sense in enumerate(senses):
        values = sorted({point.exact[k] for point in points}, reverse=sense == "max")
        rank = {value: place for place, value in enumerate(values)}
        ranks[k] = [rank[point.exact[k]] for point in points]
    for index, point in enumerate(points):
        for rival in np.flatnonzero((ranks[:, :index] <= ranks[:, index, None]).all(axis=0)):
            if points[rival].exact == point.exact:
                raise RejectedError(f"point {_text(point)} is listed more than once")
            raise RejectedError(f"point {_text(point)} is dominated by {_text(points[rival])}")


def _prove(problem: Problem, result: Result, reduction: Reduction) -> str:
    """Prove what the status says about the solutions that are not listed."""
    try:
        check_bounded(reduction.form)
    except UnboundedError as error:
        fact = f"the objective '{problem.objective_names[error.objective]}' is unbounded"
        if result.status == "unbounded":
            return fact
        raise RejectedError(f"the result is marked {result.status}, but {fact}") from None
    if result.status == "unbounded":
        raise RejectedError("the result is marked unbounded, but no objective is")

    grid = {k: grid.unit for k, grid in enumerate(reduction.grids) if grid.costs is None}
    proof = _Proof(reduction, [reduction.to_form(_eased(p, problem, grid)) for p in result])
    within = f" within {', '.join(result.bound)}" if result.bound else ""
    counted = "1 point is" if len(result) == 1 else f"{len(result)} points are"
    # Without filtering bounds or steps, a complete cover leaves no room for a better point.
    if result.status in ("partial", "approximate") or max(reduction.lower) > -FAR:
        for point, values in zip(result, proof.listed, strict=True):
            if better := proof.better_than(values):
                raise RejectedError(f"point {_text(point)} is dominated by {_text(better)}")
    if result.status == "partial":
        return f"{counted} feasible and non-dominated; the result is partial, so more may exist"
    steps = reduction.steps if result.status == "approximate" else (0,) * len(problem.senses)
    if missing := proof.uncovered(steps):
        fault = {
            "approximate": "is matched by no listed point",
            "infeasible": "shows that the model is feasible",
        }.get(result.status, "is missing")
        raise RejectedError(f"the non-dominated point {_text(missing)} {fault}")
    if not len(result):
        return f"the model has no non-dominated point{within}" if within else "it is infeasible"
    if result.status == "approximate":
        return f"{counted} feasible, and the front{within} is matched to the stated resolution"
    return f"{counted} feasible and non-dominated, and there is no other{within}"


def _eased(point: FrontPoint, problem: Problem, steps: Mapping[int, Exact]) -> tuple[Fraction, ...]:
    """Keep a continuous value that is a tolerance past a grid line from counting as a step.

    The row that ties an objective to its grid counts in steps, and so does its tolerance.
    """
    values = list(point.exact)
    for k, step in steps.items():
        x = np.array([point.solution.get(name, 0) for name in problem.variable_names], float)
        size = Fraction(float(np.abs(problem.objectives[k]) @ np.abs(x)))
        room = step * _allowance([2 * size / step])
        values[k] -= room if problem.senses[k] == "min" else -room
    return tuple(values)


class _Proof:
    """Questions to SCIP about the listed vectors, which are in the units of the form."""

    def __init__(self, reduction: Reduction, listed: list[Vector]) -> None:
        self.listed = listed
        self._reduction = reduction
        self._solver = GeneralSolver(reduction.form)
        self._count = len(reduction.lower)
        self._no_floor = (-FAR,) * self._count
        self._solves = 0
        self._last_report = time.monotonic()

    def better_than(self, values: Vector) -> FrontPoint | None:
        best = self._non_dominated_below(values)
        return None if best is None or best.values == values else self._reduction.restore(best)

    def uncovered(self, steps: Vector) -> FrontPoint | None:
        """Return a wanted non-dominated point that no listed one matches within the steps."""
        corners = np.full((1, self._count), FAR)
        floor = np.array(self._reduction.lower)
        for k in range(self._count):
            best = self._minimise(k, Box(self._no_floor, (FAR,) * self._count))
            if best is None:
                return None
            floor[k] = max(floor[k], best.values[k])
        for values in self.listed:
            corners = cut(corners, np.subtract(values, steps))
            corners = corners[(corners >= floor).all(axis=1)]
        while len(corners):
            found = self._minimise(0, Box(self._reduction.lower, tuple(corners[-1].tolist())))
            if found is None:
                corners = corners[:-1]
                continue
            best = self._non_dominated_below(found.values) or found
            if wanted := self._reduction.front([best]):
                return wanted[0]
            corners = cut(corners, best.values)
        return None

    def _minimise(self, objective: int, box: Box) -> Point | None:
        return self._solve(box, tuple(int(k == objective) for k in range(self._count)))

    def _non_dominated_below(self, values: Vector) -> Point | None:
        return self._solve(Box(self._no_floor, values), (1,) * self._count)

    def _solve(self, box: Box, weights: Vector) -> Point | None:
        if time.monotonic() > self._last_report + _PROGRESS_SECONDS:
            self._last_report = time.monotonic()
            _log.info("verifying %d points: %d solves so far", len(self.listed), self._solves)
        self._solves += 1
        return self._solver.optimise(Optimise(box, (weights,))).point


def _goals(owner: Problem | Result) -> str:
    return ", ".join(map(" ".join, zip(owner.senses, owner.objective_names, strict=True)))


def _text(point: FrontPoint) -> str:
    return f"({', '.join(map(str, point.values))})"
