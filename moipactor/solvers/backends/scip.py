"""SCIP. Its own reoptimisation is not used: it overlooks a loosened row."""

import math
import time
from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Expr, Model
from pyscipopt.scip import Term

from moipactor.model.form import Floats
from moipactor.solvers.backends.changes import answer_to, changed, continues, with_rows
from moipactor.solvers.backends.interface import Answer, Claim, Decision, Effort, Job, Matrix
from moipactor.solvers.backends.scip_native import (
    BranchingRecord,
    silence_errors,
    solve_concurrently,
    transform,
)

_INFINITY = 1e20
_MOST_SOLUTIONS = 20
_INSTRUCTIVE_NODES = 30
_FIRST = 1_000_000  # a priority above those of all other plugins
_FIRST_NODES = 8
_MOST_OVERTIME = 0.15  # seconds, to finish the node at hand
_PAUSES = "timelimit", "totalnodelimit"
_CLAIMS = {
    "optimal": Claim.OPTIMAL,
    "gaplimit": Claim.OPTIMAL,
    "infeasible": Claim.EMPTY,
    "unbounded": Claim.UNBOUNDED,
    "inforunbd": Claim.UNBOUNDED,
    **dict.fromkeys(_PAUSES, Claim.OUT_OF_TIME),
}

_ALWAYS = {
    "limits/gap": 0.0,
    "limits/maxorigsol": 0,
    "limits/maxsol": _MOST_SOLUTIONS,
    "misc/catchctrlc": False,
    "misc/transsolsorig": False,
    "misc/calcintegral": False,
    "misc/usesymmetry": 0,
    "numerics/feastol": 1e-7,
    "timing/statistictiming": False,
}

# Reasoning from the objective's bound cuts off solutions when that bound is a rounded one.
_DELICATE = {
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
    "propagating/pseudoobj/freq": -1,
}

_CAUTIOUS = {
    "lp/initalgorithm": "p",
    "lp/scaling": 2,
    "numerics/feastol": 1e-6,
    "randomization/lpseed": 1,
}

# Rows that are left out of the relaxation come in where they are broken. So do some cuts.
_LAZY_ROWS = {
    "constraints/linear/sepafreq": 1,
    "constraints/linear/maxsepacuts": 500,
    "constraints/linear/maxsepacutsroot": 2000,
    "separating/maxcuts": 500,
}

_BROAD = {
    "nodeselection/bfs/stdpriority": _FIRST,
    "nodeselection/bfs/maxplungedepth": 0,
    "branching/relpscost/priority": _FIRST,
    "branching/relpscost/maxreliable": 1.0,
    "branching/relpscost/initcand": 10,
}


def _configure(model: Any, effort: Effort, delicate: bool, has_lazy_rows: bool) -> None:
    model.resetParams()
    if not effort.strengthens or delicate:
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setParams({"conflict/enable": False, "lp/presolving": False})
    else:
        model.setPresolve(SCIP_PARAMSETTING.FAST)
        model.setSeparating(SCIP_PARAMSETTING.FAST)
    model.setHeuristics(SCIP_PARAMSETTING.FAST if effort.has_heuristics else SCIP_PARAMSETTING.OFF)
    if not effort.strengthens:
        model.setParam("branching/pscost/priority", 100_000)
    model.setParams(_ALWAYS)
    if delicate:
        model.setParams(_DELICATE)
    if effort is Effort.CAUTIOUS:
        model.setParams(_CAUTIOUS)
    elif has_lazy_rows and not delicate:
        model.setParams(_LAZY_ROWS)


class Scip:
    """With `threads` above one, it uses SCIP's concurrent solve."""

    def __init__(self, matrix: Matrix, threads: int = 1) -> None:
        silence_errors()
        self._matrix, self._threads = matrix, threads
        self._pseudocosts = BranchingRecord()
        self._begin_afresh()

    def _begin_afresh(self) -> None:
        self._model = Model()
        self._model.hideOutput()
        self._columns: list[Any] = []
        self._terms: list[Any] = []
        self._rows: list[Any] = []
        self._last: Job | None = None

    def change(self, matrix: Matrix, kept_rows: int) -> None:
        self._model.freeTransform()
        while len(self._rows) > kept_rows:
            self._model.delCons(self._rows.pop())
        self._matrix, self._last = matrix, with_rows(self._last, kept_rows)

    def solve(self, job: Job) -> Answer:
        model = self._model
        if model.getStatus() in _PAUSES and continues(job, self._last):
            if job.cutoff < model.getObjlimit():
                model.setObjlimit(job.cutoff)
            self._last = job
            return self._optimise(job, model.getSolvingTime())
        self._pose(job)
        # The concurrent solvers bring settings of their own, which large numbers cannot bear.
        if self._threads > 1 and not job.delicate and job.effort is not Effort.CAUTIOUS:
            return self._solve_concurrently(job)
        model.setObjlimit(_finite(job.cutoff))
        if job.start is not None:
            self._offer(job.start)
        self._pseudocosts.teach(model, self._columns, _size(job))
        return self._optimise(job)

    def top_of_tree(self, job: Job, nodes: int) -> list[list[Decision]]:
        """Branch with care on the most promising nodes, and return the paths to those left open."""
        model = self._model
        self._pose(job)
        model.setObjlimit(_finite(job.cutoff))
        model.setParams({**_BROAD, "limits/nodes": nodes})
        model.optimizeNogil()
        paths = []
        if model.getStatus() in ("nodelimit", "timelimit") and model.getNNodes():
            places = {model.getTransformedVar(v).ptr(): j for j, v in enumerate(self._columns)}
            paths = [_path(node, places) for kind in model.getOpenNodes() for node in kind]
        self._begin_afresh()
        return paths

    def _run_whole_nodes(self, seconds: float, spent: float) -> None:
        """Pause between two nodes if possible. A time limit throws a relaxation's work away."""
        model, began = self._model, time.monotonic()
        model.setParam("limits/time", _finite(spent + seconds + min(seconds, _MOST_OVERTIME)))
        first = limit = model.getNTotalNodes() if spent else 0
        step = _FIRST_NODES
        while True:
            limit += step
            model.setParam("limits/totalnodes", limit)
            model.optimizeNogil()
            used = time.monotonic() - began
            if model.getStatus() != "totalnodelimit" or used >= seconds:
                return
            step = 1 + int((limit - first) * min((seconds - used) / used / 2, 4))

    def _optimise(self, job: Job, spent: float = 0.0) -> Answer:
        model = self._model
        if job.is_guess or job.effort.strengthens:  # Its root alone outlasts a short turn.
            model.setParam("limits/time", _finite(spent + job.seconds))
            model.optimizeNogil()
        else:
            self._run_whole_nodes(job.seconds, spent)
        if model.getNTotalNodes() >= _INSTRUCTIVE_NODES and not job.is_guess and job.costs.any():
            whole = np.flatnonzero(self._matrix.integer).tolist()
            self._pseudocosts.learn(model, {j: self._columns[j] for j in whole}, _size(job))
        return self._answer(job)

    def _solve_concurrently(self, job: Job) -> Answer:
        model, threads = self._model, self._threads
        model.setObjlimit(_INFINITY)
        if job.cutoff < math.inf:  # They overlook an objective limit.
            model.addCons(self._goal(job) <= job.cutoff)
        model.setParams({"parallel/minnthreads": threads, "parallel/maxnthreads": threads})
        try:
            solve_concurrently(model)
            return self._answer(job)
        finally:
            # SCIP's thread pool is global: left to the garbage collector, this would end the next.
            model.freeProb()
            self._begin_afresh()

    def _pose(self, job: Job) -> None:
        model, last = self._model, self._last
        model.freeTransform()
        for j in changed(job, last, "lower", "upper").tolist():
            self._set_column(j, _finite(job.lower[j]), _finite(job.upper[j]))
        for i in changed(job, last, "row_lower", "row_upper").tolist():
            self._set_row(i, _finite(job.row_lower[i]), _finite(job.row_upper[i]))
        if len(changed(job, last, "costs")):
            model.setObjective(self._goal(job))
        if last is None or (last.effort, last.delicate) != (job.effort, job.delicate):
            _configure(model, job.effort, job.delicate, bool(self._matrix.implied))
        model.setParams({"limits/time": _finite(job.seconds), "limits/absgap": _finite(job.gap)})
        model.setParam("limits/totalnodes", -1)
        model.setParam("nodeselection/dfs/stdpriority", _FIRST if job.is_guess else 0)
        self._last = job

    def _set_column(self, j: int, lower: float, upper: float) -> None:
        model, is_binary = self._model, lower >= 0 and upper <= 1
        if j == len(self._columns):
            kind = "C" if not self._matrix.integer[j] else "B" if is_binary else "I"
            self._columns.append(model.addVar(vtype=kind, lb=lower, ub=upper))
            self._terms.append(Term(self._columns[j]))
            priority = (j in self._matrix.leading) - (j in self._matrix.auxiliary)
            model.chgVarBranchPriority(self._columns[j], priority)
            return
        column = self._columns[j]
        if not is_binary and column.vtype() == "BINARY":
            model.chgVarType(column, "I")
        model.chgVarLb(column, min(lower, column.getLbOriginal()))
        model.chgVarUb(column, upper)
        model.chgVarLb(column, lower)

    def _set_row(self, i: int, lower: float, upper: float) -> None:
        model = self._model
        if i == len(self._rows):
            row, is_lazy = self._sum(*self._matrix.row(i)) <= upper, i in self._matrix.implied
            self._rows.append(model.addCons(row, initial=not is_lazy, removable=is_lazy))
        else:
            model.chgLhs(self._rows[i], -_INFINITY)
            model.chgRhs(self._rows[i], upper)
        if lower > -_INFINITY:
            model.chgLhs(self._rows[i], lower)

    def _sum(self, columns: list[int], values: list[float]) -> Any:
        return Expr({self._terms[j]: value for j, value in zip(columns, values, strict=True)})

    def _goal(self, job: Job) -> Any:
        used = np.flatnonzero(job.costs)
        return self._sum(used.tolist(), job.costs[used].tolist())

    def _offer(self, start: Floats) -> None:
        transform(self._model)
        solution = self._model.createOrigSol()
        for j in np.flatnonzero(start).tolist():
            solution[self._columns[j]] = start[j]
        self._model.addSol(solution)

    def _answer(self, job: Job) -> Answer:
        model = self._model
        claim = _CLAIMS.get(model.getStatus(), Claim.FAILED)
        if claim in (Claim.UNBOUNDED, Claim.FAILED):
            return Answer(claim)
        met = reversed(model.getSols())
        solutions = [np.array([each[column] for column in self._columns]) for each in met]
        return answer_to(job, claim, solutions, model.getDualbound())


def _path(node: Any, places: dict[int, int]) -> list[Decision]:
    path = []
    while branchings := node.getParentBranchings():
        column, bound, kind = (each[0] for each in branchings)
        is_up = kind == 0
        path.append(Decision(places.get(column.ptr(), len(places)), round(bound) - is_up, is_up))
        node = node.getParent()
    return path[::-1]


def _size(job: Job) -> float:
    return float(np.abs(job.costs).sum())


def _finite(bound: float) -> float:
    return max(-_INFINITY, min(_INFINITY, float(bound)))
