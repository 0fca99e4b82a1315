"""Answers `Explore` by sweeps. A sweep that outlasts one request goes on in the next."""

import time
from dataclasses import replace

import numpy as np

from moipactor.model.form import Floats, Integers
from moipactor.solvers.kernel import prepare
from moipactor.solvers.kernel.jit.native import FloatPointer, aligned, view
from moipactor.solvers.kernel.tree.state import HUGE, Cover, Found
from moipactor.solvers.kernel.trees import Trees
from moipactor.solvers.kernel.zones import make_zones, read_zones, write_zones
from moipactor.solvers.stores import Stores
from moipactor.solvers.strategies.sweeps_border import into_part
from moipactor.solvers.strategies.sweeps_pieces import (
    PieceWork,
    Speed,
    is_overdue,
    set_goal,
)
from moipactor.solvers.strategies.sweeps_reach import Reach, Sweep
from moipactor.solvers.strategies.sweeps_recombining import Recombining
from moipactor.solvers.strategies.sweeps_seeds import Seeds
from moipactor.solvers.strategies.sweeps_tilt import past_ties
from moipactor.terms.parts import corners_of, make_part
from moipactor.terms.requests import Explore, Explored
from moipactor.terms.space import FAR, Part, Point
from moipactor.terms.sweeps import FinishedSweep, SharedSweep, crew_for, pack_table, unpack_table

_FIRST_CAPACITY = 1 << 14
_PYTHON_WORK = 30_000  # for each sweep
_SHALLOW = 0.7  # a lead that proves this much shallower than the next zone waits its turn,
_DEAR_AIM = 3e7  # unless aiming at it again would cost this much work

WORTH_SHARING = 1e8
"""The work after which a sweep is likely to outlast the handing out of its pieces."""

_LONG_SWEEPS = 5e8
_FEW_ZONES = 64  # beside its members; a part with more is better divided


class Sweeps:
    def __init__(self, trees: Trees, stores: Stores, on_cores: bool) -> None:
        self._count = count = trees.goal.objectives
        self._trees, self._code, self._reach = trees, trees.code, Reach(count, on_cores)
        self._seeds, self._points = Seeds(trees, stores.solutions), 0
        self._solutions, self._speed = stores.solutions, Speed(trees)
        self._recombining = Recombining(trees, self._seeds)
        self._pieces = PieceWork(trees, self._seeds, self._recombining)
        self._cover = Cover(
            goal=trees.goal,
            found=trees.found,
            corners=make_zones(count, count + 1, _FIRST_CAPACITY),
            hits=make_zones(count, count + 1, _FIRST_CAPACITY),
            members=make_zones(count, count, prepare.ZONES_IN_A_TREE // 2),
            lower=aligned(count),
            resolution=aligned(count),
            lead=aligned(count),
            box=aligned(count),
            vector=aligned(count),
        )
        self._upright = np.zeros(count)
        self._detours: dict[bytes, Floats] = {}
        """Where the last lead was aimed at, if that took many steps to find."""
        self._loaded: Part | None = None
        self._sweep: Sweep | None = None
        self._keep_lead = self._lead_alone = False
        # Each further objective multiplies the zones that one point makes, and the work with them.
        self._work_per_point = 30 * 5.0 ** min(count - 2, 20)

    @property
    def progress(self) -> int:
        """How many points and zones are settled."""
        return self._points + self._cover.closed

    def abandon(self) -> None:
        self._sweep, self._keep_lead = None, False
        self._pieces.stop()

    def store_unfinished(self) -> None:
        if self._sweep or self._loaded is None:
            self._seeds.store()

    def explore(self, request: Explore) -> Explored:
        with self._speed.measuring():
            return self._explore(self._speed.in_work(request))

    def _explore(self, request: Explore) -> Explored:
        if request.piece:
            self._sweep, self._keep_lead = None, False
            shared = self._pieces.search(request.piece, request)
            return Explored((), request.part, 0, certified=True, shared=shared)
        self._pieces.stop()
        deadline = time.perf_counter() + request.seconds
        cover = self._cover
        if request.part != self._loaded:
            self._load(request.part)
        self._loaded = None
        if request.habits:
            self._reach.habits = request.habits
        view(cover.resolution)[: self._count] = request.resolution
        for vector in np.array(request.known, float):
            while not self._code.cut_cover(cover, vector):
                self._make_room(2 * cover.corners.capacity)
        points: list[Point] = []
        trees = 0
        if request.finished and request.finished.sweep.layout == self._trees.core.digest:
            points, trees = self._settle_shared(request.finished), 1
        is_due = not trees or time.perf_counter() <= deadline
        while cover.corners.count and is_due:
            sweep, self._sweep = self._sweep or self._begin_sweep(), None
            if sweep and self._run(sweep, deadline):
                new = self._settle(sweep, self._trees.work - sweep.work_at_start)
                points += self._seeds.points(new) if len(new) else []
                trees += 1
            else:
                self._sweep = sweep
            is_due = time.perf_counter() <= deadline
        self._points += len(points)
        self._loaded = rest = make_part(request.part.lower, self._corners())
        lead = tuple(map(int, view(cover.lead)[: self._count])) if self._sweep else ()
        explored = Explored(tuple(points), rest, trees, True, habits=self._reach.habits, lead=lead)
        return self._offer(request, explored) if request.may_share else explored

    def _offer(self, request: Explore, explored: Explored) -> Explored:
        """Say if sweeps here are long enough to share, and begin to if that is wanted."""
        cover, sweep = self._cover, self._sweep
        work = self._trees.work - sweep.work_at_start if sweep else 0.0
        worth = WORTH_SHARING
        if sweep and request.pieces_wanted:  # Each newcomer has the fixed cost of a sweep.
            worth = min(worth, worth / request.pieces_wanted**1.5 + sweep.overhead)
        is_long = bool(sweep) and max(work, self._reach.expected_work) > worth
        # Between long sweeps too, lest the part be cut just before the next.
        can_share = is_long or self._reach.longest > _LONG_SWEEPS
        can_share &= cover.corners.count <= _FEW_ZONES + 4 * cover.members.count
        is_wanted = is_long and can_share and request.pieces_wanted
        shared = None
        if sweep and (is_wanted or is_overdue(work, request)):
            shared = self._pieces.begin(self._describe(sweep, work), request)
            self._sweep = None if shared else sweep
        crew = crew_for(max(work, self._reach.longest)) if can_share else 0
        return replace(explored, crew=crew, shared=shared)

    def _describe(self, sweep: Sweep, work: float) -> SharedSweep:
        goal, cover = self._trees.goal, self._cover

        def listed(field: FloatPointer) -> tuple[float, ...]:
            return tuple(view(field)[: self._count].tolist())

        return SharedSweep(
            layout=self._trees.core.digest,
            lead=listed(cover.lead),
            members=pack_table(read_zones(cover.members)),
            weights=listed(goal.weights),
            floor=cover.floor,
            level=goal.level,
            ceiling=listed(goal.ceiling),
            reach=sweep.reach,
            easings=sweep.easings,
            work=work,
            work_limit=sweep.work_limit - sweep.work_at_start,
            work_between_easings=self._reach.work_between_easings,
            crew=crew_for(self._reach.longest),
            closing=sweep.closing,
            overhead=sweep.overhead,
            habits=self._reach.habits,
            direction=self._reach.direction,
        )

    def _settle_shared(self, finished: FinishedSweep) -> list[Point]:
        shared, solutions, cover = finished.sweep, finished.solutions, self._cover
        set_goal(self._trees, shared)
        write_zones(cover.members, unpack_table(shared.members, self._count))
        view(cover.lead)[: self._count] = shared.lead
        cover.floor, cover.is_settling, self._sweep = shared.floor, 0, None
        # The pieces together may have met more than one tree can hold.
        cover.found = Found(
            count=len(solutions),
            capacity=self._trees.found.capacity,
            values=np.array([point.values for point in solutions], float).ravel(),
            alive=np.ones(len(solutions), np.int64),
        )
        new = self._settle(self._reach.take_over(shared, view(cover.lead)), shared.work)
        cover.found = self._trees.found
        if len(new) < len(solutions):  # Those beyond an eased level will spare the next sweep much.
            self._solutions.add(solutions)
        return [solutions[at] for at in new.tolist()]

    @property
    def _work(self) -> float:
        return self._trees.work + self._cover.work

    def _aim_at_lead(self) -> float:
        """Set the weights and return the lead's depth: negative if it is closed, or has to wait."""
        trees, cover, work, lead = self._trees, self._cover, self._work, view(self._cover.lead)

        def sound(corner: Floats, tilt: Floats) -> float:
            depth: float = self._code.sound_lead(cover, *trees.aim(corner, tilt))
            return depth

        if self._keep_lead and lead.tobytes() in self._detours:
            return sound(self._detours[lead.tobytes()], self._upright)
        depth = sound(lead, self._upright)
        can_wait = not self._keep_lead and self._work - work < _DEAR_AIM
        if depth < 0 or (can_wait and depth < _SHALLOW * cover.rival_depth):
            return -1.0
        corner = lead.copy()
        if (moved := into_part(trees, cover, self._reach.scouting_reach)) is not None:
            corner, self._detours = moved, {lead.tobytes(): moved}
            if (depth := sound(corner, self._upright)) < 0:
                return depth
        if not self._keep_lead:
            self._reach.move_to(lead, view(trees.goal.weights) * view(trees.goal.size))
        rise = self._reach.room_to_tilt(depth, view(trees.goal.weights).max())
        if not rise:
            return depth
        may_guess = not self._keep_lead or self._reach.is_on_face
        if not (aim := past_ties(trees, cover, corner, rise, may_guess)):
            return depth
        corner, tilt = aim
        self._detours = {} if tilt.any() else {lead.tobytes(): corner}
        return sound(corner, tilt)

    def _begin_sweep(self) -> Sweep | None:
        trees, code, cover, work = self._trees, self._code, self._cover, self._work
        code.choose_lead(cover, self._keep_lead)
        if (depth := self._aim_at_lead()) < 0:
            self._keep_lead = False
            return None
        sweep = self._reach.plan(depth, self._work - work + _PYTHON_WORK, trees.work)
        level = cover.floor + sweep.reach
        if sweep.closing:
            level = max(level, cover.lead_level)
        member_level = -HUGE if self._lead_alone else cover.floor + sweep.member_reach
        cover.least_depth = self._reach.least_depth(sweep)
        code.begin_sweep(cover, level, member_level)
        self._seeds.sow(cover)
        self._recombining.begin(lambda: read_zones(cover.members))
        trees.plant(cover.members)
        return sweep

    def _run(self, sweep: Sweep, deadline: float) -> bool:
        trees = self._trees
        while not self._recombining.run(deadline, sweep.work_limit):
            if trees.work < sweep.work_limit:
                return False
            if trees.work - sweep.work_at_start < trees.found.count * self._work_per_point:
                sweep.work_limit += trees.work - sweep.work_at_start
            else:
                self._seeds.store()
                self._reach.ease(sweep)
                trees.goal.level = min(trees.goal.level, self._cover.floor + sweep.reach)
            if time.perf_counter() > deadline:  # Each of its nodes may pass the next limit.
                return False
        return True

    def _settle(self, sweep: Sweep, work: float) -> Integers:
        """Apply a finished sweep to the cover, and return which of its points are new."""
        cover = self._cover
        found, before, closed = cover.found, cover.work, cover.closed
        met = int(view(found.alive)[: found.count].sum())
        is_exact, has_room = not view(cover.resolution).any(), 4 * met < found.capacity
        can_deepen = is_exact and has_room and not (sweep.closing or sweep.easings)
        if can_deepen and work < met * self._work_per_point:
            # A deeper tree is cheaper than cutting these points out, and may close their zones.
            self._reach.deepen()
            self._keep_lead = True
            return np.zeros(0, np.int64)
        while not self._code.settle_sweep(cover):
            self._make_room(2 * cover.corners.capacity)
        new = np.flatnonzero(view(found.alive)[: found.count])
        sweep.overhead += cover.work - before
        self._reach.learn(sweep, work, len(new), thinned=not is_exact and met > 4 * len(new))
        self._keep_lead = not (len(new) or sweep.closing)
        # A tree can fill up with known points and settle nothing. In the lead, all points are new.
        self._lead_alone = met > 0 and not len(new) and cover.closed == closed
        return new

    def _corners(self) -> Floats:
        """Other solvers know an end of the front by its having no limit."""
        corners = read_zones(self._cover.corners)[:, :-1]
        return np.where(corners < view(self._trees.goal.greatest)[: self._count], corners, FAR)

    def _load(self, part: Part) -> None:
        goal, cover, count = self._trees.goal, self._cover, self._count
        lower = np.maximum(part.lower, view(goal.least)[:count])
        view(cover.lower)[:count] = lower
        corners = np.minimum(corners_of(part), view(goal.greatest)[:count])
        corners = corners[(corners >= lower).all(axis=1)]
        if 2 * len(corners) > cover.corners.capacity:
            self._make_room(2 * len(corners))
        write_zones(cover.corners, corners)
        # What a running sweep proves holds for any part, but it is of use only near its lead.
        lead = view(cover.lead)[:count]
        if not ((lead >= lower).all() and (corners.max(axis=0, initial=-HUGE) >= lead).all()):
            self.abandon()
        elif self._sweep:
            self._code.lower_ceiling(cover)

    def _make_room(self, capacity: int) -> None:
        cover, count = self._cover, self._count
        larger = make_zones(count, count + 1, capacity)
        write_zones(larger, read_zones(cover.corners))
        cover.corners, cover.hits = larger, make_zones(count, count + 1, capacity)
