"""One model's search state, with the machine code that works on it."""

import math
import time
from collections.abc import Sequence

import numpy as np

from moipactor.model.form import pack_solutions
from moipactor.solvers.interface import UnprovenError
from moipactor.solvers.kernel.core.state import Model
from moipactor.solvers.kernel.core.tree import FINISHED, GAVE_UP
from moipactor.solvers.kernel.jit.library import Library
from moipactor.solvers.kernel.jit.native import view, whole_blocks
from moipactor.solvers.kernel.prepare import make_search
from moipactor.terms.space import Point

_WORK_BETWEEN_CHECKS = 300_000


class Engine:
    def __init__(self, model: Model, library: Library) -> None:
        self.code = library
        self.objectives = model.objectives
        self.least = view(model.lower)[: self.objectives]
        self.greatest = view(model.upper)[: self.objectives]
        self.search = make_search(model)
        self.code.reset_root(self.search)
        self._columns = model.shift - model.first_column

    def run_tree(self, deadline: float, work_limit: float = math.inf) -> bool:
        """Go on with the planted tree. Returns whether it finished before either limit."""
        while (status := self.code.advance(self.search, _WORK_BETWEEN_CHECKS)) != FINISHED:
            if status == GAVE_UP:
                raise UnprovenError("the kernel could not finish a tree")
            if time.perf_counter() > deadline or self.search.work >= work_limit:
                return False
        return True

    def found_points(self, indices: Sequence[int]) -> list[Point]:
        found, stride = self.search.found, whole_blocks(self._columns)
        values = view(found.values)[: found.count * self.objectives].reshape(-1, self.objectives)
        solutions = view(found.solutions).reshape(-1, stride)[:, : self._columns]
        packed = pack_solutions(solutions[indices])
        vectors = values[indices].astype(np.int64).tolist()
        return list(map(Point, map(tuple, vectors), packed))
