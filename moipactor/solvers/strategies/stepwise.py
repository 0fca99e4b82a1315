"""The zone search, a solve at a time, for any solver that can minimise a weighted sum in zones.

The plain step minimises one objective, the *lead*, in one zone. Its optimum proves a box empty,
which closes every zone within that box unsolved (Tamby and Vanderpooten, 2021). The solution is a
candidate, which the next steps prove in passing unless ties are common.

Where solves are costly, cheap guesses first cut the zones down to ones that are probably empty.
One solve then takes on several neighbours, whose trees would have been nearly the same.

Where they are cheap, some go to evenly scattered targets, so that a stopped run has a spread.
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from moipactor.model.form import Floats
from moipactor.solvers.interface import OutOfTimeError
from moipactor.solvers.stores import EmptyRegion, Stores
from moipactor.solvers.strategies.frontier import Frontier, within
from moipactor.solvers.strategies.pacing import Pacing
from moipactor.terms.parts import Corners
from moipactor.terms.requests import Explore, Explored, Optimise, Optimum
from moipactor.terms.space import FAR, Box, Part, Point, Vector

_MOST_CANDIDATES = 64
_POINTS_BETWEEN_SPLITS = 4
_MOST_MISSES = 0.45
"""Where guesses miss more often, a plain step is better: it needs one solve a point, not two."""


class Minimiser(Protocol):
    """A solver that keeps what it meets and proves in `stores`."""

    stores: Stores
    rough_ranges: Floats
    """A first idea of how widely each objective varies."""
    sums_are_exact: bool
    """Whether the optimum of a sum of several objectives is one to the unit."""

    def least(self, weights: Vector, corners: Corners, deadline: float) -> Point | None:
        """Return an optimum over the zones, or None if they are empty, or raise."""

    def guess(self, lead: int, corner: Corners, seconds: float) -> None:
        """Look for good solutions in the zone, with no proof."""

    def whole_weights(self, ranges: Floats) -> Vector:
        """Return positive weights that roughly even out these ranges."""

    def can_combine(self, weights: Vector, corners: Corners) -> bool:
        """Whether `least` is at ease with these weights and zones."""


class _Step(NamedTuple):
    weights: Vector
    corners: Corners
    guessed: bool = False
    """Whether a guess has found nothing there."""
    breaks_ties: bool = False


def emptied(weights: Vector, corners: Corners, floor: int) -> Corners:
    """Return the boxes that are empty if no solution in the zones has a sum below `floor`."""
    if floor >= FAR:
        return corners
    if np.count_nonzero(weights) == 1 and min(weights) >= 0:
        k, boxes = int(np.argmax(weights)), corners.copy()
        boxes[:, k] = np.minimum(boxes[:, k], (floor - 1) // weights[k])
        return boxes
    return corners.compress([_sum(weights, corner) < floor for corner in corners.tolist()], axis=0)


def _sum(weights: Vector, values: Vector) -> int:
    return sum(weight * value for weight, value in zip(weights, values, strict=True))


class Stepwise:
    """Answers `Explore` for one model. `progress` counts the points and zones settled."""

    def __init__(self, solver: Minimiser, clock: Callable[[], float] = time.process_time) -> None:
        self._solver, self._clock = solver, clock
        self._count = len(solver.rough_ranges)
        self._pacing = Pacing()
        self._frontier = Frontier(Part((0,), b""), (0,), EmptyRegion(1))
        self._left: tuple[Part, Vector] | None = None
        """The part that the last call left, and its resolution."""
        self._resolution: Vector = ()
        self._lead = 0
        self._focus: Corners | None = None
        self._guessed: set[Vector] = set()
        self._unfinished: _Step | None = None
        self._unfinished_seconds = 0.0
        self._steps = self._solves = self._points = 0
        self._next_split = 0
        self._finds = self._ties = 0
        self.progress = 0

    def explore(self, request: Explore, cap: float = math.inf) -> Explored:
        """Search for about `request.seconds`, or until one solve has taken `cap` seconds.

        A solve that is cut short is taken up again by the next call, if it is still wanted.
        """
        deadline, solves = time.monotonic() + request.seconds, self._solves
        frontier = self._frontier_for(request)
        try:
            while len(frontier.zones) and (self._solves == solves or time.monotonic() < deadline):
                if step := self._next_step():
                    self._take(step, time.monotonic() + cap)
        except OutOfTimeError:
            pass
        points, frontier.proven = tuple(frontier.proven), []
        self._points += len(points)
        self.progress += len(points) + frontier.zones_closed
        frontier.zones_closed = 0
        self._left = frontier.rest, request.resolution
        return Explored(points, self._left[0], self._solves - solves)

    def _frontier_for(self, request: Explore) -> Frontier:
        if self._left != (request.part, request.resolution):
            self._frontier = Frontier(request.part, request.resolution, self._solver.stores.empty)
            self._resolution, self._focus = request.resolution, None
        self._left = None
        for values in request.known:
            self._frontier.leave_out(values)
        return self._frontier

    def _take(self, step: _Step, deadline: float) -> None:
        frontier, started = self._frontier, self._clock()
        if step is not self._unfinished:
            self._unfinished, self._unfinished_seconds = step, 0.0
        try:
            self._solves += 1
            point = self._solver.least(step.weights, step.corners, deadline)
        finally:
            self._unfinished_seconds += self._clock() - started
        self._unfinished, self._steps = None, self._steps + 1
        self._pacing.note_proof(
            self._unfinished_seconds, len(step.corners), step.guessed, not point
        )
        floor = FAR if point is None else _sum(step.weights, point.values)
        if point is None or self._solver.sums_are_exact or np.count_nonzero(step.weights) == 1:
            frontier.close(emptied(step.weights, step.corners, floor))
        if point is None or not (frontier.zones >= point.values).all(axis=1).any():
            return
        self._guessed.clear()  # It may use columns that the guesses lacked.
        if all(step.weights) and (self._solver.sums_are_exact or self._count == 1):
            frontier.accept(point)
        elif step.breaks_ties or all(step.weights) or self._is_tie_likely(point):
            frontier.accept(self._non_dominated_below(point, step.weights, deadline))
        else:
            frontier.adopt(point)

    def _is_tie_likely(self, point: Point) -> bool:
        """Whether to break ties now, rather than wait for the neighbouring zones to show none."""
        if any(self._resolution) or self._count > 3:  # Then a point has many neighbours.
            return True
        lead, values = self._lead, np.array(point.values)
        rivals = self._frontier.candidates
        is_tie = any(rival[lead] == values[lead] and (values <= rival).all() for rival in rivals)
        self._finds, self._ties = self._finds + 1, self._ties + is_tie
        return is_tie or 2 * self._ties > self._finds + 1

    def _non_dominated_below(self, point: Point, settled: Vector, deadline: float) -> Point:
        others = [k for k, weight in enumerate(settled) if not weight or all(settled)]
        for group in [others] if self._solver.sums_are_exact else [[k] for k in others]:
            self._solves += 1
            weights = tuple(int(k in group) for k in range(self._count))
            point = self._solver.least(weights, np.array([point.values]), deadline) or point
        return point

    def _next_step(self) -> _Step | None:
        """Return the next proof to attempt, or None if something cheaper was done instead."""
        frontier, pacing = self._frontier, self._pacing
        if (step := self._unfinished) and within(step.corners, frontier.zones).any():
            return step
        self._choose_lead()
        if self._count > 1 and (step := self._splitting_step()):
            self._next_split = self._points + len(frontier.proven) + _POINTS_BETWEEN_SPLITS
        elif not (pacing.may_survey and (step := self._survey_step())):
            is_plain = pacing.is_cheap or any(self._resolution)
            step = self._plain_step(self._next_zone()) if is_plain else self._guided_step()
        if step and self._solver.stores.empty.closes(step.corners).any():
            frontier.close_known()
            return None
        return step

    def _plain_step(self, corner: Corners, guessed: bool = False) -> _Step:
        return _Step(self._unit(self._lead), corner[None], guessed)

    def _unit(self, objective: int) -> Vector:
        return tuple(int(k == objective) for k in range(self._count))

    def _ranges(self) -> Floats:
        values = self._solver.stores.solutions.values
        return np.ptp(values, axis=0) + 1.0 if len(values) > 2 else self._solver.rough_ranges

    def _choose_lead(self) -> None:
        """Take the objective with the most values, as it has the fewest ties."""
        if self._steps < 8 or self._steps % 32 == 0:
            steps = self._ranges() / np.add(self._resolution, 1)
            if steps.max() > 1.5 * steps[self._lead]:
                self._lead = int(steps.argmax())

    def _next_zone(self) -> Corners:
        frontier = self._frontier
        zones = frontier.zones
        if self._count == 2:
            # A part is divided across the first objective, and its owner keeps the top.
            top: Corners = zones[zones[:, 0].argmax()]
            if self._pacing.is_cheap and not frontier.candidates:
                return self._widest(zones)
            return self._widest(frontier.blocking_oldest()) if frontier.candidates else top
        if len(frontier.candidates) > min(self._points // 2, _MOST_CANDIDATES):
            zones = frontier.blocking_oldest()
        return self._widest(zones)

    def _widest(self, zones: Corners) -> Corners:
        """Return the zone whose solve is likely to prove the largest box empty."""
        floor = np.maximum(self._frontier.lower, self._least_met())
        extents = np.delete(np.maximum(zones - floor, 0), self._lead, axis=1)
        widest: Corners = zones[np.log(extents + 1.0).sum(axis=1).argmax()]
        return widest

    def _least_met(self) -> Corners:
        values = self._solver.stores.solutions.values
        return values.min(axis=0) if len(values) else np.zeros(self._count, np.int64)

    def _splitting_step(self) -> _Step | None:
        """Return a solve for the middle of a lone zone, so that another worker can take a side."""
        frontier = self._frontier
        is_due = self._points + len(frontier.proven) >= self._next_split
        if len(frontier.outline) > 1 or not is_due or (self._steps and self._pacing.is_cheap):
            return None
        corner = frontier.zones[frontier.zones[:, self._lead].argmax()]
        return _Step(self._solver.whole_weights(self._extents(corner[None])), corner[None])

    def _extents(self, corners: Corners) -> Floats:
        """Return how far the front is likely to reach, in each objective, within these zones."""
        values, ranges = self._solver.stores.solutions.values, self._ranges()
        top = corners.max(axis=0)
        beside = values[(values <= top + 1).all(axis=1)]
        spread = np.ptp(beside, axis=0) + 1.0 if len(beside) > 1 else ranges
        extents: Floats = np.where(top > FAR // 2, 2 * ranges, spread)
        return extents

    def _survey_step(self) -> _Step | None:
        """Return a solve for an end of the front, and later for the open box below a target."""
        zones, count, turn = self._frontier.zones, self._count, self._steps
        if turn <= count:
            others = np.delete(zones, turn % count, axis=1).sum(axis=1, dtype=float)
            return _Step(self._unit(turn % count), zones[[others.argmax()]], breaks_ties=True)
        floor = np.maximum(self._frontier.lower, self._least_met())
        greatest = self._solver.stores.solutions.values.max(axis=0, initial=-FAR // 4)
        span = np.maximum(np.minimum(greatest, zones.max(axis=0)) - floor, 0)
        # Multiples of independent irrational numbers fill a cube evenly (Weyl).
        shares = turn * 2 ** (np.arange(1, count + 1) / (count + 1)) % 1
        box: Corners = floor + (shares * span).astype(np.int64)
        box[self._lead] = -FAR
        if not (above := (zones >= box).all(axis=1)).any():
            return None
        box[self._lead] = zones[above, self._lead].max()
        if self._solver.stores.empty.closes(box[None])[0]:
            return None
        return _Step(self._unit(self._lead), box[None], breaks_ties=True)

    def _guided_step(self) -> _Step | None:
        """Guess in the next zones until they seem empty, and then take them on together."""
        window = self._window()
        is_guessed = np.array([tuple(corner) in self._guessed for corner in window.tolist()])
        if not is_guessed.all() and self._guess(window[is_guessed.argmin()]):
            return None
        batch = window[is_guessed & (window < FAR // 2).all(axis=1)]
        if is_guessed[0] and len(batch) and (len(batch) > 1 or self._pacing.misses < _MOST_MISSES):
            weights = self._solver.whole_weights(self._extents(batch))
            if self._solver.can_combine(weights, batch):
                return _Step(weights, batch, guessed=True)
        return self._plain_step(window[0], bool(is_guessed[0]))

    def _window(self) -> Corners:
        """Return the zone that is next in line, and as many neighbours as a batch may have."""
        zones, outline = self._frontier.zones, self._frontier.outline
        if self._focus is None or not (zones <= self._focus).all(axis=1).any():
            seed = zones[zones[:, 0].argmax()] if self._count == 2 else self._widest(zones)
            self._focus = np.vstack([outline[(outline >= seed).all(axis=1)], seed])[0]
        inside = zones[(zones <= self._focus).all(axis=1)]
        first = inside[inside[:, self._lead].argmin()]
        distances = (np.abs(zones - first) / self._ranges()).sum(axis=1)
        window: Corners = zones[np.argsort(distances)[: self._pacing.batch]]
        return window

    def _guess(self, corner: Corners) -> bool:
        """Cut a solution out of the zone, or note that there seems to be none, if time allows."""
        stores, lead = self._solver.stores, self._lead
        if stores.empty.closes(corner[None])[0]:
            self._frontier.close_known()
            return True
        if not self._pacing.may_guess:
            return False
        started = self._clock()
        self._solves += 1
        self._solver.guess(lead, corner, self._pacing.guess_seconds)
        self._pacing.note_guess(self._clock() - started)
        seems_empty = corner.copy()
        if point := stores.solutions.best(self._unit(lead), corner):
            self._frontier.adopt(point)
            seems_empty[lead] = point.values[lead] - 1
        self._guessed.add(tuple(seems_empty.tolist()))
        return True


class Explorer(Stepwise):
    """The search over a solver that answers only `Optimise`."""

    def __init__(self, optimise: Callable[[Optimise], Optimum], objectives: int) -> None:
        self._optimise = optimise
        self.stores, self.rough_ranges = Stores.for_objectives(objectives), np.ones(objectives)
        self.sums_are_exact = False
        super().__init__(self, lambda: 0.0)

    def least(self, weights: Vector, corners: Corners, deadline: float) -> Point | None:
        box = Box((-FAR,) * len(weights), tuple(corners[0].tolist()))
        point = self._optimise(Optimise(box, (weights,))).point
        self.stores.solutions.add([point] if point else [])
        if not (point and all(weights)):
            floor = _sum(weights, point.values) if point else FAR
            for empty in emptied(weights, corners, floor):
                self.stores.empty.add_box(empty)
        return point

    def guess(self, lead: int, corner: Corners, seconds: float) -> None:
        pass

    def whole_weights(self, ranges: Floats) -> Vector:
        return (1,) * len(ranges)

    def can_combine(self, weights: Vector, corners: Corners) -> bool:
        return False
