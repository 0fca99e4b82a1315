"""The `Solver` interface on any back end: stages, boxes, and what is kept in the stores."""

import math
import time
from dataclasses import replace
from functools import cached_property

import numpy as np

from moipactor.errors import InputError
from moipactor.model.form import Floats, Form, pack_solution, unpack_solution
from moipactor.solvers.backends import BACKENDS
from moipactor.solvers.backends.interface import Effort
from moipactor.solvers.general.bounded import check_bounded
from moipactor.solvers.general.digits import PLAIN_COEFFICIENT, PLAIN_VALUE
from moipactor.solvers.general.dividing import Bounds
from moipactor.solvers.general.neighbourhood import Neighbourhood
from moipactor.solvers.general.prover import OUT_OF_RANGE, Checked, Prover
from moipactor.solvers.general.queries import (
    Aim,
    Limits,
    Query,
    limited,
    limits_of,
    score,
)
from moipactor.solvers.interface import OutOfTimeError, UnprovenError
from moipactor.solvers.stores import Stores
from moipactor.solvers.strategies.minimiser import emptied
from moipactor.solvers.strategies.pacing import LARGEST_BATCH
from moipactor.solvers.strategies.stepwise import Stepwise
from moipactor.terms.parts import Corners, within
from moipactor.terms.requests import Branch, Explore, Explored, Optimise, Optimum, Tchebycheff
from moipactor.terms.space import FAR, Box, Point, Vector

_FEWEST_BRANCHES, _BRANCHES_A_SECOND, _DIVIDING_SHARE = 8, 8, 0.5

_DIVIDED_WORK, _DIVIDING_SECONDS = 1.2, {False: 1.8, True: 10.0}
"""Branches take so many times the work of the whole, and these seconds more. The tree so far is
thrown away, and with cuts each branch also repeats the work at the root."""

_LIKELY_REST, _SHORTEST_DIVIDED = 3.0, 1.0
"""With nothing else to go by, a long solve goes on for so many times as long again."""

_LARGEST_TERM = 2.0**40
"""Where numbers are large anyway, weights keep the coefficients of a goal below this."""


def open_general(
    form: Form, backend_name: str, threads: int = 1, stores: Stores | None = None
) -> "GeneralSolver":
    """Return a solver that is ready to search, or raise `InputError` or `UnboundedError`."""
    solver = GeneralSolver(form, backend_name, threads, stores)
    solver.check_licence()
    check_bounded(form, backend_name)
    return solver


class GeneralSolver:
    """Solves any form whose objectives are bounded. All that it meets goes into `stores`.

    It begins with `effort`, or with what suits the back end, until another proves faster.
    """

    def __init__(
        self,
        form: Form,
        backend_name: str = "scip",
        threads: int = 1,
        stores: Stores | None = None,
        effort: Effort | None = None,
    ) -> None:
        self._form, self._count = form, len(form.objectives)
        self.stores = stores or Stores.for_objectives(self._count)
        self.rough_ranges = np.linalg.norm(form.costs, axis=1) + 1
        self.sums_are_exact = not form.counted.any()
        self.can_resume = BACKENDS[backend_name].can_resume and (
            threads == 1 or backend_name != "scip"
        )
        self._threads, self.borrows_cores = threads, BACKENDS[backend_name].borrows_cores
        self._borrowed = 0
        self._prover = Prover(form, backend_name, threads, effort, self._keep)
        self._neighbourhood = Neighbourhood(form, self.stores.solutions)
        self._search = Stepwise(self)

    @property
    def progress(self) -> int:
        """How many points and zones `explore` has settled so far."""
        return self._search.progress

    @property
    def is_gaining(self) -> bool:
        return self.can_resume and self._prover.is_gaining

    def worth_dividing(self, workers: int, seconds: float) -> float:
        fixed, left = _DIVIDING_SECONDS[self._prover.relies_on_cuts], self._prover.seconds_left
        power = workers / (1 + self._borrowed)
        gain = power * _LIKELY_REST - _DIVIDED_WORK * (1 + _LIKELY_REST)
        divided = _DIVIDED_WORK * (seconds + left) + fixed + _DIVIDING_SHARE * seconds * power
        if gain <= 0 or (seconds and power * left < divided):
            return math.inf
        return max(_SHORTEST_DIVIDED, fixed / gain)

    def check_licence(self) -> None:
        self._prover.check_licence()

    def optimise(self, request: Optimise, seconds: float | None = None) -> Optimum:
        """Answer the request, or raise `OutOfTimeError` once `seconds` have passed.

        With no goal but zero, any solution in the box will do.
        """
        deadline = math.inf if seconds is None else time.monotonic() + seconds
        box, limits = request.box, limits_of(request.box)
        goals = [goal for goal in request.stages if goal != (0,) * self._count]
        first, *later = goals or [self._guide(limits)]
        query = Query(first, limits, takes_any=not goals)
        best = self._minimise(query, box.lower, np.array([box.upper]), deadline)
        if best is None:
            return Optimum(None, 1)
        for goal in later:
            query = Query(goal, limited(query.limits, query.goal, score(query.goal, best.values)))
            best = self._prover.minimise(query, best, deadline) or best
        return Optimum(self._kept(best), max(1, len(request.stages)))

    def explore(self, request: Explore, cap: float | None = None) -> Explored:
        """Answer the request. If one solve takes `cap` seconds, return with what is settled."""
        self._borrowed = request.spare_cores if self.borrows_cores else 0
        self._prover.note_idle(request.idle_peers, self._borrowed * self._threads)
        explored = self._search.explore(request, math.inf if cap is None else cap)
        return replace(explored, is_gaining=explored.is_under_way and self.is_gaining)

    def least(
        self, weights: Vector, corners: Corners, deadline: float, bounds: Bounds = ()
    ) -> Point | None:
        query = replace(self._query(weights, corners), branch=bounds)
        best = self._minimise(query, (-FAR,) * self._count, corners, deadline)
        return None if best is None else self._kept(best)

    def divide(
        self, branch: Branch, corners: Corners, seconds: float, count: int | None = None
    ) -> tuple[Branch, ...]:
        query = replace(self._query(branch.weights, corners), branch=branch.bounds)
        # The longer a solve has taken, the longer it is likely to go on.
        count = count or max(_FEWEST_BRANCHES, round(_BRANCHES_A_SECOND * seconds))
        pieces = self._prover.divide(query, count, _DIVIDING_SHARE * seconds)
        return tuple(Branch(branch.weights, branch.bounds + piece) for piece in pieces if piece)

    def guess(self, weights: Vector, corner: Corners, lead: int, seconds: float) -> None:
        if bounds := self._neighbourhood.around(corner, lead, weights, seconds):
            query, started = self._query(weights, corner[None]), time.monotonic()
            self._prover.attempt(replace(query, narrowed=bounds), seconds)
            self._neighbourhood.note((time.monotonic() - started) / seconds)

    def scout(self, weights: Vector, corner: Corners, seconds: float) -> None:
        self._prover.attempt(self._query(weights, corner[None]), seconds)

    def whole_weights(self, ranges: Floats) -> Vector:
        """Return positive weights that roughly even out the ranges, and keep numbers small."""
        costs = np.maximum(np.abs(self._form.costs).max(axis=1), 1)
        sizes = np.abs(self.stores.solutions.values).max(axis=0, initial=0) + self.rough_ranges
        room = np.minimum(PLAIN_COEFFICIENT / costs, PLAIN_VALUE / sizes) / self._count
        if room.min() < 1 / self._count:
            room = _LARGEST_TERM / costs
        rough = ranges.max() / ranges
        precision = max(1.0, min(4.0, 16 / rough.max(), (room / rough).min()))
        weights = np.maximum(np.minimum(np.round(precision * rough), room), 1)
        return tuple(weights.astype(int).tolist())

    def can_combine(self, weights: Vector, corners: Corners) -> bool:
        is_narrow = np.ptp(corners, axis=0).max() <= PLAIN_COEFFICIENT
        if not (self.sums_are_exact and is_narrow and (len(corners) == 1 or self._has_room)):
            return False
        return self._prover.is_plain(self._query(weights, corners).limits)

    @cached_property
    def _has_room(self) -> bool:
        """Whether the licence allows for the rows and columns that choose among zones."""
        try:
            self._prover.check_licence(LARGEST_BATCH)
        except InputError:
            return False
        return True

    def _query(self, weights: Vector, corners: Corners) -> Query:
        zones = tuple(map(tuple, corners.tolist()))
        limits = limits_of(Box((-FAR,) * self._count, tuple(corners.max(axis=0).tolist())))
        if corners.max() < FAR // 2 and self.sums_are_exact:
            # The zones imply this limit, but it prunes best.
            tightened = limited(limits, weights, max(score(weights, zone) for zone in zones))
            limits = tightened if self._prover.is_plain(tightened) else limits
        return Query(weights, limits, zones=zones if len(zones) > 1 else ())

    def _guide(self, limits: Limits) -> Vector:
        """Return a goal that helps to show that nothing is within the limits."""
        return next((weights for weights in limits if max(weights) > 0), (0,) * self._count)

    def _minimise(
        self, query: Query, lower: Vector, corners: Corners, deadline: float
    ) -> Checked | None:
        """Beat the best stored solution above `lower` in the zones, and store what that proves."""
        goal, floor = query.goal, -FAR
        best = self._best_known(goal, lower, corners)
        is_ranked = not (query.takes_any or query.zones)
        if best is not None and (not is_ranked or self._is_unbeatable(best, goal, corners)):
            return best
        try:
            best = self._prover.minimise(query, best, deadline)
            if best is None or is_ranked:
                floor = FAR if best is None else score(goal, best.values)
            return best
        except OutOfTimeError:
            floor = -FAR if query.zones else self._prover.floor
            raise
        finally:
            is_whole = max(lower) < -FAR // 2 and not query.branch
            if floor > -FAR and is_whole and not isinstance(goal, Tchebycheff):
                self._keep_floor(goal, corners, floor)

    def _is_unbeatable(self, best: Checked, goal: Aim, corners: Corners) -> bool:
        """Whether the store has already proven that nothing in the zones is better."""
        if isinstance(goal, Tchebycheff) or np.count_nonzero(goal) != 1:
            return False
        below = emptied(goal, corners, score(goal, best.values))
        return bool(self.stores.empty.closes(below).all())

    def _keep_floor(self, weights: Vector, corners: Corners, floor: int) -> None:
        is_sum = np.count_nonzero(weights) > 1 and floor < FAR
        if is_sum and not self.sums_are_exact:
            return
        if is_sum and corners.min() > FAR // 2:
            self.stores.empty.add_plane(weights, floor - 0.5 - abs(floor) * 2.0**-50)
        for box in emptied(weights, corners, floor):
            self.stores.empty.add_box(box)

    def _keep(self, solution: Checked) -> None:
        if _fits(solution.values):
            self._kept(solution)

    def _kept(self, solution: Checked) -> Point:
        if not _fits(solution.values):
            raise UnprovenError(OUT_OF_RANGE)
        point = Point(solution.values, pack_solution(solution.x))
        self.stores.solutions.add([point])
        self._neighbourhood.remember(point)
        return point

    def _best_known(self, goal: Aim, lower: Vector, corners: Corners) -> Checked | None:
        values = self.stores.solutions.values
        is_inside = within(values, corners)
        inside = np.flatnonzero(is_inside & (values >= lower).all(axis=1))
        if not len(inside):
            return None
        rough = values[inside].astype(float)
        if isinstance(goal, Tchebycheff):
            scores = ((rough - goal.reference) * goal.weights).max(axis=1)
        else:
            scores = rough @ goal
        point = self.stores.solutions.points[inside[scores.argmin()]]
        return Checked(unpack_solution(point.solution, len(self._form.lower)), point.values)


def _fits(values: Vector) -> bool:
    """Whether a `Point` can hold the values. A front beyond the safe range is refused later."""
    return max(map(abs, values)) < FAR // 4
