"""The kernel behind the solver interface, on the whole of a model or on its cores."""

import math
import time
from dataclasses import dataclass

from moipactor.model.form import Form
from moipactor.solvers.interface import UnprovenError
from moipactor.solvers.kernel.core import Core, core_of
from moipactor.solvers.kernel.jit.library import load_library
from moipactor.solvers.kernel.optimiser import Optimiser
from moipactor.solvers.kernel.ranges import narrow_bounds
from moipactor.solvers.kernel.trees import Trees
from moipactor.solvers.kernel.whole import WholeTrees
from moipactor.solvers.stores import Stores
from moipactor.solvers.strategies.sweeps import Sweeps
from moipactor.terms.requests import Explore, Explored, Optimise, Optimum
from moipactor.terms.space import FAR, Part


@dataclass(frozen=True, eq=False)
class Prepared:
    """A form with finite ranges, and all of it as a core, unless those ranges are empty."""

    form: Form
    whole: Core | None
    has_every_solution: bool

    @classmethod
    def of(cls, form: Form) -> "Prepared":
        """Raises `UnsuitableError` for a model that the kernel cannot take."""
        narrowed, has_every_solution = narrow_bounds(form)
        is_empty = (narrowed.lower > narrowed.upper).any()
        return cls(form, None if is_empty else core_of(narrowed), has_every_solution)


def _open_trees(form: Form, whole: Core, on_cores: bool) -> Trees:
    if not on_cores:
        return WholeTrees(whole, load_library("tree"))
    from moipactor.solvers.cores.trees import CoreTrees

    return CoreTrees(form, whole, load_library("tree"), load_library("presolve"))


class KernelSolver:
    """Waits for the compiled code if need be, and raises `CompileError` if there can be none."""

    def __init__(self, model: Prepared, stores: Stores, on_cores: bool) -> None:
        self.stores, self._has_every_solution = stores, model.has_every_solution
        trees = model.whole and _open_trees(model.form, model.whole, on_cores)
        self.trees = trees if trees and not trees.is_empty else None
        self._sweeps = self.trees and Sweeps(self.trees, stores, on_cores)
        self._optimiser = self.trees and Optimiser(self.trees)

    @property
    def progress(self) -> int:
        """How many points and zones `explore` has settled so far."""
        return self._sweeps.progress if self._sweeps else 0

    def optimise(self, request: Optimise, seconds: float | None = None) -> Optimum:
        """Answer the request, or raise `OutOfTimeError` once `seconds` have passed."""
        if not (self._optimiser and self._sweeps):
            return Optimum(None, 1, certified=True)
        if not self._has_every_solution and max(request.box.lower) > -FAR:
            raise UnprovenError("a lower bound may call for a solution that the kernel has cut off")
        self._sweeps.abandon()
        deadline = math.inf if seconds is None else time.perf_counter() + seconds
        return self._optimiser.optimise(request, deadline)

    def explore(self, request: Explore, cap: float | None = None) -> Explored:
        """Answer the request. A sweep can pause at any time, so it needs no `cap`."""
        if not self._sweeps:
            return Explored((), Part(request.part.lower, b""), 1, certified=True)
        return self._sweeps.explore(request)

    def store_unfinished(self) -> None:
        """Leave in the stores what a paused or failed sweep has met."""
        if self._sweeps:
            self._sweeps.store_unfinished()
