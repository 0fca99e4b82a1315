"""CPLEX, in whichever edition the `cplex` package is."""

import math
from typing import Any

import cplex
import numpy as np
from cplex.exceptions import CplexSolverError, error_codes

from moipactor.errors import InputError
from moipactor.solvers.backends.changes import (
    answer_to,
    changed,
    conclusively,
    continues,
    with_rows,
)
from moipactor.solvers.backends.interface import Answer, Claim, Effort, Job, Matrix

_CLAIMS = {
    "MIP_optimal": Claim.OPTIMAL,
    "optimal_tolerance": Claim.OPTIMAL,
    "MIP_infeasible": Claim.EMPTY,
    "MIP_unbounded": Claim.UNBOUNDED,
    "MIP_infeasible_or_unbounded": Claim.UNBOUNDED,
    "MIP_time_limit_feasible": Claim.OUT_OF_TIME,
    "MIP_time_limit_infeasible": Claim.OUT_OF_TIME,
}
_NO_LIMIT, _WIDEST_GAP = 1e75, 1e20


def _configure(parameters: Any, job: Job) -> None:
    full = job.effort.has_heuristics
    strong = job.effort.strengthens and not job.delicate
    parameters.preprocessing.presolve.set(int(strong))
    parameters.mip.limits.cutpasses.set(0 if strong else -1)
    parameters.mip.limits.cutsfactor.set(-1 if strong else 0)
    parameters.mip.strategy.heuristicfreq.set(0 if full else -1)
    parameters.emphasis.numerical.set(int(job.delicate or job.effort is Effort.CAUTIOUS))
    parameters.mip.tolerances.integrality.set(1e-7)
    parameters.mip.tolerances.mipgap.set(0)
    parameters.mip.tolerances.absmipgap.set(min(job.gap, _WIDEST_GAP))
    parameters.mip.tolerances.uppercutoff.set(min(job.cutoff, _NO_LIMIT))


class Cplex:
    def __init__(self, matrix: Matrix, threads: int = 1) -> None:
        self._model = model = cplex.Cplex()
        for stream in ("log", "results", "warning", "error"):
            getattr(model, f"set_{stream}_stream")(None)
        model.parameters.threads.set(threads)
        self._last: Job | None = None
        self.change(matrix, 0)

    def change(self, matrix: Matrix, kept_rows: int) -> None:
        model = self._model
        if (held := model.linear_constraints.get_num()) > kept_rows:
            model.linear_constraints.delete(kept_rows, held - 1)
        if added := matrix.integer[model.variables.get_num() :].tolist():
            model.variables.add(types=["I" if is_whole else "C" for is_whole in added])
        model.linear_constraints.add([matrix.row(i) for i in range(kept_rows, matrix.rows)])
        if matrix.auxiliary:
            first = sorted(set(np.flatnonzero(matrix.integer).tolist()) - matrix.auxiliary)
            model.order.set([(j, 1, model.order.branch_direction.default) for j in first])
        self._last, self._is_interrupted = with_rows(self._last, kept_rows), False

    def solve(self, job: Job) -> Answer:
        return conclusively(self._solve, job)

    def _solve(self, job: Job) -> Answer:
        model, outcome = self._model, self._model.solution
        if not (self._is_interrupted and continues(job, self._last)):
            self._pose(job)
        model.parameters.timelimit.set(min(job.seconds, _NO_LIMIT))
        try:
            model.solve()
        except CplexSolverError as error:
            if error.args[2] != error_codes.CPXERR_RESTRICTED_VERSION:
                raise
            raise InputError(
                f"the model, with {len(job.costs):,} columns and {len(job.row_lower):,} rows, is "
                "too large for this CPLEX licence; install a full edition, or choose another solver"
            ) from error
        claim = _CLAIMS.get(outcome.status[outcome.get_status()], Claim.FAILED)
        met = [outcome.pool.get_values(n) for n in range(outcome.pool.get_num())]
        if outcome.is_primal_feasible():
            met.append(outcome.get_values())
        self._is_interrupted = claim is Claim.OUT_OF_TIME
        has_bound = claim in (Claim.OPTIMAL, Claim.OUT_OF_TIME)
        bound = outcome.MIP.get_best_objective() if has_bound else -math.inf
        return answer_to(job, claim, list(map(np.array, met)), bound)

    def _pose(self, job: Job) -> None:
        model, last = self._model, self._last
        columns = model.variables
        for field, assign in (
            ("costs", model.objective.set_linear),
            ("lower", columns.set_lower_bounds),
            ("upper", columns.set_upper_bounds),
        ):
            _assign(assign, at := changed(job, last, field), getattr(job, field)[at])
        at = changed(job, last, "row_lower", "row_upper")
        lower, upper, rows = job.row_lower[at], job.row_upper[at], model.linear_constraints
        senses = np.select([lower == upper, np.isinf(lower), np.isinf(upper)], ["E", "L", "G"], "R")
        _assign(rows.set_senses, at, senses)
        _assign(rows.set_rhs, at, np.where(senses == "L", np.minimum(upper, cplex.infinity), lower))
        ranged = senses == "R"
        _assign(rows.set_range_values, at[ranged], upper[ranged] - lower[ranged])
        # Setting a cost makes CPLEX drop the last tree, which it would otherwise go on with.
        model.objective.set_linear(0, float(job.costs[0]))
        model.solution.pool.delete()
        model.MIP_starts.delete()
        if job.start is not None:
            start = [list(range(len(job.start))), job.start.tolist()]
            model.MIP_starts.add(start, model.MIP_starts.effort_level.check_feasibility)
        _configure(model.parameters, job)
        self._last = job


def _assign(setter: Any, at: Any, values: Any) -> None:
    if len(at):
        setter(list(zip(at.tolist(), values.tolist(), strict=True)))
