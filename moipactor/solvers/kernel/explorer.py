"""Answers `Explore` by sweeps. A sweep that outlasts one request goes on in the next."""

import time

import numpy as np

from moipactor.model.form import Floats
from moipactor.solvers.kernel.core.state import HUGE, Cover
from moipactor.solvers.kernel.engine import Engine
from moipactor.solvers.kernel.jit.native import LANES, aligned, view, whole_blocks
from moipactor.solvers.kernel.prepare import make_corners
from moipactor.solvers.kernel.reach import Reach, Sweep
from moipactor.terms.parts import corners_of, make_part
from moipactor.terms.requests import Explore, Explored
from moipactor.terms.space import Part, Point, Vector

_FIRST_CAPACITY = 1 << 14
_PYTHON_WORK = 30_000  # for each sweep
_SHALLOW = 0.7  # a lead that proves this much shallower than the next zone waits its turn,
_DEAR_AIM = 3e7  # unless aiming at it again would cost this much work


class Explorer:
    def __init__(self, engine: Engine) -> None:
        self._engine, self._reach = engine, Reach()
        count = engine.objectives
        self._cover = Cover(
            corners=make_corners(count, count + 1, _FIRST_CAPACITY),
            hits=make_corners(count, count + 1, _FIRST_CAPACITY),
            members=make_corners(count, count, engine.search.root.zones.capacity // 2),
            lower=aligned(count),
            resolution=aligned(count),
            lead=aligned(count),
        )
        self._loaded: Part | None = None
        self._sweep: Sweep | None = None
        self._keep_lead = self._lead_alone = False
        # Each further objective multiplies the zones that one point makes, and the work with them.
        self._work_per_point = 30 * 5.0 ** min(count - 2, 20)

    @property
    def zones_closed(self) -> int:
        return self._cover.closed

    def abandon_sweep(self) -> None:
        self._sweep, self._keep_lead = None, False

    def explore(self, request: Explore) -> Explored:
        deadline = time.perf_counter() + request.seconds
        engine, cover = self._engine, self._cover
        if request.part != self._loaded:
            self._load(request.part)
        self._loaded = None
        view(cover.resolution)[: engine.objectives] = request.resolution
        for vector in request.known:
            view(engine.search.point)[: engine.objectives] = vector
            while not engine.code.cut_cover(engine.search, cover):
                self._make_room(2 * cover.corners.capacity)
        points: list[Point] = []
        trees = 0
        while cover.corners.count:
            sweep, self._sweep = self._sweep or self._begin_sweep(), None
            if sweep and self._run(sweep, deadline):
                points += self._settle(sweep)
                trees += 1
            else:
                self._sweep = sweep
            if time.perf_counter() > deadline:
                break
        self._loaded = self._rest(request.part.lower)
        return Explored(tuple(points), self._loaded, trees, certified=True)

    def _begin_sweep(self) -> Sweep | None:
        search, code, cover = self._engine.search, self._engine.code, self._cover
        work = search.work
        depth = code.aim_at_lead(search, cover, self._keep_lead)
        can_wait = not self._keep_lead and search.work - work < _DEAR_AIM
        if depth < 0 or (can_wait and depth < _SHALLOW * cover.rival_depth):
            self._keep_lead = False
            return None
        if not self._keep_lead:
            count = self._engine.objectives
            self._reach.move_to(view(search.weights)[:count] * view(search.model.size)[:count])
        sweep = self._reach.plan(depth, search.work - work + _PYTHON_WORK, search.work)
        level = cover.floor + sweep.reach
        if sweep.closing:
            level = max(level, cover.lead_level)
        member_level = -HUGE if self._lead_alone else cover.floor + sweep.member_reach
        code.begin_sweep(search, cover, level, member_level)
        return sweep

    def _run(self, sweep: Sweep, deadline: float) -> bool:
        search = self._engine.search
        while not self._engine.run_tree(deadline, sweep.work_limit):
            if search.work < sweep.work_limit:
                return False
            if search.work - sweep.work_at_start < search.found.count * self._work_per_point:
                sweep.work_limit += search.work - sweep.work_at_start
                continue
            self._reach.ease(sweep)
            search.level = min(search.level, self._cover.floor + sweep.reach)
        return True

    def _settle(self, sweep: Sweep) -> list[Point]:
        """Apply a finished sweep to the cover, and return its new points."""
        search, cover = self._engine.search, self._cover
        found, before, closed = search.found, search.work, cover.closed
        work, met = before - sweep.work_at_start, int(view(found.alive)[: found.count].sum())
        is_exact, has_room = not view(cover.resolution).any(), 4 * met < found.capacity
        can_deepen = is_exact and has_room and not (sweep.closing or sweep.eased)
        if can_deepen and work < met * self._work_per_point:
            # A deeper tree is cheaper than cutting these points out, and may close their zones.
            self._reach.deepen()
            self._keep_lead = True
            return []
        while not self._engine.code.settle_sweep(search, cover):
            self._make_room(2 * cover.corners.capacity)
        new = np.flatnonzero(view(found.alive)[: found.count]).tolist()
        sweep.overhead += search.work - before
        self._reach.learn(sweep, work, len(new), thinned=not is_exact and met > 4 * len(new))
        self._keep_lead = not (new or sweep.closing)
        # A tree can fill up with known points and settle nothing. In the lead, all points are new.
        self._lead_alone = met > 0 and not new and cover.closed == closed
        return self._engine.found_points(new)

    def _load(self, part: Part) -> None:
        engine, cover, count = self._engine, self._cover, self._engine.objectives
        lower = np.maximum(part.lower, engine.least)
        view(cover.lower)[:count] = lower
        corners = np.minimum(corners_of(part), engine.greatest)
        corners = corners[(corners >= lower).all(axis=1)]
        if 2 * len(corners) > cover.corners.capacity:
            self._make_room(2 * len(corners))
        cover.corners.count = len(corners)
        rows = np.full((whole_blocks(len(corners)), count + 1), HUGE)
        rows[: len(corners), :count] = corners
        self._blocks()[:] = rows.reshape(-1, LANES, count + 1).transpose(0, 2, 1)
        # What a running sweep proves holds for any part, but it is of use only near its lead.
        lead = view(cover.lead)[:count]
        if not ((lead >= lower).all() and (corners.max(axis=0, initial=-HUGE) >= lead).all()):
            self.abandon_sweep()

    def _rest(self, lower: Vector) -> Part:
        corners = self._cover.corners
        rows = self._blocks().transpose(0, 2, 1).reshape(-1, corners.width)
        return make_part(lower, rows[: corners.count, :-1])

    def _blocks(self) -> Floats:
        corners = self._cover.corners
        data = view(corners.data)[: whole_blocks(corners.count) * corners.width]
        return data.reshape(-1, corners.width, LANES)

    def _make_room(self, capacity: int) -> None:
        cover, count, blocks = self._cover, self._engine.objectives, self._blocks()
        larger = make_corners(count, count + 1, capacity)
        larger.count = cover.corners.count
        cover.corners, cover.hits = larger, make_corners(count, count + 1, capacity)
        self._blocks()[:] = blocks
