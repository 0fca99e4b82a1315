"""Linear programs that start from the basis of the last, and the planes that their duals prove."""

import math
from dataclasses import dataclass, replace

import numpy as np

from moipactor.model.form import Floats
from moipactor.solvers.backends.highs import load, pose
from moipactor.solvers.backends.interface import Job
from moipactor.solvers.survey.program import Goal, Program

_DUAL_TOLERANCE = 1e-6
_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False)
class Vertex:
    """An optimum, with the goal's score there and the duals of all rows, in the score's units."""

    x: Floats
    score: float
    duals: Floats


class Linear:
    """Solves programs that have the matrix of this one, without their integrality."""

    def __init__(self, program: Program) -> None:
        self._slopes = np.zeros(len(program.costs))
        self._highs = load(program.matrix(self._slopes), threads=1, presolve="off")
        self._last: Job | None = None
        self.status = ""
        self.solves = 0

    @property
    def is_empty(self) -> bool:
        """Whether the last program was infeasible."""
        return self.status == "kInfeasible"

    def solve(self, program: Program, goal: Goal, seconds: float) -> Vertex | None:
        if goal.ray is not None and ((slopes := program.slopes(goal)) != self._slopes).any():
            for k, slope in enumerate(slopes.tolist()):
                self._highs.changeCoeff(program.rows + k, len(program.lower), slope)
            self._slopes = slopes
        job = program.job(goal, seconds)
        if not self._run(job):
            return None
        solution, unit = self._highs.getSolution(), program.unit(goal)
        x = np.array(solution.col_value)
        score = float(job.costs @ x) / unit + float(goal.weights @ program.offsets)
        return Vertex(x[:-1], score, np.array(solution.row_dual) / unit)

    def resolve(self, lower: Floats, upper: Floats, seconds: float) -> tuple[Floats, float] | None:
        """Return the optimum and its cost for the last goal, with other bounds on the columns."""
        assert self._last is not None
        last = self._last
        lower, upper = np.append(lower, last.lower[-1]), np.append(upper, last.upper[-1])
        if not self._run(replace(last, lower=lower, upper=upper, seconds=seconds)):
            return None
        x = np.array(self._highs.getSolution().col_value)
        return x[:-1], float(last.costs @ x)

    def _run(self, job: Job) -> bool:
        highs = self._highs
        pose(highs, job, self._last)
        self._last = job
        highs.setOptionValue("time_limit", highs.getRunTime() + max(job.seconds, 1e-3))
        highs.run()
        self.solves += 1
        self.status = str(highs.getModelStatus().name)
        if self.status not in ("kOptimal", "kInfeasible", "kTimeLimit"):
            highs.clearSolver()
        return self.status == "kOptimal"


def plane_of(program: Program, goal: Goal, vertex: Vertex) -> tuple[Floats, float, Floats]:
    """Return weights, a floor that no solution's weighted sum is below, and the reduced costs.

    The floor is worked out afresh from the duals (Neumaier and Shcherbina, 2004), so the solver's
    tolerances enter only where a column has no bound.
    """
    duals, own = vertex.duals[: program.rows], vertex.duals[program.rows :]
    weights = goal.weights + np.where(goal.origin < np.inf, np.maximum(-own, 0) / program.sizes, 0)
    sides = np.where(duals > 0, program.row_lower, program.row_upper)
    duals, sides = (np.where(np.isfinite(sides), each, 0.0) for each in (duals, sides))
    costs, terms = weights @ program.costs, program.entry * duals[program.row]
    reduced = costs - np.bincount(program.column, terms, len(costs))
    ends = np.where(reduced > 0, program.lower, program.upper)
    if (is_open := np.isinf(ends)).any():
        if np.abs(reduced[is_open]).max() * program.unit(goal) > _DUAL_TOLERANCE:
            return weights, -math.inf, reduced
        ends = np.where(is_open, vertex.x - np.sign(reduced) * (1 + np.abs(vertex.x)), ends)
    size = np.abs(duals) @ np.abs(sides) + np.abs(reduced) @ np.abs(ends)
    size += np.abs(costs) @ np.abs(vertex.x)
    floor = duals @ sides + reduced @ ends + weights @ program.offsets - _ROUNDING * size
    return weights, float(floor), reduced
