"""What sweeps take from the stores, and what they leave there."""

from collections.abc import Container, Iterable

import numpy as np

from moipactor.model.form import Integers
from moipactor.solvers.kernel.jit.native import view
from moipactor.solvers.kernel.tree.state import Cover
from moipactor.solvers.kernel.trees import Trees
from moipactor.solvers.stores import Solutions
from moipactor.terms.space import Point


class Seeds:
    """A tree starts with the stored solutions that it seeks, and so has only to beat them."""

    def __init__(self, trees: Trees, solutions: Solutions) -> None:
        self._trees, self._solutions = trees, solutions
        self._values = np.zeros((0, trees.goal.objectives))
        self._stored: Integers | None = None
        self._sown: dict[tuple[float, ...], Point] = {}

    def sow(self, cover: Cover) -> None:
        """Put the stored solutions within the goal and the members among the found points."""
        if self._stored is not self._solutions.values:
            self._stored = self._solutions.values
            self._values = np.ascontiguousarray(self._stored, np.float64)
        self._sown = {}
        if len(self._values):
            places = np.zeros(cover.found.capacity)
            self._trees.code.sow(cover, self._values, len(self._values), places)
            points = self._solutions.points
            self.add(points[at] for at in places[: cover.found.count].astype(int).tolist())

    def add(self, points: Iterable[Point]) -> None:
        """Keep the solutions of vectors that the tree is given."""
        self._sown.update((point.values, point) for point in points)

    def forget(self) -> None:
        self._sown = {}

    def points(self, indices: Integers) -> list[Point]:
        """Return these of the found points, be they sown or met."""
        if not self._sown:
            return self._trees.points(indices)
        sown = [self._sown.get(vector) for vector in self._vectors(indices)]
        met = indices[np.array([point is None for point in sown], bool)]
        return [*filter(None, sown), *self._trees.points(met)]

    def points_besides(self, known: Container[tuple[float, ...]]) -> list[Point]:
        """Return the found points that none dominates, but for those with these vectors."""
        alive = self._alive()
        is_new = [vector not in known for vector in self._vectors(alive)]
        return self.points(alive[is_new]) if any(is_new) else []

    def store(self) -> None:
        """Keep what an unfinished tree has met."""
        if len(alive := self._alive()):
            self._solutions.add(self.points(alive))

    def _alive(self) -> Integers:
        found = self._trees.found
        return np.flatnonzero(view(found.alive)[: found.count])

    def _vectors(self, indices: Integers) -> Iterable[tuple[float, ...]]:
        found, count = self._trees.found, self._trees.goal.objectives
        vectors = view(found.values)[: found.count * count].reshape(-1, count)
        return map(tuple, vectors[indices].tolist())
