"""Opens the solver that `--solver` names, and lets SCIP stand in for the kernel where that pays.

Each import is put off until it is needed, because loading a solver can take longer than a run.
"""

import math
import time
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

from moipactor.model.form import Form
from moipactor.solvers.interface import OutOfTimeError, Solver, UnprovenError
from moipactor.solvers.race import Race
from moipactor.solvers.stores import Stores
from moipactor.terms.requests import Explore, Explored, Optimise, Optimum

if TYPE_CHECKING:
    from moipactor.solvers.general import ScipSolver
    from moipactor.solvers.kernel.solver import KernelSolver
    from moipactor.solvers.strategies import stepwise


def open_solver(form: Form, name: str, threads: int, notify: Callable[[str], None]) -> Solver:
    """Return a solver for `form`. `notify` takes lines for the user."""
    if name != "scip" and threads == 1:
        from moipactor.solvers.kernel.jit.library import CompileError
        from moipactor.solvers.kernel.prepare import UnsuitableError
        from moipactor.solvers.kernel.solver import KernelSolver

        try:
            return KernelFirst(form, KernelSolver(form, notify), racing=name == "auto")
        except UnsuitableError as reason:
            if name == "kernel":
                notify(f"using SCIP, because the kernel cannot take this model: {reason}")
        except CompileError as reason:
            notify(f"using SCIP, because the kernel did not compile: {reason}")
    from moipactor.solvers.general import ScipSolver, check_bounded

    check_bounded(form)
    return ScipSolver(form, threads)


class KernelFirst:
    """The kernel, with SCIP for what it cannot prove and, if `racing`, for what it does slowly."""

    def __init__(self, form: Form, kernel: "KernelSolver", racing: bool) -> None:
        self._form, self._kernel, self._racing = form, kernel, racing
        self.stores = Stores.for_objectives(len(form.objectives))
        self._race = Race()
        self._scip_limit: float | None = None
        self._scip_owed = 0.0

    @cached_property
    def _scip(self) -> "ScipSolver":
        from moipactor.solvers.general import ScipSolver

        # Whatever beats the kernel needs more than plain branch and bound.
        return ScipSolver(self._form, expect_hard=True)

    @cached_property
    def _stepwise(self) -> "stepwise.Explorer":
        from moipactor.solvers.strategies import stepwise

        return stepwise.Explorer(self._ask_scip, len(self._form.objectives))

    def _ask_scip(self, request: Optimise) -> Optimum:
        scip, started = self._scip, time.perf_counter()
        try:
            optimum = scip.optimise(request, self._scip_limit)
        except UnprovenError:
            self._race.scip.record(time.perf_counter() - started, 0, timed_out=True)
            raise
        self._race.scip.record(time.perf_counter() - started, 1)
        return optimum

    def _is_scips_turn(self) -> bool:
        self._scip_limit = self._race.scip.limit
        return self._racing and self._race.is_scips_turn()

    def optimise(self, request: Optimise) -> Optimum:
        pace = self._race.kernel
        while True:
            if self._is_scips_turn():
                try:
                    return self._ask_scip(request)
                except UnprovenError:
                    pass
            started = time.perf_counter()
            try:
                optimum = self._kernel.optimise(request, pace.limit if self._racing else math.inf)
            except OutOfTimeError:
                pace.record(time.perf_counter() - started, 0, timed_out=True)
            except UnprovenError:
                pace.record(time.perf_counter() - started, 0)
                self._scip_limit = None
                return self._ask_scip(request)
            else:
                pace.record(time.perf_counter() - started, 1)
                return optimum

    def explore(self, request: Explore) -> Explored:
        if self._scip_owed > 0:
            return self._stand_in(request)
        if self._is_scips_turn():
            try:
                # One zone at a time, so that running out of time loses no finished solve.
                return self._stepwise.explore(
                    Explore(request.part, request.known, request.resolution, 0.0)
                )
            except UnprovenError:
                pass
        started, closed = time.perf_counter(), self._kernel.zones_closed
        try:
            explored = self._kernel.explore(request)
        except UnprovenError:
            # SCIP takes over for ever longer, or the kernel could fail on one tree for ever.
            self._race.kernel.record(time.perf_counter() - started, 0, timed_out=True)
            self._scip_owed = self._race.kernel.limit / 8
            return self._stand_in(request)
        results = len(explored.points) + self._kernel.zones_closed - closed
        self._race.kernel.record(time.perf_counter() - started, results)
        return explored

    def _stand_in(self, request: Explore) -> Explored:
        self._scip_limit, started = None, time.perf_counter()
        explored = self._stepwise.explore(request)
        self._scip_owed -= time.perf_counter() - started
        return explored
