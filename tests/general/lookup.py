"""A solver for the stepwise search that looks its answers up in a list."""

import time

import numpy as np

from moipactor.solvers.interface import OutOfTimeError
from moipactor.solvers.stores import Stores
from moipactor.solvers.strategies.minimiser import proven_empty
from moipactor.solvers.strategies.stepwise import Stepwise
from moipactor.terms.requests import Branch
from moipactor.terms.space import FAR, Point


class Lookup:
    """Each proof takes `seconds` on its own clock, and the share `stalls` of calls time out.

    A guess sees only some of the vectors.
    """

    sums_are_exact = can_resume = True
    borrows_cores = is_gaining = False

    def __init__(self, vectors, seconds=0.0, guessed_share=0.7, stalls=0.0, seed=0):
        self.vectors, self.seconds = vectors, seconds
        self.stores = Stores.for_objectives(vectors.shape[1])
        self.rough_ranges = (
            np.ptp(vectors, axis=0) + 1.0 if len(vectors) else np.ones(vectors.shape[1])
        )
        self.random, self.stalls = np.random.default_rng(seed), stalls
        self.is_guessable = self.random.random(len(vectors)) < guessed_share
        self.proofs = self.divisions = self.now = 0

    def worth_dividing(self, workers, seconds):
        return 1.5

    def search(self):
        return Stepwise(self, clock=lambda: self.now)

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

    def least(self, weights, corners, deadline, bounds=()):
        among = self.members(Branch(weights, bounds))
        self.spend(weights, corners, deadline, among)
        # Of several zones, it may settle for any solution.
        point = self.best(np.multiply(weights, 1 if len(corners) == 1 else -1), corners, among)
        for box in () if bounds else proven_empty(weights, corners, point):
            self.stores.empty.add_box(box)
        return point

    def spend(self, weights, corners, deadline, among=True):
        """Let the clock run for a proof, or now and then to the deadline, with an incumbent."""
        if deadline < np.inf and self.random.random() < self.stalls:
            self.now += max(deadline - time.monotonic(), 0)
            self.best(weights, corners, among & (self.random.random(len(self.vectors)) < 0.02))
            raise OutOfTimeError
        self.proofs += 1
        self.now += self.seconds

    def members(self, branch):
        """The one column of a solution is its place in the list."""
        places, among = np.arange(len(self.vectors)), np.ones(len(self.vectors), bool)
        for _, least, most in branch.bounds:
            among &= (least <= places) & (places <= most)
        return among

    def divide(self, branch, corners, seconds, count=None):
        places = np.flatnonzero(self.members(branch))
        if len(places) < 2 or self.random.random() < 0.1:
            return ()
        self.divisions += 1
        middle = int(places[(len(places) - 1) // 2])
        halves = (0, -FAR, middle), (0, middle + 1, FAR)
        return tuple(Branch(branch.weights, (*branch.bounds, half)) for half in halves)

    def guess(self, weights, corner, lead, seconds):
        self.best(weights, corner[None], self.is_guessable)

    def scout(self, weights, corner, seconds):
        self.best(weights, corner[None], self.is_guessable)

    def whole_weights(self, ranges):
        return tuple(np.ceil(ranges.max() / ranges).astype(int).tolist())

    def can_combine(self, weights, corners):
        return True
