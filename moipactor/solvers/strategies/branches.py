"""The search of one branch of a long solve, whose zones are probably empty.

What it finds is only a candidate, and what it proves holds only in the branch.
"""

import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from moipactor.solvers.interface import OutOfTimeError
from moipactor.solvers.strategies.course import ProofStep
from moipactor.solvers.strategies.minimiser import (
    Minimiser,
    before_dividing,
    next_try_to_divide,
    proven_empty,
    resumable,
    stint,
)
from moipactor.solvers.strategies.pursuit import Pursuit
from moipactor.terms.findings import Findings, pack_vectors, unpack_vectors
from moipactor.terms.parts import Corners, corners_of, cut, make_part, within
from moipactor.terms.requests import Branch, Explore, Explored
from moipactor.terms.space import Vector

_DEPTH_FOR_DOUBLING = 16
"""A branch this deep that is still slow may never get quicker, and gets more time instead."""

_GUESS_SHARE = 0.05  # of a second look


class BranchSearch:
    def __init__(self, solver: Minimiser, clock: Callable[[], float] = time.process_time) -> None:
        self._solver, self._clock, self._pursuit = solver, clock, Pursuit(solver)
        self._unfinished: tuple[Branch | Vector, bytes] | None = None
        self._seconds = self._whole_until = 0.0

    def explore(self, request: Explore, branch: Branch) -> Explored:
        """Do one solve, or a stint of it. If it has taken too long, divide the branch again."""
        solver, lower, zones = self._solver, request.part.lower, corners_of(request.part)
        for values in request.known:
            zones = cut(zones, values)
        zones = zones[~solver.stores.empty.closes(zones)]
        if not len(zones):
            return Explored((), make_part(lower, zones), 0)
        corners = self._take_on(branch, zones)
        if is_plain := ProofStep(branch.weights, corners).is_plain:
            self._pursuit.follow(branch.weights, corners[0], self._seconds)
        undivided, started = self._before_dividing(request, branch), self._clock()
        seconds = min(stint(solver, self._seconds), undivided - self._seconds)
        try:
            point = solver.least(branch.weights, corners, time.monotonic() + seconds, branch.bounds)
        except OutOfTimeError:
            self._seconds += self._clock() - started
            if is_plain and (best := solver.stores.solutions.best(branch.weights, corners[0])):
                # It lowers the cutoff of the other branches too.
                rest = make_part(lower, cut(zones, best.values))
                return Explored((), rest, 1, False, Findings((best,)), rest.corners)
            busy = pack_vectors(zones)
            if self._seconds > 0.9 * undivided:
                if branches := solver.divide(branch, zones, self._seconds):
                    return Explored((), make_part(lower, []), 1, busy=busy, branches=branches)
                self._whole_until = next_try_to_divide(self._seconds)
            return Explored((), make_part(lower, zones), 1, busy=busy)
        self._unfinished = None
        zones = zones if point is None else cut(zones, point.values)
        zones = zones[~within(zones, proven_empty(branch.weights, corners, point))]
        findings = Findings(() if point is None else (point,))
        return Explored((), make_part(lower, zones), 1, False, findings, pack_vectors(zones))

    def _take_on(self, branch: Branch, zones: Corners) -> Corners:
        """Return the zones of the next solve. That is the paused one, if it can go on."""
        weights, (paused, packed) = branch.weights, self._unfinished or (None, b"")
        before = ProofStep(weights, unpack_vectors(packed, len(weights)))
        can_resume = paused == branch and before.is_plain
        if not (can_resume and len(corners := resumable(weights, before.corners[0], zones))):
            is_joint = np.count_nonzero(weights) == 1 and self._solver.can_combine(weights, zones)
            corners = zones if is_joint else zones[:1]
            if self._unfinished != (branch, pack_vectors(corners)):
                self._seconds = self._whole_until = 0.0
        self._unfinished = branch, pack_vectors(corners)
        return corners

    def look(self, request: Explore, patience: float) -> Explored:
        """Do a stint of a second look at a zone. It ends with its first result, or `patience`."""
        solver, goal, corners = self._solver, request.look, corners_of(request.part)
        solutions, boxes = solver.stores.solutions, corners[:0]
        if self._unfinished != (subject := (goal, corners.tobytes())):
            self._unfinished, self._seconds = subject, 0.0
            solver.guess(goal, corners[0], goal.index(1), _GUESS_SHARE * patience)
        if not solutions.within(corners):
            seconds, started = min(stint(solver, 0.0), patience - self._seconds), self._clock()
            with suppress(OutOfTimeError):
                point = solver.least(goal, corners, time.monotonic() + seconds)
                boxes = proven_empty(goal, corners, point)
            self._seconds += self._clock() - started
        findings = Findings(solutions.within(corners), boxes=pack_vectors(boxes))
        is_over = findings or self._seconds > 0.9 * patience
        return Explored(
            (), make_part(request.part.lower, [] if is_over else corners), 1, False, findings
        )

    def _before_dividing(self, request: Explore, branch: Branch) -> float:
        seconds = before_dividing(self._solver, request, self._seconds)
        return max(seconds * (1 << len(branch.bounds) // _DEPTH_FOR_DOUBLING), self._whole_until)
