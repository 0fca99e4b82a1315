"""The cheap half of the stepwise search: it cuts out the solutions that it can find."""

from collections.abc import Callable

import numpy as np

from moipactor.solvers.stores import EmptyRegion
from moipactor.solvers.strategies.bearings import Bearings
from moipactor.solvers.strategies.frontier import Frontier
from moipactor.solvers.strategies.minimiser import Minimiser
from moipactor.solvers.strategies.pacing import Pacing, Ties
from moipactor.terms.parts import Corners
from moipactor.terms.space import Part, Point, Vector, unit_vector

_POLISHING_ROUNDS, _GUESSED_AGAIN = 4, 8
_TILT, _SCOUTING_SECONDS = 16, 0.15


class Prospector:
    """Works on `frontier`. The zones in `guessed` seem empty, and those in `scouted` were tried."""

    def __init__(
        self, solver: Minimiser, pacing: Pacing, bearings: Bearings, clock: Callable[[], float]
    ) -> None:
        self._solver, self._pacing, self._bearings, self._clock = solver, pacing, bearings, clock
        self._count = len(solver.rough_ranges)
        self.frontier = Frontier(Part((0,), b""), (0,), EmptyRegion(1))
        self.ties, self.solves = Ties(), 0
        self.guessed: set[Vector] = set()
        self.scouted: set[Vector] = set()

    def guess_again_near(self, point: Point) -> None:
        """Take a solution that the guesses missed. It may use columns that they lacked."""
        nearest = self._bearings.nearest_first(self.frontier.zones, np.array(point.values))
        self.guessed -= set(map(tuple, nearest[:_GUESSED_AGAIN].tolist()))

    def is_open(self, point: Point) -> bool:
        return bool((self.frontier.zones >= point.values).all(axis=1).any())

    def adopt(self, point: Point) -> Point:
        """Cut out a candidate. Where ties are common, first look nearby for one that beats it."""
        if self.ties.are_common and not self._pacing.is_cheap:
            point, met = self.polished(point), point
            self.ties.note(point != met)
        self.ties.remember(point.values)
        self.frontier.adopt(point)
        return point

    def polished(self, point: Point) -> Point:
        """Return the best solution that guesses find at or below this one."""
        others = tuple(int(k != self._bearings.lead) for k in range(self._count))
        for _ in range(_POLISHING_ROUNDS):
            self._look_nearby(others, np.array(point.values))
            better = self._solver.stores.solutions.best(others, point.values) or point
            if better.values == point.values:
                break
            point = better
        return point

    def adopt_stored(self, corners: Corners) -> bool:
        """Cut every stored solution out of these zones, and tell whether there was any."""
        inside = self._solver.stores.solutions.within(corners)
        adopted = [point for point in inside if self.is_open(point)]
        for point in adopted:
            self.frontier.adopt(point)
        return bool(adopted)

    def scout_ends(self, corner: Corners) -> None:
        """Glance at each end of the front, for a better idea of its ranges."""
        for tilt in 1 + (_TILT - 1) * np.eye(self._count):
            weights = self._solver.whole_weights(self._solver.rough_ranges / tilt)
            self._solver.scout(weights, corner, _SCOUTING_SECONDS / self._count)

    def scout_middle(self, corner: Corners) -> None:
        """Cut a zone into several, for other workers to take."""
        self.scouted.add(tuple(corner.tolist()))
        self.solves += 1
        weights = self._bearings.even_weights(corner[None])
        self._solver.scout(weights, corner, max(_SCOUTING_SECONDS, self._pacing.typical / 2))
        self.adopt_stored(corner[None])

    def guess(self, corner: Corners) -> bool:
        """Cut a solution out of the zone, or note that there seems to be none, if time allows."""
        stores, lead = self._solver.stores, self._bearings.lead
        if stores.empty.closes(corner[None])[0]:
            self.frontier.close_known()
            return True
        if not self._pacing.may_guess:
            return False
        self._look_nearby(unit_vector(lead, self._count), corner)
        seems_empty = corner.copy()
        if point := stores.solutions.best(unit_vector(lead, self._count), corner):
            self.ties.check(point.values, lead)
            seems_empty[lead] = self.adopt(point).values[lead] - 1
        self.guessed.add(tuple(seems_empty.tolist()))
        return True

    def _look_nearby(self, weights: Vector, corner: Corners) -> None:
        started = self._clock()
        self.solves += 1
        self._solver.guess(weights, corner, self._bearings.lead, self._pacing.guess_seconds)
        self._pacing.note_guess(self._clock() - started)
