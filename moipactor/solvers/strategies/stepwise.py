"""The zone search, a solve at a time, for any solver that can minimise a weighted sum in zones.

A solve that takes far longer than the others is put differently, and then put off. If other
workers are idle, or a checkpoint is to show progress, it is divided into branches instead.
"""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from moipactor.solvers.interface import OutOfTimeError
from moipactor.solvers.strategies.bearings import Bearings
from moipactor.solvers.strategies.branches import BranchSearch
from moipactor.solvers.strategies.course import Course, ProofStep
from moipactor.solvers.strategies.frontier import Frontier
from moipactor.solvers.strategies.minimiser import (
    Minimiser,
    before_dividing,
    emptied,
    next_try_to_divide,
    proven_empty,
    resumable,
    stint,
    weighted_sum,
)
from moipactor.solvers.strategies.pacing import Pacing
from moipactor.solvers.strategies.prospecting import Prospector
from moipactor.solvers.strategies.pursuit import Pursuit
from moipactor.terms.findings import NO_FINDINGS, pack_vectors
from moipactor.terms.parts import within
from moipactor.terms.requests import Branch, Explore, Explored
from moipactor.terms.space import FAR, Part, Point, Vector, unit_vector

_END_PATIENCE = 5


class Stepwise:
    """Answers `Explore` for one model. `progress` counts the points and zones settled."""

    def __init__(self, solver: Minimiser, clock: Callable[[], float] = time.process_time) -> None:
        self._solver, self._clock = solver, clock
        self._count = len(solver.rough_ranges)
        self._pacing, self._branch_search = Pacing(), BranchSearch(solver, clock)
        self._pursuit = Pursuit(solver)
        self._left: tuple[Part, Vector] | None = None
        """The part that the last call left, and its resolution."""
        self._bearings = Bearings(solver)
        self._prospector = Prospector(solver, self._pacing, self._bearings, clock)
        self._course = Course(solver, self._pacing, self._bearings, self._prospector)
        self._unfinished: ProofStep | None = None
        self._unfinished_seconds = 0.0
        self._proofs = 0
        self._request = Explore(self._frontier.rest, (), (), 0.0)
        self._branches: tuple[Branch, ...] = ()
        self._divided = np.zeros((0, self._count), np.int64)
        self._handed_over = 0
        self._may_stride = True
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
        if request.news.plans and self._unfinished is None:  # Its zones come from another worker.
            self._may_stride = False
        if request.news.plans and not self._pacing.has_begun:  # Another worker has scouted.
            self._pacing.note_scouting()
        with suppress(OutOfTimeError):
            while len(frontier.zones) and (self._solves == solves or time.monotonic() < deadline):
                step = self._wanted_unfinished() or self._course.next_step(request, self._shares)
                if not step:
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
            step, course = self._wanted_unfinished(), self._course
            busy = pack_vectors(step.corners if step else course.window(course.zones_due())[0])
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
        self._left = None
        for values in request.known:
            self._frontier.leave_out(values)
        if request.news.boxes:
            self._frontier.close_known()
        return self._frontier

    def _begin(self, step: ProofStep | None) -> None:
        self._unfinished, self._unfinished_seconds = step, 0.0

    def _wanted_unfinished(self) -> ProofStep | None:
        if (step := self._unfinished) is None:
            return None
        zones = self._frontier.zones
        is_paused = self._unfinished_seconds and step.is_plain
        if is_paused and len(lowered := resumable(step.weights, step.corners[0], zones)):
            step = self._unfinished = step._replace(corners=lowered)
        are_open = within(step.corners, zones)
        return step if are_open.all() or (are_open.any() and self._unfinished_seconds) else None

    def _take(self, step: ProofStep, deadline: float) -> None:
        """Go on with a proof. Raises `OutOfTimeError` if it is only to pause."""
        pacing, request, started = self._pacing, self._request, self._clock()
        patience = pacing.patience(len(step.corners)) * (_END_PATIENCE if step.is_end else 1)
        if step.is_end and self._unfinished_seconds and self._solver.is_gaining:
            patience = max(patience, 2 * self._unfinished_seconds + 1)  # It would begin anew.
        undivided, pause = math.inf, deadline
        if self._shares and step.is_plain:
            self._pursuit.follow(step.weights, step.corners[0], self._unfinished_seconds)
            started = self._clock()
        if step.stride:
            patience = pacing.stride_seconds
        elif self._shares:
            undivided = max(self._before_dividing(step), step.whole_until)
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
                if self._shares and request.peers:
                    self._unfinished = self._beyond_incumbent(step)
                raise
            if self._unfinished_seconds > 0.9 * allowed:
                must_divide = undivided <= patience or (undivided < math.inf and request.idle_peers)
                may_divide = self._unfinished_seconds > 0.9 * step.whole_until
                self._break_off(step, bool(must_divide and may_divide))
            return
        seconds = self._unfinished_seconds + self._clock() - started
        self._begin(None)
        self._conclude(step, point, seconds, deadline)
        if step.stride and point is None:
            end = np.where(step.weights, FAR, step.corners[0])
            self._begin(self._course.into_end(end, 2 * step.stride))

    def _before_dividing(self, step: ProofStep) -> float:
        """A long end is divided before others come to wait for it, while little is thrown away."""
        solver, request, age = self._solver, self._request, self._unfinished_seconds
        if step.is_end and request.peers and not solver.borrows_cores:
            request = replace(request, idle_peers=max(request.idle_peers, 1))
        return before_dividing(solver, request, age, self._pacing.unusual)

    def _break_off(self, step: ProofStep, must_divide: bool) -> None:
        """Before an end is first divided, stride into it: branches are slow to meet solutions."""
        is_young = self._unfinished_seconds < self._pacing.stride_seconds
        is_due = must_divide and step.is_end and is_young and self._may_stride
        if step.stride:
            self._begin(None)
            self._prospector.adopt_stored(step.corners)
        elif is_due and (stride := self._course.into_end(step.corners[0])):
            self._may_stride = False
            self._begin(stride)
        else:
            (self._divide if must_divide else self._give_up)(step)

    def _conclude(
        self, step: ProofStep, point: Point | None, seconds: float, deadline: float
    ) -> None:
        frontier, is_exact = self._frontier, self._solver.sums_are_exact
        boxes = proven_empty(step.weights, step.corners, point)
        closed = int(within(step.corners, boxes).sum())
        self._course.steps += 1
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
            self._begin(ProofStep(others, np.array([point.values]), is_last_stage=True))
        else:
            frontier.accept(self._non_dominated_below(point, step.weights, deadline))

    def _beyond_incumbent(self, step: ProofStep) -> ProofStep:
        """Cut out what a plain step has found so far. Its solve can go on in what is left of it."""
        solutions = self._solver.stores.solutions
        if not (step.is_plain and (best := solutions.best(step.weights, step.corners[0]))):
            return step
        self._prospector.adopt_stored(step.corners)
        floor = weighted_sum(step.weights, best.values)
        return step._replace(corners=emptied(step.weights, step.corners, floor))

    def _divide(self, step: ProofStep) -> None:
        """Leave to branches the zones that a long solve has found no solution in."""
        corners, solutions = step.corners, self._solver.stores.solutions
        if len(corners) == 1 and (best := solutions.best(step.weights, corners[0])):
            corners = emptied(step.weights, corners, weighted_sum(step.weights, best.values))
        if len(corners) and not solutions.within(corners):
            whole, seconds = Branch(step.weights, ()), self._unfinished_seconds
            # An end's cutoff is often loose. Branches that are searched side by side tighten it
            # for each other, but those searched in turn are each searched up to it.
            is_early = step.is_end and seconds < 0.9 * self._request.longest
            count = 1 + max(self._request.idle_peers, 1) if is_early else None
            self._branches = self._solver.divide(whole, corners, seconds, count)
            if not self._branches:
                self._unfinished = step._replace(whole_until=next_try_to_divide(seconds))
                return
        self._begin(None)
        self._prospector.adopt_stored(step.corners)
        self._divided = self._frontier.zones[within(self._frontier.zones, corners)]
        if not len(self._divided):
            self._branches = ()

    def _give_up(self, step: ProofStep) -> None:
        """Turn to the same zone with other weights, which can be far easier, or else to others."""
        seconds = self._unfinished_seconds
        self._begin(None)
        self._course.turn_away()
        corner = step.corners[0].copy()
        if not self._pacing.has_begun:
            self._pacing.note_scouting()
            if not (
                self._shares and self._request.peers and self._prospector.adopt_stored(corner[None])
            ):
                self._prospector.scout_ends(corner)
                self._course.split_soon()
                if self._shares:
                    self._prospector.scout_middle(corner)
        elif len(step.corners) > 1:
            self._pacing.note_slow_batch(seconds, len(step.corners))
            self._prospector.adopt_stored(step.corners)
        elif step.is_second_try or step.is_end or self._count == 1 or any(self._request.resolution):
            self._course.put_off(corner)
        else:
            lead = self._bearings.lead
            plain = unit_vector(lead, self._count)
            if point := self._solver.stores.solutions.best(plain, corner):
                self._frontier.adopt(point)
                corner[lead] = point.values[lead] - 1
            weights = plain if all(step.weights) else self._bearings.even_weights(corner[None])
            self._begin(ProofStep(weights, corner[None], is_second_try=True))

    def _is_tie_likely(self, point: Point, lead: int) -> bool:
        """Whether to break ties now, rather than wait for the neighbouring zones to show none."""
        if any(self._request.resolution) or self._count > 3:  # Then a point has many neighbours.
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
