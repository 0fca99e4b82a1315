"""Guesses beside a long solve. Its tree is slow to meet solutions, and far larger without them."""

import numpy as np

from moipactor.solvers.strategies.minimiser import Minimiser, emptied, weighted_sum
from moipactor.terms.parts import Corners
from moipactor.terms.space import Vector

_LONG_SOLVE = 0.6  # seconds
_SHORTEST_GUESS, _GUESS_SHARE = 0.1, 0.1  # seconds, and of the solve's age
_MOST_GUESSES = 8


class Pursuit:
    def __init__(self, solver: Minimiser) -> None:
        self._solver = solver
        self._tried: tuple[Vector, Vector] | None = None

    def follow(self, goal: Vector, corner: Corners, age: float) -> None:
        """Look near each new best solution of a solve of one objective, for a better one."""
        solver = self._solver
        for _ in range(_MOST_GUESSES if age > _LONG_SOLVE else 0):
            if best := solver.stores.solutions.best(goal, corner):
                corner = emptied(goal, corner[None], weighted_sum(goal, best.values))[0]
            if self._tried == (subject := (goal, tuple(corner.tolist()))):
                return
            self._tried = subject
            seconds = max(_SHORTEST_GUESS, _GUESS_SHARE * age)
            solver.guess(goal, corner, int(np.argmax(goal)), seconds)
