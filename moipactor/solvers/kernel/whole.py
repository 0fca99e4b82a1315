"""Trees on the whole of a small model, whose dense root keeps its basis from one to the next."""

import numpy as np

from moipactor.model.form import Floats, Integers, pack_solutions
from moipactor.solvers.kernel.core import Core
from moipactor.solvers.kernel.dense import DenseSearch
from moipactor.solvers.kernel.jit.library import Library
from moipactor.solvers.kernel.jit.native import aligned, view
from moipactor.solvers.kernel.prepare import make_goal, make_tree
from moipactor.solvers.kernel.tree.state import Zones
from moipactor.solvers.kernel.trees import Bounds, Subtree
from moipactor.solvers.kernel.zones import make_zones, write_zones
from moipactor.terms.space import Point


class WholeTrees:
    recombiner = None  # The tree of a small model spends its time on proofs.

    def __init__(self, core: Core, code: Library) -> None:
        self.core, self.goal, self.code = core, make_goal(core), code
        self._tree = make_tree(self.goal, *core.shape, core.tableau)
        self.found = self._tree.found
        self.search = DenseSearch(self._tree, code)
        self.is_empty = not self.search.load(core)
        self._box = aligned(2 * self.goal.objectives)

    @property
    def work(self) -> float:
        return self._tree.work

    def aim(self, corner: Floats, tilt: Floats) -> tuple[Floats, float]:
        return view(self._tree.certificate.plane), self.code.aim(self._tree, corner, tilt)

    def plant(self, zones: Zones) -> None:
        self.code.replant(self._tree, zones)

    def plant_subtree(self, subtree: Subtree) -> None:
        count = self.goal.objectives
        zones = make_zones(count, count, len(subtree.zones))
        write_zones(zones, subtree.zones)
        self.plant(zones)
        self.search.confine(subtree.bounds)

    def count_as_found(self, vectors: Floats) -> None:
        self.code.count_as_found(self._tree, vectors, len(vectors))

    def give_away(self) -> Subtree | None:
        return self.search.give_away()

    def rest(self) -> tuple[Bounds, float]:
        return self.search.rest()

    def relax_box(self, lower: list[int], upper: list[int]) -> float:
        self._box[: 2 * len(lower)] = np.array(lower + upper, float)
        relaxed: float = self.code.relax_box(self._tree, self._box)
        return relaxed

    def plant_in_box(self, level: float) -> None:
        self.code.begin_minimising(self._tree, level)

    def run(self, deadline: float, work_limit: float) -> bool:
        return self.search.run(deadline, work_limit)

    def points(self, indices: Integers) -> list[Point]:
        packed = pack_solutions(self.search.solutions(indices))
        return list(map(Point, self.search.values(indices), packed))
