"""Drives the compiled tree, on one core at a time."""

import math
import time

import numpy as np

from moipactor.model.form import Floats, Integers
from moipactor.solvers.interface import UnprovenError
from moipactor.solvers.kernel.core import Core
from moipactor.solvers.kernel.jit.library import Library
from moipactor.solvers.kernel.jit.native import view, whole_blocks
from moipactor.solvers.kernel.prepare import make_model
from moipactor.solvers.kernel.tree.descent import FINISHED, GAVE_UP
from moipactor.solvers.kernel.tree.state import Tree
from moipactor.solvers.kernel.trees import Bounds, Subtree
from moipactor.solvers.kernel.zones import make_zones, read_zones

_WORK_BETWEEN_CHECKS = 300_000
_FIRST_GAIN = 0.1  # of the room below the cutoff, for a column that was never split


class DenseSearch:
    def __init__(self, tree: Tree, code: Library) -> None:
        self.tree, self.code = tree, code
        self._columns = 0

    def load(self, core: Core) -> bool:
        """Take up a core. Returns False if its bounds alone show that it has no solution."""
        tree = self.tree
        model = make_model(core, view(tree.goal.size))
        if model is None:
            return False
        tree.model, self._columns = model, len(core.lower)
        tree.trail.size = tree.queue.size = tree.depth = 0
        variables = len(view(model.lower))
        view(tree.lower)[:variables], view(tree.upper)[:variables] = model.lower, model.upper
        view(tree.queue.holds)[:] = 0
        view(tree.found.fresh)[: tree.found.count] = 0
        view(tree.history.gains)[: 2 * variables] = _FIRST_GAIN
        view(tree.history.moves)[: 2 * variables] = 1.0
        self.code.reset_root(tree)
        return True

    def run(self, deadline: float, work_limit: float = math.inf) -> bool:
        """Go on with the planted tree. Returns whether it finished before either limit."""
        while (status := self.code.advance(self.tree, _WORK_BETWEEN_CHECKS)) != FINISHED:
            if status == GAVE_UP:
                raise UnprovenError("the kernel could not finish a tree")
            if time.perf_counter() > deadline or self.tree.work >= work_limit:
                return False
        return True

    def confine(self, bounds: Bounds) -> None:
        """Keep the tree that was just planted within these bounds."""
        lower, upper = (np.append(bound, 1.0) for bound in bounds)  # for a column of constants
        self.code.confine(self.tree, lower, upper)

    def rest(self) -> tuple[Bounds, float]:
        """Return bounds on all that is left of the tree, and the work spent within them so far."""
        lower, upper = np.zeros((2, self._columns + 1))
        nodes = self.code.bound_rest(self.tree, lower, upper)
        return (lower[:-1], upper[:-1]), nodes * self.tree.work / max(self.tree.nodes, 1)

    def give_away(self) -> Subtree | None:
        """Leave out the highest part of the tree that is not begun, and return it."""
        lower, upper = np.zeros((2, self._columns + 1))
        count = self.tree.goal.objectives
        zones = make_zones(count, count, self.tree.root.zones.capacity)
        if not self.code.give_away(self.tree, lower, upper, zones):
            return None
        return Subtree((lower[:-1], upper[:-1]), read_zones(zones))

    def values(self, indices: Integers) -> list[tuple[int, ...]]:
        """Return the vectors of these found points."""
        found, count = self.tree.found, self.tree.goal.objectives
        values = view(found.values)[: found.count * count].reshape(-1, count)
        return list(map(tuple, values[indices].astype(np.int64).tolist()))

    def solutions(self, indices: Integers) -> Floats:
        """Return the solutions of these found points, which must be fresh."""
        found, model = self.tree.found, self.tree.model
        stride = whole_blocks(model.shift - model.first_column)
        solutions: Floats = view(found.solutions)[: found.count * stride].reshape(-1, stride)
        return solutions[indices, : self._columns]
