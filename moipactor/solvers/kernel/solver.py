"""The kernel behind the solver interface."""

import math
import time
from collections.abc import Callable

from moipactor.model.form import Form
from moipactor.solvers.interface import UnprovenError
from moipactor.solvers.kernel.engine import Engine
from moipactor.solvers.kernel.explorer import Explorer
from moipactor.solvers.kernel.jit.library import load_library
from moipactor.solvers.kernel.optimiser import Optimiser
from moipactor.solvers.kernel.prepare import make_model
from moipactor.solvers.kernel.presolve import narrow_bounds
from moipactor.terms.requests import Explore, Explored, Optimise, Optimum
from moipactor.terms.space import FAR, Part


class KernelSolver:
    """Raises `UnsuitableError` for a model that it cannot take, and `CompileError`."""

    def __init__(self, form: Form, notify: Callable[[str], None]) -> None:
        form, self._has_every_solution = narrow_bounds(form)
        model = make_model(form)
        engine = None if model is None else Engine(model, load_library(notify))
        self._explorer = engine and Explorer(engine)
        self._optimiser = engine and Optimiser(engine)

    @property
    def zones_closed(self) -> int:
        return self._explorer.zones_closed if self._explorer else 0

    def optimise(self, request: Optimise, seconds: float = math.inf) -> Optimum:
        if not (self._optimiser and self._explorer):
            return Optimum(None, 1, certified=True)
        if not self._has_every_solution and max(request.box.lower) > -FAR:
            raise UnprovenError("a lower bound may call for a solution that the kernel has cut off")
        self._explorer.abandon_sweep()
        return self._optimiser.optimise(request, time.perf_counter() + seconds)

    def explore(self, request: Explore) -> Explored:
        if not self._explorer:
            return Explored((), Part(request.part.lower, b""), 1, certified=True)
        return self._explorer.explore(request)
