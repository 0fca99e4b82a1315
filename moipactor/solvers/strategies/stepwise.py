"""The zone search, a solve at a time, for any solver that can minimise a weighted sum in zones.

The plain step minimises one objective, the *lead*, in one zone. Its optimum proves a box empty,
which closes every zone within that box unsolved (Tamby and Vanderpooten, 2021). The solution is a
candidate, which the next steps prove in passing unless ties are common.

Where solves are costly, cheap guesses first cut the zones down to ones that are probably empty.
One solve then takes on several neighbours, whose trees would have been nearly the same. Beside
other workers, the ends of the front come first, as their proofs are often the longest.

A solve that takes far longer than the others is put differently, and then put off. If other
workers are idle, or a checkpoint is to show progress, it is divided into branches instead.

Where solves are cheap, some go to evenly scattered targets, so that a stopped run has a spread.
"""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from moipactor.model.form import Flags
from moipactor.solvers.interface import OutOfTimeError
from moipactor.solvers.strategies.bearings import Bearings
from moipactor.solvers.strategies.branches import BranchSearch
from moipactor.solvers.strategies.frontier import Frontier
from moipactor.solvers.strategies.minimiser import (
    Minimiser,
    before_dividing,
    emptied,
    proven_empty,
    stint,
    weighted_sum,
)
from moipactor.solvers.strategies.pacing import Pacing
from moipactor.solvers.strategies.prospecting import Prospector
from moipactor.solvers.strategies.pursuit import Pursuit
from moipactor.terms.findings import NO_FINDINGS, pack_vectors
from moipactor.terms.parts import Corners, within
from moipactor.terms.requests import Branch, Explore, Explored
from moipactor.terms.space import FAR, Part, Point, Vector, unit_vector

_MOST_CANDIDATES = 64
_POINTS_BETWEEN_SPLITS = 4
_END_PATIENCE = 5
_FIRST_STRIDE, _LAST_STRIDE = 0.25, 0.5


class _ProofStep(NamedTuple):
    weights: Vector
    corners: Corners
    guessed: bool = False
    """Whether a guess has found nothing there."""
    breaks_ties: bool = False
    is_second_try: bool = False
    is_last_stage: bool = False
    """Whether it breaks the ties of an optimum, which is its corner."""
    is_divisible: bool = True
    is_end: bool = False
    """Whether it proves the least value of one objective, which no other goal makes easier."""
    stride: float = 0.0
    """If it only looks into an end, how far: as a share of the front's range."""

    @property
    def is_plain(self) -> bool:
        return np.count_nonzero(self.weights) == len(self.corners) == 1 and not self.is_last_stage


def _are_ends(zones: Corners) -> Flags:
    return np.asarray((zones < FAR // 2).sum(axis=1) == 1)


class Stepwise:
    """Answers `Explore` for one model. `progress` counts the points and zones settled."""

    def __init__(self, solver: Minimiser, clock: Callable[[], float] = time.process_time) -> None:
        self._solver, self._clock = solver, clock
        self._count = len(solver.rough_ranges)
        self._pacing, self._branch_search = Pacing(), BranchSearch(solver, clock)
        self._pursuit = Pursuit(solver)
        self._left: tuple[Part, Vector] | None = None
        """The part that the last call left, and its resolution."""
        self._resolution: Vector = ()
        self._bearings = Bearings(solver)
        self._prospector = Prospector(solver, self._pacing, self._bearings, clock)
        self._focus: Corners | None = None
        self._put_off = np.zeros((0, self._count), np.int64)
        self._unfinished: _ProofStep | None = None
        self._unfinished_seconds = 0.0
        self._steps = self._proofs = 0
        self._next_split = 0
        self._request = Explore(self._frontier.rest, (), (), 0.0)
        self._branches: tuple[Branch, ...] = ()
        self._divided = self._put_off
        self._handed_over = 0
        self._may_enter = True
        self.progress = 0

    def explore(self, request: Explore, cap: float = math.inf) -> Explored:
        """Search for about `request.seconds`, or until one solve has taken `cap` seconds.

        A solve that is cut short is taken up again by the next call, if it is still wanted.
        """
        self._solver.stores.solutions.add(request.news.plans)
        self._solver.stores.empty.learn(request.news)
        if request.look:
            return self._branch_search.look(request, self._pacing.look_seconds)
        if request.branch:
            return self._branch_search.explore(request, request.branch)
        deadline, solves = time.monotonic() + request.seconds, self._solves
        frontier = self._frontier_for(request)
        self._request, self._branches = request, ()
        self._may_enter &= not request.news.plans or self._unfinished is not None
        if request.news.plans and not self._pacing.has_begun:  # Another worker has scouted.
            self._pacing.note_scouting()
        with suppress(OutOfTimeError):
            while len(frontier.zones) and (self._solves == solves or time.monotonic() < deadline):
                if not (step := self._next_step()):
                    continue
                if step is not self._unfinished:
                    self._begin(step)
                    if self._shares:
                        break  # to say so, lest these zones be given to another worker
                self._take(step, time.monotonic() + cap)
                if self._branches:
                    break
        return self._report(self._solves - solves)

    @property
    def _frontier(self) -> Frontier:
        return self._prospector.frontier

    @property
    def _solves(self) -> int:
        return self._proofs + self._prospector.solves

    @property
    def _shares(self) -> bool:
        """Whether proofs are so costly that the caller is to have candidates and branches."""
        may_share = self._request.keeps_candidates and self._solver.sums_are_exact
        return may_share and self._count > 1 and not self._pacing.is_cheap

    def _report(self, solves: int) -> Explored:
        frontier, busy = self._frontier, b""
        goals: tuple[Vector, ...] = ()
        findings = frontier.findings(with_candidates=self._shares or bool(self._branches))
        if self._branches:
            frontier.give_away(self._divided)
            busy = pack_vectors(self._divided)
        elif self._shares and len(frontier.zones):
            step = self._wanted_unfinished()
            busy = pack_vectors(step.corners if step else self._window(self._zones_due())[0])
            is_old = self._unfinished_seconds > self._pacing.look_seconds
            wants_cores = is_old and self._solver.borrows_cores
            if step and len(step.corners) == 1 and not (step.is_last_stage or wants_cores):
                goals = self._bearings.other_goals(step.weights, step.corners[0])
        points, frontier.proven = tuple(frontier.proven), []
        for point in points:
            self._bearings.note(point)
        # A candidate that is handed over counts as a point once a zone is closed for it.
        self._handed_over += len(findings.plans)
        released = min(self._handed_over, frontier.zones_closed)
        self._handed_over -= released
        self.progress += len(points) + released + frontier.zones_closed
        if not self.progress and (findings.plans or frontier.candidates):
            self.progress = 1  # The first proof may be long in coming.
        frontier.zones_closed = 0
        self._left = frontier.rest, self._request.resolution
        shared = findings if self._request.keeps_candidates else NO_FINDINGS
        explored = Explored(points, self._left[0], solves, False, shared, busy, self._branches)
        return replace(explored, other_goals=goals, is_under_way=self._unfinished_seconds > 0)

    def _frontier_for(self, request: Explore) -> Frontier:
        if self._left != (request.part, request.resolution):
            empty = self._solver.stores.empty
            self._prospector.frontier = Frontier(request.part, request.resolution, empty)
            self._resolution = request.resolution
        self._left = None
        for values in request.known:
            self._frontier.leave_out(values)
        if request.news.boxes:
            self._frontier.close_known()
        return self._frontier

    def _begin(self, step: _ProofStep | None) -> None:
        self._unfinished, self._unfinished_seconds = step, 0.0

    def _wanted_unfinished(self) -> _ProofStep | None:
        if (step := self._unfinished) is None:
            return None
        zones = self._frontier.zones
        if self._unfinished_seconds and step.is_plain:
            # A solve can go on under a lower cutoff.
            is_same = ((zones == step.corners[0]) | np.array(step.weights, bool)).all(axis=1)
            if len(lowered := zones[is_same & within(zones, step.corners)]):
                step = self._unfinished = step._replace(corners=lowered[:1])
        are_open = within(step.corners, zones)
        return step if are_open.all() or (are_open.any() and self._unfinished_seconds) else None

    def _take(self, step: _ProofStep, deadline: float) -> None:
        """Go on with a proof. Raises `OutOfTimeError` if it is only to pause."""
        pacing, request, started = self._pacing, self._request, self._clock()
        patience = pacing.patience(len(step.corners)) * (_END_PATIENCE if step.is_end else 1)
        undivided, pause = math.inf, deadline
        if self._shares and step.is_plain:
            self._pursuit.follow(step.weights, step.corners[0], self._unfinished_seconds)
            started = self._clock()
        if step.stride:
            patience = pacing.entering_seconds
        elif self._shares and step.is_divisible:
            undivided = before_dividing(
                self._solver, request, self._unfinished_seconds, pacing.unusual
            )
        if self._shares:
            pause = min(deadline, time.monotonic() + stint(self._solver, self._unfinished_seconds))
        allowed = min(patience, undivided)
        turn_ends = time.monotonic() + allowed - self._unfinished_seconds
        try:
            self._proofs += 1
            point = self._solver.least(step.weights, step.corners, min(pause, turn_ends))
        except OutOfTimeError:
            self._unfinished_seconds += self._clock() - started
            if pause <= turn_ends:
                if self._shares and request.has_peers:
                    self._unfinished = self._beyond_incumbent(step)
                raise
            if self._unfinished_seconds > 0.9 * allowed:
                must_divide = undivided <= patience or (undivided < math.inf and request.idle_peers)
                if step.stride:
                    self._begin(None)
                    self._prospector.adopt_stored(step.corners)
                elif not (must_divide and step.is_end and self._enter(step.corners[0])):
                    (self._divide if must_divide else self._give_up)(step)
            return
        seconds = self._unfinished_seconds + self._clock() - started
        self._begin(None)
        self._conclude(step, point, seconds, deadline)
        if 0 < step.stride < _LAST_STRIDE and point is None:
            self._look_into(np.where(step.weights, FAR, step.corners[0]), 2 * step.stride)

    def _enter(self, end: Corners) -> bool:
        """Before an end is divided, look for its next point. Branches are slow to meet any."""
        values = self._solver.stores.solutions.values
        is_young = self._unfinished_seconds < self._pacing.entering_seconds
        if self._count > 2 or not self._may_enter or len(values) < 2 or not is_young:
            return False
        self._may_enter = False
        self._look_into(end, _FIRST_STRIDE)
        return True

    def _look_into(self, end: Corners, stride: float) -> None:
        free, box = int(end.argmax()), end.copy()
        last = self._solver.stores.solutions.values[:, free].max()
        box[free] = last + math.ceil(stride * self._bearings.ranges[free])
        self._begin(_ProofStep(self._unit(free), box[None], stride=stride))

    def _conclude(
        self, step: _ProofStep, point: Point | None, seconds: float, deadline: float
    ) -> None:
        frontier, is_exact = self._frontier, self._solver.sums_are_exact
        boxes = proven_empty(step.weights, step.corners, point)
        closed = int(within(step.corners, boxes).sum())
        self._steps += 1
        self._pacing.note_proof(seconds, len(step.corners), step.guessed, closed)
        if step.is_second_try:
            self._pacing.note_second_try(all(step.weights))
        if point is None or is_exact or np.count_nonzero(step.weights) == 1:
            frontier.close(boxes)
        if point is None or not self._prospector.is_open(point):
            return
        self._prospector.guess_again_near(point)
        if len(step.corners) > 1:
            self._prospector.adopt_stored(step.corners)
        elif step.is_last_stage or (all(step.weights) and (is_exact or self._count == 1)):
            frontier.accept(point)
        elif not (
            step.breaks_ties
            or all(step.weights)
            or self._is_tie_likely(point, step.weights.index(1))
        ):
            self._prospector.adopt(point)
        elif self._shares and (better := self._prospector.polished(point)) != point:
            self._prospector.adopt(better)
        elif self._shares:
            others = tuple(int(not weight) for weight in step.weights)
            self._begin(_ProofStep(others, np.array([point.values]), is_last_stage=True))
        else:
            frontier.accept(self._non_dominated_below(point, step.weights, deadline))

    def _beyond_incumbent(self, step: _ProofStep) -> _ProofStep:
        """Cut out what a plain step has found so far. Its solve can go on in what is left of it."""
        solutions = self._solver.stores.solutions
        if not (step.is_plain and (best := solutions.best(step.weights, step.corners[0]))):
            return step
        self._prospector.adopt_stored(step.corners)
        floor = weighted_sum(step.weights, best.values)
        return step._replace(corners=emptied(step.weights, step.corners, floor))

    def _divide(self, step: _ProofStep) -> None:
        """Leave to branches the zones that a long solve has found no solution in."""
        corners, solutions = step.corners, self._solver.stores.solutions
        if len(corners) == 1 and (best := solutions.best(step.weights, corners[0])):
            corners = emptied(step.weights, corners, weighted_sum(step.weights, best.values))
        if len(corners) and not solutions.within(corners):
            whole = Branch(step.weights, ())
            self._branches = self._solver.divide(whole, corners, self._unfinished_seconds)
            if not self._branches:
                self._unfinished = step._replace(is_divisible=False)
                return
        self._begin(None)
        self._prospector.adopt_stored(step.corners)
        self._divided = self._frontier.zones[within(self._frontier.zones, corners)]
        if not len(self._divided):
            self._branches = ()

    def _give_up(self, step: _ProofStep) -> None:
        """Turn to the same zone with other weights, which can be far easier, or else to others."""
        seconds = self._unfinished_seconds
        self._begin(None)
        self._focus, corner = None, step.corners[0].copy()
        if not self._pacing.has_begun:
            self._pacing.note_scouting()
            if not (
                self._shares
                and self._request.has_peers
                and self._prospector.adopt_stored(corner[None])
            ):
                self._prospector.scout_ends(corner)
                self._next_split = 0
                if self._shares:
                    self._prospector.scout_middle(corner)
        elif len(step.corners) > 1:
            self._pacing.note_slow_batch(seconds, len(step.corners))
            self._prospector.adopt_stored(step.corners)
        elif step.is_second_try or step.is_end or self._count == 1 or any(self._resolution):
            self._put_off = np.vstack([self._put_off, corner])
        else:
            if point := self._solver.stores.solutions.best(self._unit(self._lead), corner):
                self._frontier.adopt(point)
                corner[self._lead] = point.values[self._lead] - 1
            weights = self._bearings.even_weights(corner[None])
            weights = self._unit(self._lead) if all(step.weights) else weights
            self._begin(_ProofStep(weights, corner[None], is_second_try=True))

    def _is_tie_likely(self, point: Point, lead: int) -> bool:
        """Whether to break ties now, rather than wait for the neighbouring zones to show none."""
        if any(self._resolution) or self._count > 3:  # Then a point has many neighbours.
            return True
        is_tie = self._prospector.ties.check(point.values, lead)
        if self._pacing.is_cheap:
            return is_tie or self._prospector.ties.are_the_rule
        # An optimum often ties with a guess, and that says nothing of what is left.
        return self._prospector.ties.is_optimal_again(lead, point.values[lead])

    def _non_dominated_below(self, point: Point, settled: Vector, deadline: float) -> Point:
        others = [k for k, weight in enumerate(settled) if not weight or all(settled)]
        for group in [others] if self._solver.sums_are_exact else [[k] for k in others]:
            self._proofs += 1
            weights = tuple(int(k in group) for k in range(self._count))
            point = self._solver.least(weights, np.array([point.values]), deadline) or point
        return point

    def _next_step(self) -> _ProofStep | None:
        """Return the next proof to attempt, or None if something cheaper was done instead."""
        frontier, pacing = self._frontier, self._pacing
        if step := self._wanted_unfinished():
            return step
        self._bearings.choose_lead(self._resolution, self._shares)
        zones = self._zones_due()
        if self._shares and self._is_worth_scouting(zones):
            self._prospector.scout_middle(zones[0])
        elif self._shares and self._request.has_peers and len(ends := zones[_are_ends(zones)]):
            step = self._end_step(ends[0])
        elif self._count > 1 and not self._shares and (step := self._splitting_step(zones)):
            self._next_split = self._bearings.points + len(frontier.proven) + _POINTS_BETWEEN_SPLITS
        elif not (pacing.may_spread and (step := self._spreading_step(zones))):
            is_plain = pacing.is_cheap or any(self._resolution)
            step = (
                self._plain_step(self._next_zone(zones)) if is_plain else self._guided_step(zones)
            )
        if step and self._solver.stores.empty.closes(step.corners).any():
            frontier.close_known()
            return None
        return step

    def _zones_due(self) -> Corners:
        """Return the zones that are not put off. If all are, it is their turn again."""
        zones = self._frontier.zones
        if (are_put_off := within(zones, self._put_off)).all():
            self._put_off = self._put_off[:0]
            self._pacing.grow_patient()
            return zones
        due: Corners = zones[~are_put_off]
        return due

    def _is_worth_scouting(self, zones: Corners) -> bool:
        """Whether others wait for work, and the one zone here is likely to hold several points."""
        if not self._request.idle_peers or len(self._frontier.zones) > 1:
            return False
        corner = tuple(zones[0].tolist())
        is_tried = corner in self._prospector.scouted or corner in self._prospector.guessed
        return not (is_tried or self._bearings.are_narrow(zones)[0])

    @property
    def _lead(self) -> int:
        return self._bearings.lead

    def _unit(self, objective: int) -> Vector:
        return unit_vector(objective, self._count)

    def _plain_step(self, corner: Corners) -> _ProofStep:
        return _ProofStep(self._unit(self._lead), corner[None])

    def _end_step(self, corner: Corners) -> _ProofStep:
        return _ProofStep(self._unit(int(corner.argmin())), corner[None], is_end=True)

    def _next_zone(self, zones: Corners) -> Corners:
        """Return a zone that is wide, or that keeps a candidate waiting while many others do."""
        frontier, bearings = self._frontier, self._bearings
        allowed = 0 if self._count == 2 else min(bearings.points // 2, _MOST_CANDIDATES)
        if len(frontier.candidates) > allowed and len(blocking := frontier.blocking_oldest(zones)):
            return bearings.widest(blocking, frontier.lower)
        choose = bearings.widest if self._pacing.is_cheap else bearings.first_in_line
        return choose(zones, frontier.lower)

    def _splitting_step(self, zones: Corners) -> _ProofStep | None:
        """Return a solve for the middle of a lone zone, so that another worker can take a side."""
        frontier = self._frontier
        is_due = self._bearings.points + len(frontier.proven) >= self._next_split
        if len(frontier.outline) > 1 or not is_due or (self._steps and self._pacing.is_cheap):
            return None
        corner = zones[zones[:, self._lead].argmax()]
        inside = len(self._solver.stores.solutions.within(corner[None]))
        if corner.min() < FAR // 2 and inside < 2:
            return None
        return _ProofStep(self._bearings.even_weights(corner[None]), corner[None])

    def _spreading_step(self, zones: Corners) -> _ProofStep | None:
        """Return a solve for an end of the front, and later for the open box below a target."""
        count, turn = self._count, self._steps
        if turn <= count:
            others = np.delete(zones, turn % count, axis=1).sum(axis=1, dtype=float)
            return _ProofStep(self._unit(turn % count), zones[[others.argmax()]], breaks_ties=True)
        box = self._bearings.scattered_box(turn, zones, self._frontier.lower)
        if box is None or self._solver.stores.empty.closes(box[None])[0]:
            return None
        return _ProofStep(self._unit(self._lead), box[None], breaks_ties=True)

    def _guided_step(self, zones: Corners) -> _ProofStep | None:
        """Guess in the next zones until they seem empty, and then take them on together."""
        window = self._window(zones)
        is_guessed = np.array(
            [tuple(corner) in self._prospector.guessed for corner in window.tolist()]
        )
        if not is_guessed.all() and self._prospector.guess(window[is_guessed.argmin()]):
            return None
        seem_empty = is_guessed & self._bearings.are_narrow(window)
        if seem_empty[0] and (seem_empty.sum() > 1 or self._pacing.favours_sums):
            batch = window[seem_empty]
            is_lone = len(batch) == 1
            weights = self._bearings.even_weights(batch) if is_lone else self._unit(self._lead)
            if self._solver.can_combine(weights, batch):
                return _ProofStep(weights, batch, guessed=True)
        if is_guessed[0] and _are_ends(window)[0]:
            return self._end_step(window[0])
        lead = self._bearings.lead_in(window[0])
        return _ProofStep(self._unit(lead), window[:1], bool(seem_empty[0]))

    def _window(self, zones: Corners) -> Corners:
        """Return the zone that is next in line, and as many neighbours as a batch may have."""
        outline, pacing = self._frontier.outline, self._pacing
        if self._focus is None or not (zones <= self._focus).all(axis=1).any():
            seed = self._bearings.first_in_line(zones, self._frontier.lower)
            self._focus = np.vstack([outline[(outline >= seed).all(axis=1)], seed])[0]
        inside = zones[(zones <= self._focus).all(axis=1)]
        first = inside[inside[:, self._lead].argmin()]
        ordered = self._bearings.nearest_first(zones, first)
        return ordered[: pacing.batch if pacing.trusts_guesses else 1]
