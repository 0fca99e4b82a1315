"""Runs a sweep's tree, and between its steps makes more solutions of those that it has met.

The tree counts them as found, and so has only to beat them.
"""

import math
import time
from collections.abc import Callable

import numpy as np

from moipactor.model.form import Floats
from moipactor.solvers.kernel.trees import Trees
from moipactor.solvers.strategies.sweeps_seeds import Seeds

_TURN_WORK = 5e6

_LEAST_WAIT, _WAIT_IF_FRUITFUL, _WAIT_IF_BARREN = 5e6, 2, 20
"""The tree's work between two turns: at least so much, and so many times the last turn's."""


class Recombining:
    def __init__(self, trees: Trees, seeds: Seeds) -> None:
        self._trees, self._seeds, self._recombiner = trees, seeds, trees.recombiner
        self._members: Floats | None = None
        """Those of a new sweep, until its first turn."""
        self._known: set[tuple[float, ...]] = set()
        self._due = math.inf

    def begin(self, members: Callable[[], Floats]) -> None:
        """Note that a tree is planted. A vector counts as proven only within the `members`."""
        if self._recombiner:
            self._members, self._known = members(), set()
            self._due = self._trees.work + _LEAST_WAIT

    def count_as_found(self, vectors: Floats) -> None:
        self._known.update(map(tuple, vectors.tolist() if self._recombiner else ()))
        self._trees.count_as_found(vectors)

    def run(self, deadline: float, work_limit: float) -> bool:
        """As `Trees.run`."""
        trees = self._trees
        while not trees.run(deadline, min(work_limit, self._due)):
            if trees.work >= self._due:
                started = time.process_time_ns()
                wait = _WAIT_IF_FRUITFUL if self._recombine() else _WAIT_IF_BARREN
                self._due = trees.work + max(_LEAST_WAIT, wait * (time.process_time_ns() - started))
            if trees.work >= work_limit or time.perf_counter() > deadline:
                return False
        return True

    def _recombine(self) -> bool:
        """Return whether that made any solution."""
        assert self._recombiner is not None
        if self._members is not None:
            self._recombiner.seek(self._members)
            self._members = None
        if met := self._seeds.points_besides(self._known):
            self._known.update(point.values for point in met)
            self._recombiner.take(met)
        if made := self._recombiner.make(_TURN_WORK):
            self._seeds.add(made)
            self.count_as_found(np.array([point.values for point in made], float))
        return bool(made)
