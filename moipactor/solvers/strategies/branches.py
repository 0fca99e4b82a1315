"""The search of one branch of a long solve, whose zones are probably empty.

What it finds is only a candidate, and what it proves holds only in the branch.
"""

import math
import time
from collections.abc import Callable

from moipactor.solvers.interface import OutOfTimeError
from moipactor.solvers.strategies.minimiser import (
    Minimiser,
    before_dividing,
    emptied,
    stint,
    weighted_sum,
)
from moipactor.terms.findings import Findings, pack_vectors
from moipactor.terms.parts import corners_of, cut, make_part, within
from moipactor.terms.requests import Branch, Explore, Explored
from moipactor.terms.space import FAR

_DEPTH_FOR_DOUBLING = 16
"""A branch this deep that is still slow may never get quicker, and gets more time instead."""


class BranchSearch:
    def __init__(self, solver: Minimiser, clock: Callable[[], float] = time.process_time) -> None:
        self._solver, self._clock = solver, clock
        self._unfinished: tuple[Branch, bytes] | None = None
        self._seconds, self._is_divisible = 0.0, True

    def explore(self, request: Explore, branch: Branch) -> Explored:
        """Do one solve, or a stint of it. If it has taken too long, divide the branch again."""
        solver, lower, zones = self._solver, request.part.lower, corners_of(request.part)
        for values in request.known:
            zones = cut(zones, values)
        zones = zones[~solver.stores.empty.closes(zones)]
        if not len(zones):
            return Explored((), make_part(lower, zones), 0)
        is_joint = all(branch.weights) and solver.can_combine(branch.weights, zones)
        corners = zones if is_joint else zones[:1]
        if self._unfinished != (branch, corners.tobytes()):
            self._unfinished, self._seconds = (branch, corners.tobytes()), 0.0
            self._is_divisible = True
        undivided, started = self._before_dividing(request, branch), self._clock()
        seconds = min(stint(solver, self._seconds), undivided - self._seconds)
        try:
            point = solver.least_in_branch(branch, corners, time.monotonic() + seconds)
        except OutOfTimeError:
            self._seconds += self._clock() - started
            busy = pack_vectors(zones)
            if self._seconds > 0.9 * undivided:
                if branches := solver.divide(branch, zones, self._seconds):
                    return Explored((), make_part(lower, []), 1, busy=busy, branches=branches)
                self._is_divisible = False
            return Explored((), make_part(lower, zones), 1, busy=busy)
        self._unfinished = None
        floor = FAR if point is None else weighted_sum(branch.weights, point.values)
        zones = zones if point is None else cut(zones, point.values)
        zones = zones[~within(zones, emptied(branch.weights, corners, floor))]
        findings = Findings(() if point is None else (point,))
        return Explored((), make_part(lower, zones), 1, False, findings, pack_vectors(zones))

    def _before_dividing(self, request: Explore, branch: Branch) -> float:
        if not self._is_divisible:
            return math.inf
        seconds = before_dividing(self._solver, request)
        return seconds * (1 << len(branch.bounds) // _DEPTH_FOR_DOUBLING)
