"""The top of a tree, where cores are still too large for a dense tableau.

A node is bounded by the sparse relaxation, whose duals are certified as the kernel's are, and then
presolved. What is left is a leaf for the kernel if it is small, and is split otherwise.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from moipactor.model.form import Floats
from moipactor.solvers.cores.branching import Move, Pseudocosts
from moipactor.solvers.cores.shrinking import Duals, Shrunk
from moipactor.solvers.cores.sparse import Suggestion
from moipactor.solvers.cores.stage import Stage
from moipactor.solvers.interface import UnprovenError
from moipactor.solvers.kernel.core import Core
from moipactor.solvers.kernel.jit.native import view
from moipactor.solvers.kernel.tree.state import Goal

LEAF_TABLEAU = 250_000
"""Beyond this, presolving each node saves more than a sparse relaxation costs."""

FEW_ROWS, FLAT_TABLEAU = 120, 1_000_000
"""With so few rows there is little to presolve, and a leaf may have this many entries."""

_RESTAGING = 4  # a core that has shrunk this much gets a relaxation of its own
_INTEGRALITY = 1e-6
_PAST_LEVEL = 1e-3  # the relaxation goes this far beyond the level, so that the certificate holds


@dataclass(frozen=True, eq=False)
class SparseNode:
    """The solutions of a stage within some bounds, as far as they lie in some zones."""

    stage: Stage
    bounds: tuple[Floats, Floats]
    zones: Floats
    suggestion: Suggestion | None = None
    move: Move | None = None
    rounded: Floats | None = None
    """The whole relaxation that was last handed to the kernel."""


@dataclass(frozen=True, eq=False)
class Leaf:
    stage: Stage
    shrunk: Shrunk
    zones: Floats


def is_leaf(core: Core) -> bool:
    return core.tableau <= (FLAT_TABLEAU if core.shape[0] <= FEW_ROWS else LEAF_TABLEAU)


class Examiner:
    def __init__(self, goal: Goal, columns: int) -> None:
        self._goal, count = goal, goal.objectives
        self._weights, self._sizes = view(goal.weights)[:count], view(goal.size)[:count]
        self._least = view(goal.least)[:count]
        self._extent = np.maximum(-self._least, view(goal.greatest)[:count])
        self._pseudocosts = Pseudocosts(columns)

    def rounding(self, plane: Floats) -> float:
        """Bound the error of `plane @ y`, for any vector or corner."""
        return float((len(plane) + 4) * 2.0**-49 * (plane @ self._extent))

    def examine(self, node: SparseNode) -> list[SparseNode | Leaf]:
        """Return what is left to search of a node, the most promising last."""
        stage, zones, weights = node.stage, node.zones, self._weights
        level = min(self._goal.level, (zones @ weights).max()) + self.rounding(weights)
        cutoff = level + _PAST_LEVEL * (weights @ self._sizes)
        suggestion = node.suggestion or stage.relaxation.minimise(
            weights, node.bounds, zones.max(axis=0), cutoff
        )
        duals, x = suggestion.duals, suggestion.x
        if node.move:
            bound = math.inf if x is None else weights @ stage.core.values(x)
            self._pseudocosts.learn(node.move, bound)
        floor = stage.shrinker.floor(*node.bounds, duals)
        reaches = self._reaches(zones, duals.plane, level)
        zones = zones[~(reaches < floor)]
        if not len(zones):
            return []
        shrunk = stage.shrinker.shrink(node.bounds, duals, reaches.max(), zones.max(axis=0))
        if shrunk is None:
            return []
        if is_leaf(shrunk.core):
            return [Leaf(stage, shrunk, zones)]
        if _RESTAGING * shrunk.core.tableau < stage.core.tableau:
            inner = Stage(shrunk, stage, self._sizes)
            return [SparseNode(inner, (inner.core.lower, inner.core.upper), zones)]
        rest = SparseNode(stage, (shrunk.lower, shrunk.upper), zones, rounded=node.rounded)
        if node.suggestion or (x is not None and _leaves_bounds(x, rest.bounds)):
            return [rest]
        return _halve(rest, shrunk) if x is None else self._divide(rest, shrunk, x, duals, level)

    def _reaches(self, zones: Floats, plane: Floats, level: float) -> Floats:
        """Return the most that `plane @ y` can be, for a sought vector in each zone."""
        extra = plane - self._weights
        by_level = level + np.maximum(extra * self._least, extra * zones).sum(axis=1)
        reaches: Floats = np.minimum(by_level, zones @ plane)
        return reaches + self.rounding(plane + self._weights)

    def _divide(
        self, node: SparseNode, shrunk: Shrunk, x: Floats, duals: Duals, level: float
    ) -> list[SparseNode | Leaf]:
        stage, zones = node.stage, node.zones
        y, fractions, integer = stage.core.values(x), x - np.floor(x), stage.core.integer
        columns = np.flatnonzero(integer & (np.abs(fractions - 0.5) < 0.5 - _INTEGRALITY))
        if len(columns):
            origins, entries = stage.origins[columns], stage.entries[columns]
            column = columns[self._pseudocosts.best(origins, entries, fractions[columns])]
            return self._split_fraction(node, column, x[column], self._weights @ y, level)
        misses = zones < y - _INTEGRALITY * self._sizes
        parted = np.where(misses.all(axis=0), 0, misses.sum(axis=0))
        if misses.any(axis=1).all() and parted.any():
            below = misses[:, parted.argmax()]
            return [replace(node, zones=zones[side]) for side in (below, ~below)]
        whole = np.clip(x.round(), *node.bounds)
        if node.rounded is not None and (whole == node.rounded)[integer].all():
            return _halve(node, shrunk)
        # Once the kernel has taken this solution out of the zones, the relaxation has to move.
        lower, upper = (np.where(integer, whole, bound) for bound in node.bounds)
        fixed = stage.shrinker.shrink((lower, upper), duals, math.inf, zones.max(axis=0))
        leaves = [Leaf(stage, fixed, zones)] if fixed and is_leaf(fixed.core) else []
        return [replace(node, rounded=whole), *leaves]

    def _split_fraction(
        self, node: SparseNode, column: int, value: float, bound: float, level: float
    ) -> list[SparseNode | Leaf]:
        origin, fraction = node.stage.origins[column], value - math.floor(value)
        room = max(level - bound, 1e-9)
        down, up = _sides(node, column, math.floor(value))
        down = replace(down, move=Move(origin, False, fraction, bound, room))
        up = replace(up, move=Move(origin, True, 1 - fraction, bound, room))
        return [down, up] if fraction > 0.3 else [up, down]


def _leaves_bounds(x: Floats, bounds: tuple[Floats, Floats]) -> bool:
    """Whether presolving has cut the relaxation's point off. It moves bounds by whole steps."""
    return bool(((x < bounds[0] - 1e-3) | (x > bounds[1] + 1e-3)).any())


def _sides(node: SparseNode, column: int, split: float) -> tuple[SparseNode, SparseNode]:
    lower, upper = (bound.copy() for bound in node.bounds)
    lower[column], upper[column] = max(split + 1, lower[column]), min(split, upper[column])
    down, up = (node.bounds[0], upper), (lower, node.bounds[1])
    return replace(node, bounds=down), replace(node, bounds=up)


def _halve(node: SparseNode, shrunk: Shrunk) -> list[SparseNode | Leaf]:
    """Split the longest free integer column, when the relaxation gives no better idea."""
    (lower, upper), stage = node.bounds, node.stage
    free = shrunk.columns[shrunk.core.integer & (shrunk.core.lower < shrunk.core.upper)]
    if not len(free):
        raise UnprovenError("the continuous part of the model is too large for the kernel")
    column = free[stage.entries[free].argmax()]
    return list(_sides(node, column, math.floor((lower[column] + upper[column]) / 2)))
