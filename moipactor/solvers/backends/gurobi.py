"""Gurobi, with whatever licence `gurobipy` finds."""

import math
from functools import cache
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from moipactor.errors import InputError
from moipactor.solvers.backends.changes import answer_to, changed, continues, with_rows
from moipactor.solvers.backends.interface import Answer, Claim, Effort, Job, Matrix

_CLAIMS = {
    GRB.OPTIMAL: Claim.OPTIMAL,
    GRB.INFEASIBLE: Claim.EMPTY,
    GRB.CUTOFF: Claim.EMPTY,
    GRB.UNBOUNDED: Claim.UNBOUNDED,
    GRB.INF_OR_UNBD: Claim.UNBOUNDED,
    GRB.TIME_LIMIT: Claim.OUT_OF_TIME,
}


@cache
def _environment() -> Any:
    """Return the one environment of this process: each may take a seat of the licence."""
    try:
        return gurobipy.Env(params={"OutputFlag": 0})
    except gurobipy.GurobiError as error:
        raise InputError(
            f"Gurobi has no usable licence ({error}); set one up, or choose another solver"
        ) from error


def _parameters(job: Job) -> dict[str, float]:
    may_cut = not job.is_guess or job.effort.has_heuristics
    automatic = -1 if job.effort.strengthens and may_cut and not job.delicate else 0
    return {
        "Presolve": 0 if job.delicate or job.effort is Effort.CAUTIOUS else -1,
        # Limits on the objectives are knapsack rows, and most proofs need only the cuts for those.
        "Cuts": automatic if job.effort.has_heuristics else 0,
        "MIRCuts": 2 if automatic else 0,
        "CoverCuts": 1 if automatic else 0,
        "ZeroHalfCuts": 1 if automatic else 0,
        "Symmetry": automatic,
        "Heuristics": 0.05 * job.effort.has_heuristics,
        "NumericFocus": 3 * (job.effort is Effort.CAUTIOUS),
        "IntFeasTol": 1e-7,
        "MIPGap": 0,
        "MIPGapAbs": job.gap,
        "Cutoff": job.cutoff,
    }


class Gurobi:
    def __init__(self, matrix: Matrix, threads: int = 1) -> None:
        self._model = gurobipy.Model(env=_environment())
        self._threads = threads
        self._columns: list[Any] = []
        self._rows: list[list[Any]] = []
        """One constraint for each row, and a second once it has had two different sides."""
        self._last: Job | None = None
        self.change(matrix, 0)

    def change(self, matrix: Matrix, kept_rows: int) -> None:
        model = self._model
        while len(self._rows) > kept_rows:
            model.remove(self._rows.pop())
        for j in range(len(self._columns), len(matrix.integer)):
            self._columns.append(model.addVar(vtype="I" if matrix.integer[j] else "C"))
            if j in matrix.auxiliary:
                self._columns[j].BranchPriority = -1
        self._matrix, self._last = matrix, with_rows(self._last, kept_rows)
        self._rows += [[self._constraint(i)] for i in range(kept_rows, matrix.rows)]
        model.reset()
        model.update()

    def solve(self, job: Job) -> Answer:
        model = self._model
        if model.Status == GRB.TIME_LIMIT and continues(job, self._last):
            model.setParam("Cutoff", job.cutoff)
        else:
            self._pose(job)
        self._last = job
        model.setParam("Threads", self._threads + job.spare_cores)
        model.setParam("TimeLimit", job.seconds)
        try:
            model.optimize()
        except gurobipy.GurobiError as error:
            if error.errno != GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise
            raise InputError(
                f"the model, with {model.NumVars:,} columns and {model.NumConstrs:,} rows, is too "
                "large for this Gurobi licence; set up a full one, or choose another solver"
            ) from error
        claim = _CLAIMS.get(model.Status, Claim.FAILED)
        solutions = [np.array(self._solution(n)) for n in reversed(range(model.SolCount))]
        has_bound = claim is Claim.OPTIMAL or (claim is Claim.OUT_OF_TIME and model.IsMIP)
        return answer_to(job, claim, solutions, model.ObjBound if has_bound else -math.inf)

    def _constraint(self, i: int) -> Any:
        columns, values = self._matrix.row(i)
        total = gurobipy.LinExpr(values, [self._columns[j] for j in columns])
        return self._model.addLConstr(total, "<", math.inf)

    def _pose(self, job: Job) -> None:
        model, last = self._model, self._last
        model.reset()
        for attribute, field in (("Obj", "costs"), ("LB", "lower"), ("UB", "upper")):
            at = changed(job, last, field).tolist()
            columns = [self._columns[j] for j in at]
            model.setAttr(attribute, columns, getattr(job, field)[at].tolist())
        for i in changed(job, last, "row_lower", "row_upper").tolist():
            self._set_sides(i, job.row_lower[i], job.row_upper[i])
        start = np.full(len(job.costs), GRB.UNDEFINED) if job.start is None else job.start
        model.setAttr("Start", self._columns, start.tolist())
        for name, value in _parameters(job).items():
            model.setParam(name, value)

    def _set_sides(self, i: int, lower: float, upper: float) -> None:
        sides = [("=", lower)] if lower == upper else [(">", lower), ("<", upper)]
        sides = [(sense, side) for sense, side in sides if math.isfinite(side)]
        if len(sides) > len(self._rows[i]):
            self._rows[i].append(self._constraint(i))
        for constraint in self._rows[i]:
            constraint.Sense, constraint.RHS = sides.pop() if sides else ("<", math.inf)

    def _solution(self, number: int) -> Any:
        self._model.setParam("SolutionNumber", number)
        return self._model.getAttr("Xn" if number else "X", self._columns)
