"""Trees that give the kernel only cores: what can still matter below the level, presolved.

Each point is taken back to the whole model, and checked there, before it is given out.
"""

import math
import time
from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

from moipactor.model.form import Floats, Form, Integers, pack_solutions
from moipactor.solvers.cores import nodes
from moipactor.solvers.cores.nodes import Examiner, Leaf, SparseNode
from moipactor.solvers.cores.shrinking import Duals, Shrinker, Shrunk, rows_of
from moipactor.solvers.cores.sparse import Suggestion
from moipactor.solvers.cores.stage import MOST_CUTS, Stage
from moipactor.solvers.interface import UnprovenError
from moipactor.solvers.kernel import prepare
from moipactor.solvers.kernel.core import Core
from moipactor.solvers.kernel.dense import DenseSearch
from moipactor.solvers.kernel.jit.library import Library
from moipactor.solvers.kernel.jit.native import view
from moipactor.solvers.kernel.recombiner import Recombiner
from moipactor.solvers.kernel.tree.state import HUGE, Zones
from moipactor.solvers.kernel.trees import Bounds, Subtree
from moipactor.solvers.kernel.zones import make_zones, read_zones, write_zones
from moipactor.terms.space import Point, Vector

_Lineage = tuple[Shrunk, ...]


def _in_base(bounds: Bounds, lineage: _Lineage) -> Bounds:
    """Take bounds back to the first core, which is the last of the lineage."""
    for shrunk in lineage[:-1]:
        lower, upper = shrunk.lower.copy(), shrunk.upper.copy()
        lower[shrunk.columns], upper[shrunk.columns] = bounds
        bounds = lower, upper
    return bounds


def _bounds_of(piece: SparseNode | Leaf) -> Bounds:
    bounds = (piece.shrunk.lower, piece.shrunk.upper) if isinstance(piece, Leaf) else piece.bounds
    return _in_base(bounds, piece.stage.lineage)


class CoreTrees:
    """`whole` is the core of `form`. `code` is the compiled tree, and `presolve` the rest."""

    def __init__(self, form: Form, whole: Core, code: Library, presolve: Library) -> None:
        self.goal, self.code, self.work = prepare.make_goal(whole), code, 0.0
        self._form, self._whole, self._rows, self._presolve = form, whole, rows_of(whole), presolve
        self.recombiner = Recombiner(whole, self.goal, code, self._checked)
        self._count = count = len(whole.costs)
        self._sizes = view(self.goal.size)[:count]
        duals = Duals(np.zeros(count), np.zeros(len(whole.row_lower)))
        bounds, greatest = (whole.lower, whole.upper), view(self.goal.greatest)[:count]
        shrunk = Shrinker(whole, presolve).shrink(bounds, duals, math.inf, greatest)
        self.is_empty = shrunk is None
        if shrunk is None:
            return
        self._base = Stage(shrunk, None, self._sizes)
        self._examiner = Examiner(self.goal, len(whole.lower))
        rows, columns = shrunk.core.shape
        self._tree = prepare.make_tree(self.goal, rows + MOST_CUTS, columns, nodes.FLAT_TABLEAU)
        self.found, self._search = self._tree.found, DenseSearch(self._tree, code)
        self._zones = make_zones(count, count, prepare.ZONES_IN_A_TREE)
        self._root: Suggestion | None = None
        self._box = greatest
        self._open: list[SparseNode | Leaf] = []
        self._opened_at: list[float] = []
        """The work at which each of them was left for later."""
        self._leaf: _Lineage = ()
        self._met: dict[Vector, tuple[_Lineage, Floats]] = {}

    @property
    def core(self) -> Core:
        return self._base.lineage[0].core

    def aim(self, corner: Floats, tilt: Floats) -> tuple[Floats, float]:
        started = time.process_time_ns()
        self._root = self._base.solve_with_cuts(
            partial(self._base.relaxation.aim, corner[: self._count], tilt)
        )
        floor = self._floor(self._root.duals)
        self.work += time.process_time_ns() - started
        return self._root.duals.plane, floor

    def plant(self, zones: Zones) -> None:
        self._begin_at_root(read_zones(zones))

    def plant_subtree(self, subtree: Subtree) -> None:
        self._begin(SparseNode(self._base, *subtree))

    def count_as_found(self, vectors: Floats) -> None:
        self.code.count_as_found(self._tree, vectors, len(vectors))

    def give_away(self) -> Subtree | None:
        if len(self._open) > (not self._leaf):
            piece, _ = self._open.pop(0), self._opened_at.pop(0)
            return Subtree(_bounds_of(piece), piece.zones)
        if self._leaf and (subtree := self._search.give_away()):
            return Subtree(_in_base(subtree.bounds, self._leaf), subtree.zones)
        return None

    def rest(self) -> tuple[Bounds, float]:
        hull, work = list(map(_bounds_of, self._open)), 0.0
        if self._leaf:
            bounds, work = self._search.rest()
            hull.append(_in_base(bounds, self._leaf))
        lowers, uppers = zip(*hull, strict=True)
        work = self.work - self._opened_at[0] if self._open else work
        return (np.min(lowers, axis=0), np.max(uppers, axis=0)), work

    def relax_box(self, lower: list[int], upper: list[int]) -> float:
        if (lower > view(self.goal.least)[: self._count]).any():
            raise UnprovenError("a lower bound may call for a solution that presolving has cut off")
        core, weights = self._base.core, view(self.goal.weights)[: self._count]
        self._box = np.array(upper, float)
        self._root = self._base.relaxation.minimise(weights, (core.lower, core.upper), self._box)
        if self._box @ self._root.duals.plane < self._floor(self._root.duals):
            return HUGE
        return 0.0 if self._root.x is None else float(weights @ core.values(self._root.x))

    def plant_in_box(self, level: float) -> None:
        self.goal.minimising, self.found.count = 1, 0
        self.code.set_goal(self.goal, level, self._box)
        self._begin_at_root(self._box[None])

    def run(self, deadline: float, work_limit: float) -> bool:
        while self._leaf or self._open:
            started = time.process_time_ns()
            if self._leaf:
                self._search_leaf(deadline, work_limit - self.work)
            else:
                self._opened_at.pop()
                self._take(self._open.pop())
                self._opened_at += [self.work] * (len(self._open) - len(self._opened_at))
            self.work += time.process_time_ns() - started
            if time.perf_counter() > deadline or self.work >= work_limit:
                break
        return not (self._leaf or self._open)

    def points(self, indices: Integers) -> list[Point]:
        groups: dict[_Lineage, dict[Vector, Floats]] = defaultdict(dict)
        for values in self._search.values(indices):
            lineage, x = self._met[values]
            groups[lineage][values] = x
        points: list[Point] = []
        for lineage, met in groups.items():
            solutions = np.array(list(met.values()))
            for shrunk in lineage:
                solutions = shrunk.restored(solutions)
            points += self._checked(solutions, np.array(list(met)))
        return points

    def _floor(self, duals: Duals) -> float:
        core = self._base.core
        floor = self._base.shrinker.floor(core.lower, core.upper, duals)
        return floor - self._examiner.rounding(duals.plane)

    def _begin_at_root(self, zones: Floats) -> None:
        core = self._base.core
        self._begin(SparseNode(self._base, (core.lower, core.upper), zones, self._root))

    def _begin(self, top: SparseNode) -> None:
        self._open, self._opened_at = [top], [self.work]
        self._leaf, self._met = (), {}

    def _take(self, piece: SparseNode | Leaf) -> None:
        write_zones(self._zones, np.minimum(piece.zones, view(self.goal.ceiling)[: self._count]))
        if isinstance(piece, Leaf):
            if self._search.load(piece.shrunk.core):
                self.code.replant(self._tree, self._zones)
                self._leaf = piece.shrunk, *piece.stage.lineage
            return
        self.code.cut_all_found(self._tree, self._zones)
        if self._zones.count:
            self._open += self._examiner.examine(replace(piece, zones=read_zones(self._zones)))

    def _search_leaf(self, deadline: float, work: float) -> None:
        search, found = self._search, self.found
        is_done = search.run(deadline, self._tree.work + work)
        fresh = np.flatnonzero(view(found.alive)[: found.count] & view(found.fresh)[: found.count])
        if len(fresh):
            for values, x in zip(search.values(fresh), search.solutions(fresh), strict=True):
                self._met[values] = self._leaf, x
            view(found.fresh)[fresh] = 0
        if is_done:
            self._leaf = ()

    def _checked(self, solutions: Floats, vectors: Integers) -> list[Point]:
        if not self._are_sound(solutions, vectors):
            raise UnprovenError("a solution of a core fails the check on the whole model")
        return list(map(Point, map(tuple, vectors.tolist()), pack_solutions(solutions)))

    def _are_sound(self, solutions: Floats, vectors: Integers) -> bool:
        whole = self._whole
        return bool(
            not self._presolve.count_broken(self._rows, solutions, *solutions.shape)
            and (solutions.min(axis=0) >= whole.lower).all()
            and (solutions.max(axis=0) <= whole.upper).all()
            and (solutions @ whole.costs.T == vectors).all()
            and (whole.exact.all() or all(map(self._form.admits, solutions)))
        )
