"""Linear programs that start from an earlier basis, and the planes that their duals prove."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from moipactor.model.form import Floats
from moipactor.model.pivots import limit_pivots
from moipactor.solvers.backends.highs import load, pose, run
from moipactor.solvers.backends.interface import Job
from moipactor.solvers.survey.program import SurveyGoal, SurveyProgram

_DUAL_TOLERANCE, _WANDERING = 1e-9, 1000
_ROUNDING = 1e-11
_LEAST_VIOLATION = 1e-8


@dataclass(frozen=True, eq=False)
class Vertex:
    """An optimum and the goal's score there. The rest is read from the solver when asked for."""

    score: float
    solution: Any
    unit: float

    @cached_property
    def x(self) -> Floats:
        return np.array(self.solution.col_value)[:-1]

    @cached_property
    def duals(self) -> Floats:
        """One for each row, the objectives' last, in the score's units."""
        return np.array(self.solution.row_dual, np.float64) / self.unit

    @cached_property
    def reduced(self) -> Floats:
        return np.array(self.solution.col_dual[:-1], np.float64) / self.unit


class LpSolver:
    """Solves programs that have the matrix of this one, without their integrality.

    The objectives' rows are dense and slow it down. With `for_sums` it leaves them empty, and
    takes only weighted sums.
    """

    def __init__(self, program: SurveyProgram, for_sums: bool = False) -> None:
        self._slopes = np.zeros(len(program.costs))
        shown = replace(program, costs=0 * program.costs) if for_sums else program
        self._highs = load(shown.matrix(self._slopes), threads=1, presolve="off")
        if not for_sums:  # Devex, since steepest edges are worked out anew for each basis set
            self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        self._last: Job | None = None
        self._status = ""

    @property
    def is_empty(self) -> bool:
        """Whether the last program was infeasible."""
        return self._status == "kInfeasible"

    def proves_empty(self, program: SurveyProgram, bounds: tuple[Floats, Floats]) -> bool:
        """Check the solver's reason for calling the last program infeasible."""
        if (bounds[0] > bounds[1]).any():
            return True
        ray = np.asarray(self._highs.getDualRay()[2])[: program.rows]
        if not ray.any():
            return False
        ray, zeros = ray / np.abs(ray).max(), np.zeros(len(program.lower))
        return _floor(program, zeros, ray, bounds, zeros, _ROUNDING / _WANDERING) > _LEAST_VIOLATION

    @property
    def is_out_of_time(self) -> bool:
        return self._status == "kTimeLimit"

    @property
    def basis(self) -> Any:
        return self._highs.getBasis()

    @basis.setter
    def basis(self, basis: Any) -> None:
        self._highs.setBasis(basis)

    def solve(self, program: SurveyProgram, goal: SurveyGoal, seconds: float) -> Vertex | None:
        self.pose(program, goal)
        return self.resolve(program.lower, program.upper, seconds)

    def pose(self, program: SurveyProgram, goal: SurveyGoal) -> None:
        if goal.ray is not None and ((slopes := program.slopes(goal)) != self._slopes).any():
            for k, slope in enumerate(slopes.tolist()):
                self._highs.changeCoeff(program.rows + k, len(program.lower), slope)
            self._slopes = slopes
        job = program.job(goal)
        pose(self._highs, job, self._last)
        self._last, self._unit = job, program.unit(goal)
        self._offset = float(goal.weights @ program.offsets)

    def resolve(self, lower: Floats, upper: Floats, seconds: float) -> Vertex | None:
        """Solve what was last posed, with these bounds on the columns."""
        highs, last = self._highs, self._last
        assert last is not None
        at = np.flatnonzero((lower != last.lower[:-1]) | (upper != last.upper[:-1]))
        if len(at):
            highs.changeColsBounds(len(at), at, lower[at], upper[at])
            last.lower[at], last.upper[at] = lower[at], upper[at]
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 1e-3))
        run(highs)
        self._status = highs.getModelStatus().name
        if self._status == "kOptimal":
            score = highs.getObjectiveValue() / self._unit + self._offset
            return Vertex(score, highs.getSolution(), self._unit)
        if self._status not in ("kInfeasible", "kTimeLimit", "kIterationLimit"):
            highs.clearSolver()
        return None

    def estimate(self, lower: Floats, upper: Floats, pivots: int) -> float:
        """Return about the score that some pivots reach with these bounds; it proves nothing."""
        highs = self._highs
        highs.setOptionValue("simplex_iteration_limit", pivots)
        self.resolve(lower, upper, math.inf)
        limit_pivots(highs)
        return math.inf if self.is_empty else highs.getObjectiveValue() / self._unit + self._offset


def plane_of(
    program: SurveyProgram,
    goal: SurveyGoal,
    vertex: Vertex,
    bounds: tuple[Floats, Floats] | None = None,
) -> tuple[Floats, float]:
    """Return weights, and a floor for the weighted sum of every solution within the bounds."""
    prices = np.maximum(-vertex.duals[program.rows :], 0) / program.sizes
    weights = goal.weights + np.where(goal.origin < np.inf, prices, 0)
    costs, bounds = weights @ program.costs, bounds or (program.lower, program.upper)
    tolerance = _DUAL_TOLERANCE / vertex.unit
    floor = _floor(program, costs, vertex.duals[: program.rows], bounds, vertex.x, tolerance)
    return weights, floor + float(weights @ program.offsets)


def _floor(
    program: SurveyProgram,
    costs: Floats,
    duals: Floats,
    bounds: tuple[Floats, Floats],
    x: Floats,
    tolerance: float,
) -> float:
    """Work out afresh what the duals prove about the costs (Neumaier and Shcherbina, 2004).

    Only a column with no bound needs the tolerance: if its reduced cost is that small, it is
    taken to stay within `_WANDERING` times its size in `x`.
    """
    sides = np.where(duals > 0, program.row_lower, program.row_upper)
    duals, sides = (np.where(np.isfinite(sides), each, 0.0) for each in (duals, sides))
    terms = program.entry * duals[program.row]
    reduced = costs - np.bincount(program.column, terms, len(costs))
    ends = np.where(reduced > 0, *bounds)
    if (is_open := np.isinf(ends)).any():
        if np.abs(reduced[is_open]).max() > tolerance:
            return -math.inf
        ends = np.where(is_open, x - np.sign(reduced) * _WANDERING * (1 + np.abs(x)), ends)
    size = np.abs(duals) @ np.abs(sides) + np.abs(reduced) @ np.abs(ends)
    size += np.abs(costs) @ np.abs(x) + np.abs(terms) @ np.abs(ends)[program.column] / 1000
    return float(duals @ sides + reduced @ ends - _ROUNDING * size)
