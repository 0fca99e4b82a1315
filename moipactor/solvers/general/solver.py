"""The `Solver` interface on SCIP: stages, boxes, and earlier solutions as incumbents."""

import math
import time

import numpy as np

from moipactor.model.form import Form, pack_solution, unpack_solution
from moipactor.solvers.general.prover import OUT_OF_RANGE, Prover, Solution
from moipactor.solvers.general.settings import Settings, Tuner
from moipactor.solvers.general.tasks import Goal, limited, limits_of, score
from moipactor.solvers.interface import UnprovenError
from moipactor.solvers.stores import Stores
from moipactor.solvers.strategies.stepwise import Explorer
from moipactor.terms.requests import Explore, Explored, Optimise, Optimum, Tchebycheff
from moipactor.terms.space import FAR, Box, Point

_POOL_SIZE = 4096


class ScipSolver:
    """Solves any form. With `threads` above one, it uses SCIP's concurrent solve.

    With `expect_hard`, presolving, heuristics and cuts are on until they prove slower.
    """

    def __init__(self, form: Form, threads: int = 1, expect_hard: bool = False) -> None:
        self._count = len(form.objectives)
        self._prover = Prover(form, threads, Tuner(Settings.FULL if expect_hard else Settings.BARE))
        self.stores = Stores.for_objectives(self._count)
        self._pool = _Pool(form)
        self._explorer = Explorer(self.optimise, self._count)

    def optimise(self, request: Optimise, seconds: float | None = None) -> Optimum:
        """Answer the request, or raise `OutOfTimeError` once `seconds` have passed."""
        deadline = math.inf if seconds is None else time.monotonic() + seconds
        stages = request.stages or ((0,) * self._count,)
        limits = limits_of(request.box)
        best = self._pool.best(stages[0], request.box)
        for goal in stages:
            found = self._prover.minimise(goal, limits, best, deadline)
            if found is None:
                return Optimum(None, 1)
            if found is not best and _fits(found):
                self._pool.add(found)
            best = found
            limits = limited(limits, goal, score(goal, best.values))
        if best is None or not _fits(best):
            raise UnprovenError(OUT_OF_RANGE)
        return Optimum(Point(best.values, pack_solution(best.x)), len(stages))

    def explore(self, request: Explore) -> Explored:
        return self._explorer.explore(request)


def _fits(solution: Solution) -> bool:
    """Whether a `Point` can hold the values. A front beyond the safe range is refused later."""
    return max(map(abs, solution.values)) < FAR // 4


class _Pool:
    """The latest solutions. The best of them within a box is the one to beat there."""

    def __init__(self, form: Form) -> None:
        self._columns = len(form.lower)
        self._values = np.zeros((len(form.objectives), _POOL_SIZE), np.int64)
        self._packed: dict[int, bytes] = {}
        self._added = 0

    def add(self, solution: Solution) -> None:
        slot = self._added % _POOL_SIZE
        self._values[:, slot], self._packed[slot] = solution.values, pack_solution(solution.x)
        self._added += 1

    def best(self, goal: Goal, box: Box) -> Solution | None:
        values = self._values[:, : self._added]
        inside = (values >= np.c_[list(box.lower)]) & (values <= np.c_[list(box.upper)])
        slots = np.flatnonzero(inside.all(axis=0))
        if not len(slots):
            return None
        rough = values[:, slots].T.astype(float)
        if isinstance(goal, Tchebycheff):
            scores = ((rough - goal.reference) * goal.weights).max(axis=1)
        else:
            scores = rough @ goal
        slot = int(slots[scores.argmin()])
        x = unpack_solution(self._packed[slot], self._columns)
        return Solution(x, tuple(values[:, slot].tolist()))
