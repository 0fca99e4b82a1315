"""A solver for the stepwise search that looks its answers up in a list."""

import numpy as np

from moipactor.solvers.stores import Stores
from moipactor.solvers.strategies.stepwise import Stepwise, emptied
from moipactor.terms.space import FAR, Point


class Lookup:
    """Each proof takes `seconds` on its own clock. A guess sees only some of the vectors."""

    sums_are_exact = True

    def __init__(self, vectors, seconds=0.0, guessed_share=0.7):
        self.vectors, self.seconds = vectors, seconds
        self.stores = Stores.for_objectives(vectors.shape[1])
        self.rough_ranges = (
            np.ptp(vectors, axis=0) + 1.0 if len(vectors) else np.ones(vectors.shape[1])
        )
        self.is_guessable = np.random.default_rng(0).random(len(vectors)) < guessed_share
        self.proofs = 0

    def search(self):
        return Stepwise(self, clock=lambda: self.proofs * self.seconds)

    def point(self, index):
        return Point(tuple(self.vectors[index].tolist()), b"")

    def best(self, weights, corners, among=True):
        """Of equal sums it takes the worst in the others, as a solver may."""
        inside = np.flatnonzero((self.vectors[:, None] <= corners).all(axis=2).any(axis=1) & among)
        if not len(inside):
            return None
        vectors = self.vectors[inside]
        point = self.point(inside[np.lexsort([-vectors.sum(axis=1), vectors @ weights])[0]])
        self.stores.solutions.add([point])
        return point

    def least(self, weights, corners, deadline):
        self.proofs += 1
        point = self.best(weights, corners)
        for box in emptied(weights, corners, int(np.dot(point.values, weights)) if point else FAR):
            self.stores.empty.add_box(box)
        return point

    def guess(self, lead, corner, seconds):
        self.best(np.arange(len(corner)) == lead, corner[None], self.is_guessable)

    def whole_weights(self, ranges):
        return tuple(np.ceil(ranges.max() / ranges).astype(int).tolist())

    def can_combine(self, weights, corners):
        return True
