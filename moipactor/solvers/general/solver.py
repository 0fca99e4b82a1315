"""The `Solver` interface on any back end: stages, boxes, and what is kept in the stores."""

import math
import time

import numpy as np

from moipactor.model.form import LARGEST_VALUE, Floats, Form, pack_solution, unpack_solution
from moipactor.solvers.backends.interface import Effort
from moipactor.solvers.general.bounded import check_bounded
from moipactor.solvers.general.prover import OUT_OF_RANGE, Candidate, Prover
from moipactor.solvers.general.tasks import Goal, Reply, Task, limited, limits_of, score
from moipactor.solvers.general.tuner import Tuner
from moipactor.solvers.interface import UnprovenError
from moipactor.solvers.stores import Stores
from moipactor.solvers.strategies.stepwise import Explorer
from moipactor.terms.requests import Explore, Explored, Optimise, Optimum, Tchebycheff
from moipactor.terms.space import FAR, Box, Point, Vector


def open_general(
    form: Form, backend_name: str, threads: int = 1, stores: Stores | None = None
) -> "GeneralSolver":
    """Return a solver that is ready to search, or raise `InputError` or `UnboundedError`."""
    solver = GeneralSolver(form, backend_name, threads, stores)
    solver.check_licence()
    check_bounded(form, backend_name)
    return solver


class GeneralSolver:
    """Solves any form whose objectives are bounded. All that it meets goes into `stores`.

    With `expect_hard`, presolving, heuristics and cuts are on until they prove slower.
    """

    def __init__(
        self,
        form: Form,
        backend_name: str = "scip",
        threads: int = 1,
        stores: Stores | None = None,
        expect_hard: bool = False,
    ) -> None:
        self._form, self._count = form, len(form.objectives)
        self.stores = stores or Stores.for_objectives(self._count)
        tuner = Tuner(Effort.FULL if expect_hard else Effort.BARE)
        self._prover = Prover(form, backend_name, threads, tuner, self._keep)
        self._explorer = Explorer(self._optimise_in_time, self._count)
        self._cap: float | None = None
        self.progress = 0
        """How many points and zones `explore` has settled so far."""

    def check_licence(self) -> None:
        self._prover.check_licence()

    def optimise(self, request: Optimise, seconds: float | None = None) -> Optimum:
        """Answer the request, or raise `OutOfTimeError` once `seconds` have passed."""
        deadline = math.inf if seconds is None else time.monotonic() + seconds
        stages = request.stages or ((0,) * self._count,)
        limits = limits_of(request.box)
        best = self._best_known(stages[0], request.box)
        for goal in stages:
            best = self._prover.minimise(goal, limits, best, deadline)
            if best is None:
                return Optimum(None, 1)
            limits = limited(limits, goal, score(goal, best.values))
        if best is None or not _fits(best.values):
            raise UnprovenError(OUT_OF_RANGE)
        point = Point(best.values, pack_solution(best.x))
        self.stores.solutions.add([point])
        return Optimum(point, len(stages))

    def explore(self, request: Explore, cap: float | None = None) -> Explored:
        """Answer the request. If one solve takes `cap` seconds, return with what is settled."""
        self._cap = cap
        return self._explorer.explore(request)

    def _optimise_in_time(self, request: Optimise) -> Optimum:
        optimum = self.optimise(request, self._cap)
        self.progress += 1
        return optimum

    def _keep(self, task: Task, reply: Reply) -> None:
        for x in reply.solutions:
            self._keep_solution(x)

    def _keep_solution(self, x: Floats) -> None:
        form = self._form
        in_range = np.abs(x[form.integer]).max(initial=0) <= LARGEST_VALUE
        if in_range and form.admits(x) and _fits(values := form.values(x)):
            self.stores.solutions.add([Point(values, pack_solution(x))])

    def _best_known(self, goal: Goal, box: Box) -> Candidate | None:
        """Return the stored solution to beat within the box."""
        values = self.stores.solutions.values
        inside = np.flatnonzero(((values >= box.lower) & (values <= box.upper)).all(axis=1))
        if not len(inside):
            return None
        rough = values[inside].astype(float)
        if isinstance(goal, Tchebycheff):
            scores = ((rough - goal.reference) * goal.weights).max(axis=1)
        else:
            scores = rough @ goal
        point = self.stores.solutions.points[inside[scores.argmin()]]
        return Candidate(unpack_solution(point.solution, len(self._form.lower)), point.values)


class ScipSolver(GeneralSolver):
    def __init__(self, form: Form, threads: int = 1, expect_hard: bool = False) -> None:
        super().__init__(form, "scip", threads, None, expect_hard)


def _fits(values: Vector) -> bool:
    """Whether a `Point` can hold the values. A front beyond the safe range is refused later."""
    return max(map(abs, values)) < FAR // 4
