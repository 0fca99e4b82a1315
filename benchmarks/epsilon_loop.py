"""The peer on planning models: an epsilon-constraint loop on one thread of HiGHS or SCIP.

It minimises one objective under bounds on the others, keeps its model between solves, starts from
an earlier solution where one fits, and spends no solve on ties. Objectives must be whole.
"""

import time
from dataclasses import dataclass

import highspy
import moocore
import numpy as np
import pyscipopt
from scipy import sparse

from moipactor import Problem


class _TimeIsUpError(Exception):
    pass


def _signs(problem: Problem) -> np.ndarray:
    return np.where(np.array(problem.senses) == "min", 1, -1)


def _rows(problem: Problem, costs: np.ndarray) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """Return the objectives and then the rows, with their sides."""
    given, free = problem.rows, np.full(len(costs), np.inf)
    rows = sparse.csr_array((given.value, given.column, given.start), given.shape)
    matrix = sparse.csr_array(sparse.vstack([sparse.csr_array(costs), rows]))
    return matrix, np.r_[-free, problem.row_lower], np.r_[free, problem.row_upper]


class HighsPeer:
    def __init__(self, problem: Problem, costs: np.ndarray) -> None:
        self._costs, self._columns = costs, np.arange(costs.shape[1])
        self._highs = highs = highspy.Highs()
        options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.99}
        for option in options.items():
            highs.setOptionValue(*option)
        matrix, lower, upper = _rows(problem, costs)
        highs.addVars(len(self._columns), problem.lower, problem.upper)
        highs.changeColsIntegrality(len(self._columns), self._columns, problem.integer.astype("u1"))
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        highs.addRows(len(lower), lower, upper, *entries)

    def minimise(
        self, objective: int, bounds: np.ndarray, start: np.ndarray | None, seconds: float
    ) -> np.ndarray | None:
        highs, columns, count = self._highs, self._columns, len(bounds)
        highs.clearSolver()
        highs.changeColsCost(len(columns), columns, self._costs[objective])
        highs.changeRowsBounds(count, np.arange(count), np.full(count, -np.inf), bounds)
        highs.setOptionValue("time_limit", seconds)
        if start is not None:
            highs.setSolution(len(columns), columns, start)
        highs.run()
        status = highs.getModelStatus().name
        if status not in ("kOptimal", "kInfeasible"):
            raise _TimeIsUpError
        return np.array(highs.getSolution().col_value) if status == "kOptimal" else None


class ScipPeer:
    def __init__(self, problem: Problem, costs: np.ndarray) -> None:
        self._scip = scip = pyscipopt.Model()
        scip.hideOutput()
        scip.setParam("limits/absgap", 0.99)
        ranges = zip(problem.integer, problem.lower, problem.upper, strict=True)
        self._x = [scip.addVar("", "I" if whole else "C", low, high) for whole, low, high in ranges]
        matrix, lower, upper = _rows(problem, costs)
        self._sums = []
        for first, last in zip(matrix.indptr, matrix.indptr[1:], strict=False):
            terms = zip(matrix.indices[first:last], matrix.data[first:last], strict=True)
            self._sums.append(pyscipopt.quicksum(value * self._x[at] for at, value in terms))
        sides = zip(self._sums, lower.clip(min=-1e20), upper.clip(max=1e20), strict=True)
        self._rows = [scip.addCons(pyscipopt.ExprCons(*row)) for row in sides]

    def minimise(
        self, objective: int, bounds: np.ndarray, start: np.ndarray | None, seconds: float
    ) -> np.ndarray | None:
        """SCIP needs no start, as it remembers its own solutions."""
        scip = self._scip
        scip.freeTransform()
        scip.setObjective(self._sums[objective])
        for row, bound in zip(self._rows, bounds.clip(max=1e20), strict=False):
            scip.chgRhs(row, bound)
        scip.setParam("limits/time", seconds)
        scip.optimize()
        if scip.getStatus() not in ("optimal", "gaplimit", "infeasible"):
            raise _TimeIsUpError
        return np.array([scip.getVal(x) for x in self._x]) if scip.getNSols() else None


PEERS = {"highs": HighsPeer, "scip": ScipPeer}


@dataclass(frozen=True)
class LoopRun:
    """`points` are those met that no other dominates. `seconds` is processor time in the solver."""

    points: np.ndarray
    seconds: float
    is_complete: bool


def run_loop(problem: Problem, solver: str, seconds: float) -> LoopRun:
    signs = _signs(problem)
    costs = signs[:, None] * np.asarray(problem.objectives)
    peer, count, spent = PEERS[solver](problem, costs), len(costs), 0.0
    solutions, met = [], np.zeros((0, count))

    def minimise(objective: int, bounds: np.ndarray) -> np.ndarray | None:
        nonlocal met, spent
        values = np.where((met <= bounds).all(axis=1), met[:, objective], np.inf)
        start = solutions[values.argmin()] if np.isfinite(values).any() else None
        started = time.process_time()
        try:
            x = peer.minimise(objective, bounds, start, max(seconds - spent, 0.0))
        finally:
            spent += time.process_time() - started
        if x is None:
            return None
        solutions.append(np.where(problem.integer, x.round(), x))
        met = np.vstack([met, (costs @ solutions[-1]).round()])
        return met[-1]

    boxes = [np.full(count, np.inf)]
    try:
        for objective in range(count):
            minimise(objective, boxes[0])
        least, widest = met.min(axis=0), int(np.ptp(met, axis=0).argmax())
        while boxes:
            point = minimise(widest, boxes[-1])
            box = boxes.pop()
            for k in range(count * (point is not None)):
                smaller = np.where(np.arange(count) == k, point - 1, box)
                is_new = not any((smaller <= other).all() for other in boxes)
                if k != widest and point[k] > least[k] and is_new:
                    boxes.append(smaller)
    except _TimeIsUpError:
        pass
    points = moocore.filter_dominated(met) if len(met) else met
    return LoopRun(points * signs + problem.constants, spent, not boxes)
