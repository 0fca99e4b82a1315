"""One branch-and-bound tree for all corners.

Each relaxation that is solved at a node leaves a plane there, which holds for every solution below
that node whatever the corner. So a corner starts from the leaves that the others have left, and
solves only those whose planes, and whose ancestors' planes, do not yet put them beyond its target.
"""

import math
import time

import numpy as np

from moipactor.model.form import Floats, Integers
from moipactor.solvers.survey.field import Field
from moipactor.solvers.survey.linear import Vertex, plane_of
from moipactor.solvers.survey.program import SurveyGoal
from moipactor.solvers.survey.site import Site, SurveyMove

_MOST_PLANES = 200_000
_SAPLING = 1000
"""A tree with fewer planes is begun again when there are new cuts."""
_SLICE = 0.15  # seconds
_STEP = 0.25
"""The share of a corner's gap that one call tries to prove away."""
_TRIALS, _TRIAL_PIVOTS = 4, 40
"""How many columns without a record are tried out before one branching, and how far."""


class SharedTree(SurveyMove):
    first_cost, patience = 20.0, 0.8
    least_share = 1.2  # its first calls gain little, and prepare the later ones

    def __init__(self, field: Field) -> None:
        super().__init__(field)
        columns = len(field.program.lower)
        self._gains, self._counts = np.zeros((2, 2, columns))
        """For each way and column: the rises of the score per unit, and how many were seen."""
        self._plant()

    def _plant(self) -> None:
        self._program = self.field.program
        self._parents = [0]
        self._limits: list[tuple[int, int, float]] = [(0, 0, 0.0)]
        """Each node's column, whether it is the lower bound that rises, and the new bound."""
        self._is_leaf = [True]
        self._owners: list[int] = []
        self._planes = np.zeros((1024, self.field.count + 1))

    def suits(self, site: Site) -> bool:
        return bool(self.field.program.integer.any())

    def make(self, site: Site) -> None:
        field = self.field
        is_outdated = self._program is not field.program and len(self._owners) < _SAPLING
        if is_outdated or len(self._owners) > _MOST_PLANES:
            self._plant()
        goal = site.beyond(site.target(1 - _STEP / (1 + site.tries[self.name] / 2)))
        self._deadline = time.perf_counter() + field.seconds(_SLICE)
        scores = self._scores(goal)
        if leaves := np.flatnonzero((scores <= 0) & self._is_leaf).tolist():
            self._search(goal, leaves)
            scores = self._scores(goal)
        field.add_bound(goal, float(scores[self._is_leaf].min(initial=site.gap)))

    def _scores(self, goal: SurveyGoal) -> Floats:
        """Return for each node a score that none of its solutions is below."""
        assert goal.ray is not None
        planes, is_free = self._planes[: len(self._owners)], np.isinf(goal.origin)
        weights, floors = planes[:, :-1], planes[:, -1]
        proven = (floors - weights @ np.where(is_free, 0, goal.origin)) / (weights @ goal.ray)
        proven[weights[:, is_free].any(axis=1)] = -np.inf
        scores, above = np.full(len(self._parents), -np.inf), np.array(self._parents)
        np.maximum.at(scores, self._owners, proven)
        while above.any():
            scores, above = np.maximum(scores, scores[above]), above[above]
        return np.asarray(np.maximum(scores, scores[0]))

    def _search(self, goal: SurveyGoal, leaves: list[int]) -> None:
        field, program = self.field, self.field.program
        # A new node comes with its parent's score, and with how far its column has to move.
        stack: list[tuple[int, tuple[float, float] | None]] = [(node, None) for node in leaves]
        linear = field.relaxation(goal)
        linear.pose(program, goal)
        while stack and time.perf_counter() < self._deadline:
            node, origin = stack.pop()
            lower, upper = self._bounds(node)
            field.solves += 1
            vertex = linear.resolve(lower, upper, field.seconds())
            if vertex is None:
                if not linear.is_empty:
                    return
                self._is_leaf[node] = not linear.proves_empty(program, (lower, upper))
                continue
            self._add_plane(node, *plane_of(program, goal, vertex, (lower, upper)))
            if origin is not None:
                self._note(*self._limits[node][:2], origin[1], vertex.score - origin[0])
            fractional = program.fractional(vertex.x)
            if not len(fractional):
                if field.keep(vertex.x) and vertex.score <= 0:
                    return
            elif vertex.score <= 0:
                column = self._choose(vertex, fractional, lower, upper, goal)
                value = float(vertex.x[column])
                self._is_leaf[node] = False
                children = [(0, math.floor(value)), (1, math.ceil(value))]
                for way, limit in children if value % 1 > 0.3 else children[::-1]:
                    stack.append((len(self._parents), (vertex.score, abs(limit - value))))
                    self._parents.append(node)
                    self._limits.append((column, way, limit))
                    self._is_leaf.append(True)

    def _bounds(self, node: int) -> tuple[Floats, Floats]:
        lower, upper = self.field.program.lower.copy(), self.field.program.upper.copy()
        while node:
            column, rises, limit = self._limits[node]
            if rises:
                lower[column] = max(lower[column], limit)
            else:
                upper[column] = min(upper[column], limit)
            node = self._parents[node]
        return lower, upper

    def _add_plane(self, node: int, weights: Floats, floor: float) -> None:
        if not weights.any():
            return
        if len(self._owners) == len(self._planes):
            self._planes = np.vstack([self._planes, self._planes])
        self._planes[len(self._owners)] = *weights, floor
        self._owners.append(node)

    def _note(self, column: int, way: int, distance: float, rise: float) -> None:
        self._gains[way, column] += max(rise, 0.0) / distance
        self._counts[way, column] += 1

    def _choose(
        self, vertex: Vertex, columns: Integers, lower: Floats, upper: Floats, goal: SurveyGoal
    ) -> int:
        """Return the column whose two branches promise most (Achterberg, Koch and Martin, 2005)."""
        values, linear = vertex.x[columns], self.field.relaxation(goal)
        distances = np.array([values % 1, -values % 1])

        def promises() -> Floats:
            counts = self._counts[:, columns]
            usual = (self._gains.sum(axis=1) + 1e-9) / (self._counts.sum(axis=1) + 1)
            rates = np.where(counts, self._gains[:, columns] / counts.clip(1), usual[:, None])
            rises = rates * distances
            return np.asarray((rises + 0.01 * rises.max()).prod(axis=0))

        order, basis = np.argsort(-promises()), None
        for at in order[self._counts[:, columns[order]].min(axis=0) == 0][:_TRIALS].tolist():
            if time.perf_counter() > self._deadline + _SLICE:
                break
            column, basis = int(columns[at]), basis or linear.basis
            for way, limit in enumerate((math.floor(values[at]), math.ceil(values[at]))):
                bounds = [upper.copy(), lower.copy()]
                bounds[way][column] = limit
                score = linear.estimate(bounds[1], bounds[0], _TRIAL_PIVOTS)
                rise = score - vertex.score if score < math.inf else -2 * vertex.score
                linear.basis = basis
                self._note(column, way, distances[way, at], rise)
        return int(columns[promises().argmax()])
