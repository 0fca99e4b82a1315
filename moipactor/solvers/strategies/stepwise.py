"""The zone search, a solve at a time, for any solver that can minimise a weighted sum in zones.

The plain step minimises one objective, the *lead*, in one zone. Its optimum proves a box empty,
which closes every zone within that box unsolved (Tamby and Vanderpooten, 2021). The solution is a
candidate, which the next steps prove in passing unless ties are common.

Where solves are costly, cheap guesses first cut the zones down to ones that are probably empty.
One solve then takes on several neighbours, whose trees would have been nearly the same.

A solve that takes far longer than the others is put differently, and then put off.

Where solves are cheap, some go to evenly scattered targets, so that a stopped run has a spread.
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from moipactor.model.form import Flags, Floats
from moipactor.solvers.interface import OutOfTimeError
from moipactor.solvers.stores import EmptyRegion, Stores
from moipactor.solvers.strategies.frontier import Frontier, within
from moipactor.solvers.strategies.pacing import Pacing
from moipactor.terms.parts import Corners
from moipactor.terms.requests import Explore, Explored
from moipactor.terms.space import FAR, Part, Point, Vector

_MOST_CANDIDATES = 64
_POINTS_BETWEEN_SPLITS = 4
_TILT, _SCOUTING_SECONDS = 16, 0.15
_NEARBY_POINTS, _WIDEST_GAP = 12, 3.0
"""A zone can pass for empty only if it is at most so many times as wide as the gaps nearby."""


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

    def scout(self, weights: Vector, seconds: float) -> None:
        """Look for solutions with a small weighted sum, with no proof."""

    def whole_weights(self, ranges: Floats) -> Vector:
        """Return positive weights that roughly even out these ranges."""

    def can_combine(self, weights: Vector, corners: Corners) -> bool:
        """Whether `least` is at ease with these weights and zones."""


class _Proof(NamedTuple):
    weights: Vector
    corners: Corners
    guessed: bool = False
    """Whether a guess has found nothing there."""
    breaks_ties: bool = False
    is_second_try: bool = False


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
        self._least, self._greatest = np.full(self._count, np.inf), np.full(self._count, -np.inf)
        self._focus: Corners | None = None
        self._guessed: set[Vector] = set()
        self._put_off = np.zeros((0, self._count), np.int64)
        self._unfinished: _Proof | None = None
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
        for point in points:
            self._least = np.minimum(self._least, point.values)
            self._greatest = np.maximum(self._greatest, point.values)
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

    def _take(self, step: _Proof, deadline: float) -> None:
        frontier, started = self._frontier, self._clock()
        if step is not self._unfinished:
            self._unfinished, self._unfinished_seconds = step, 0.0
        patience = self._pacing.patience(len(step.corners))
        turn_ends = time.monotonic() + patience - self._unfinished_seconds
        try:
            self._solves += 1
            point = self._solver.least(step.weights, step.corners, min(deadline, turn_ends))
        except OutOfTimeError:
            if deadline <= turn_ends:
                raise
            if self._unfinished_seconds + self._clock() - started > 0.9 * patience:
                self._give_up(step)
            return
        finally:
            self._unfinished_seconds += (self._clock() - started) * (step is self._unfinished)
        self._unfinished, self._steps = None, self._steps + 1
        floor = FAR if point is None else _sum(step.weights, point.values)
        boxes = emptied(step.weights, step.corners, floor)
        closed = int(within(step.corners, boxes).sum())
        self._pacing.note_proof(self._unfinished_seconds, len(step.corners), step.guessed, closed)
        if step.is_second_try and all(step.weights):
            self._pacing.favour_sums()
        if point is None or self._solver.sums_are_exact or np.count_nonzero(step.weights) == 1:
            frontier.close(boxes)
        if point is None or not (frontier.zones >= point.values).all(axis=1).any():
            return
        self._guessed.clear()  # It may use columns that the guesses lacked.
        if all(step.weights) and (self._solver.sums_are_exact or self._count == 1):
            frontier.accept(point)
        elif step.breaks_ties or all(step.weights) or self._is_tie_likely(point):
            frontier.accept(self._non_dominated_below(point, step.weights, deadline))
        else:
            frontier.adopt(point)

    def _give_up(self, step: _Proof) -> None:
        """Turn to the same zone with other weights, which can be far easier, or else to others."""
        self._unfinished, self._unfinished_seconds, self._focus = None, 0.0, None
        frontier, corner = self._frontier, step.corners[0].copy()
        if not self._pacing.has_begun:
            self._scout()
        elif len(step.corners) > 1:
            self._pacing.note_failed_batch(len(step.corners))
        elif step.is_second_try or self._count == 1 or any(self._resolution):
            self._put_off = np.vstack([self._put_off, corner])
        else:
            if point := self._solver.stores.solutions.best(self._unit(self._lead), corner):
                frontier.adopt(point)
                corner[self._lead] = point.values[self._lead] - 1
            weights = self._solver.whole_weights(self._extents(corner[None]))
            weights = self._unit(self._lead) if all(step.weights) else weights
            self._unfinished = _Proof(weights, corner[None], is_second_try=True)

    def _scout(self) -> None:
        """Glance at each end of the front, for a better idea of its ranges."""
        for tilt in 1 + (_TILT - 1) * np.eye(self._count):
            weights = self._solver.whole_weights(self._solver.rough_ranges / tilt)
            self._solver.scout(weights, _SCOUTING_SECONDS / self._count)
        self._pacing.has_begun, self._next_split = True, 0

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

    def _next_step(self) -> _Proof | None:
        """Return the next proof to attempt, or None if something cheaper was done instead."""
        frontier, pacing = self._frontier, self._pacing
        if (step := self._unfinished) and within(step.corners, frontier.zones).any():
            return step
        self._choose_lead()
        zones = frontier.zones[~within(frontier.zones, self._put_off)]
        if not len(zones):
            zones, self._put_off = frontier.zones, self._put_off[:0]
            pacing.grow_patient()
        if self._count > 1 and (step := self._splitting_step(zones)):
            self._next_split = self._points + len(frontier.proven) + _POINTS_BETWEEN_SPLITS
        elif not (pacing.may_survey and (step := self._survey_step(zones))):
            is_plain = pacing.is_cheap or any(self._resolution)
            step = (
                self._plain_step(self._next_zone(zones)) if is_plain else self._guided_step(zones)
            )
        if step and self._solver.stores.empty.closes(step.corners).any():
            frontier.close_known()
            return None
        return step

    def _plain_step(self, corner: Corners, guessed: bool = False) -> _Proof:
        return _Proof(self._unit(self._lead), corner[None], guessed)

    def _unit(self, objective: int) -> Vector:
        return tuple(int(k == objective) for k in range(self._count))

    def _ranges(self) -> Floats:
        values = self._solver.stores.solutions.values
        return np.ptp(values, axis=0) + 1.0 if len(values) > 1 else self._solver.rough_ranges

    def _choose_lead(self) -> None:
        """Take the objective with the most values, as it has the fewest ties."""
        steps = self._solver.rough_ranges
        if self._points > 2:
            steps = np.sqrt(steps * (self._greatest - self._least + 1))
        steps = steps / np.add(self._resolution, 1)
        if steps.max() > 1.5 * steps[self._lead]:
            self._lead = int(steps.argmax())

    def _next_zone(self, zones: Corners) -> Corners:
        """Return a zone that is wide, or that keeps a candidate waiting while many others do."""
        frontier = self._frontier
        allowed = 0 if self._count == 2 else min(self._points // 2, _MOST_CANDIDATES)
        if len(frontier.candidates) > allowed and len(blocking := frontier.blocking_oldest(zones)):
            return self._widest(blocking)
        return self._widest(zones) if self._pacing.is_cheap else self._first_in_line(zones)

    def _first_in_line(self, zones: Corners) -> Corners:
        """With two objectives a part is divided across the first, and its owner keeps the top."""
        return zones[zones[:, 0].argmax()] if self._count == 2 else self._widest(zones)

    def _widest(self, zones: Corners) -> Corners:
        """Return the zone whose solve is likely to prove the largest box empty."""
        floor = np.maximum(self._frontier.lower, self._least_met())
        extents = np.delete(np.maximum(zones - floor, 0), self._lead, axis=1)
        widest: Corners = zones[np.log(extents + 1.0).sum(axis=1).argmax()]
        return widest

    def _least_met(self) -> Corners:
        values = self._solver.stores.solutions.values
        return values.min(axis=0) if len(values) else np.zeros(self._count, np.int64)

    def _splitting_step(self, zones: Corners) -> _Proof | None:
        """Return a solve for the middle of a lone zone, so that another worker can take a side."""
        frontier = self._frontier
        is_due = self._points + len(frontier.proven) >= self._next_split
        if len(frontier.outline) > 1 or not is_due or (self._steps and self._pacing.is_cheap):
            return None
        corner = zones[zones[:, self._lead].argmax()]
        inside = within(self._solver.stores.solutions.values, corner[None]).sum()
        if corner.min() < FAR // 2 and inside < 2:
            return None
        return _Proof(self._solver.whole_weights(self._extents(corner[None])), corner[None])

    def _extents(self, corners: Corners) -> Floats:
        """Return how far the front is likely to reach, in each objective, within these zones."""
        values = self._solver.stores.solutions.values
        beside = values[(values <= corners.max(axis=0) + 1).all(axis=1)]
        return np.ptp(beside, axis=0) + 1.0 if len(beside) > 1 else self._ranges()

    def _survey_step(self, zones: Corners) -> _Proof | None:
        """Return a solve for an end of the front, and later for the open box below a target."""
        count, turn = self._count, self._steps
        if turn <= count:
            others = np.delete(zones, turn % count, axis=1).sum(axis=1, dtype=float)
            return _Proof(self._unit(turn % count), zones[[others.argmax()]], breaks_ties=True)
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
        return _Proof(self._unit(self._lead), box[None], breaks_ties=True)

    def _guided_step(self, zones: Corners) -> _Proof | None:
        """Guess in the next zones until they seem empty, and then take them on together."""
        window = self._window(zones)
        is_guessed = np.array([tuple(corner) in self._guessed for corner in window.tolist()])
        if not is_guessed.all() and self._guess(window[is_guessed.argmin()]):
            return None
        seem_empty = is_guessed & self._are_narrow(window)
        if seem_empty[0] and self._pacing.trusts_guesses:
            batch = window[seem_empty]
            weights = self._solver.whole_weights(self._extents(batch))
            if self._solver.can_combine(weights, batch):
                return _Proof(weights, batch, guessed=True)
        if is_guessed[0] and (is_limited := window[0] < FAR // 2).sum() == 1:
            return _Proof(self._unit(int(is_limited.argmax())), window[:1])  # an end of the front
        return self._plain_step(window[0], bool(seem_empty[0]))

    def _are_narrow(self, corners: Corners) -> Flags:
        """Tell which zones are near the first, and hardly wider than the gaps there."""
        values, ranges = self._solver.stores.solutions.values, self._ranges()
        if len(values) < 2:
            return np.zeros(len(corners), bool)
        distances = (np.abs(corners[:, None] - values) / ranges).sum(axis=2)
        nearby = values[np.argsort(distances[0])[:_NEARBY_POINTS]] / ranges
        gaps = np.sort(np.abs(nearby[:, None] - nearby).sum(axis=2), axis=1)[:, 1]
        widest = _WIDEST_GAP * np.median(gaps)
        is_narrow = distances.min(axis=1) <= widest
        is_narrow &= (np.abs(corners - corners[0]) / ranges).sum(axis=1) <= widest * len(corners)
        return np.asarray(is_narrow & (corners.max(axis=1) < FAR // 2))

    def _window(self, zones: Corners) -> Corners:
        """Return the zone that is next in line, and as many neighbours as a batch may have."""
        outline, pacing = self._frontier.outline, self._pacing
        if self._focus is None or not (zones <= self._focus).all(axis=1).any():
            seed = self._first_in_line(zones)
            self._focus = np.vstack([outline[(outline >= seed).all(axis=1)], seed])[0]
        inside = zones[(zones <= self._focus).all(axis=1)]
        first = inside[inside[:, self._lead].argmin()]
        distances = (np.abs(zones - first) / self._ranges()).sum(axis=1)
        window: Corners = zones[
            np.argsort(distances)[: pacing.batch if pacing.trusts_guesses else 1]
        ]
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
