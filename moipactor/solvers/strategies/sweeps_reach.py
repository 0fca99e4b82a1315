"""How far above the relaxation each sweep goes. This decides speed, and never correctness.

The cost of a tree grows steeply with its reach, and a tree in a wide zone wastes its time on
dominated solutions. So a deep lead is only *scouted*, up to an allowance, for points that break it
up. A lead about as deep as that, or less, is *closed*. The allowance grows when scouting finds
nothing or is cheap beside the fixed cost of a sweep, and shrinks when it is dear.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from moipactor.model.form import Floats
from moipactor.terms.sweeps import (
    Habits,
    Scouting,
    SharedSweep,
    eased_reach,
    pack_table,
    unpack_table,
)

_FIRST_ALLOWANCE = 0.01  # in typical coefficients of the objectives
_GROWTH = 1.25
_NEAR_ENOUGH = 1.1  # scouting almost to the bottom of a lead would only be repeated
_DEEP, _FEW_UNITS = 30, 3
_FACE_SHARE = 0.999  # of the weights, for one objective
_TILT = 0.5  # of the depth, so that the plane still touches the relaxation within the lead
_NEIGHBOURS = 1.2  # scouting also covers the zones up to this many reaches beyond its own
_NEAR_SHARE = 0.5  # below this, most of a zone's height is the plane's error and not its own depth
_PATIENCE = 8  # times the longest recent tree, before a tree's reach is eased
_SHORT_TREE = 2e6
_MANY_POINTS = 64  # a scouting tree that finds so many halves the patience
_SAME_DIRECTION, _OTHER_DIRECTION = 0.01, 0.4
_FRESH_START, _FRESH_SWEEPS = 0.1, 20  # growing back from that share takes at most so many
# Scouting a zone again, under the same weights, must go further. It should cost a few times more.
_LEAST_ONWARDS, _MOST_ONWARDS, _ONWARD_COST = 1.12, 1.5, 3.0
_FLAT = 0.3  # if the work grows by a lesser power of the reach, the steps may lengthen
_MOST_LIMITS, _DISTANCE_PER_AGE = 64, 0.002
# Scouting trees should take from one to three times the fixed cost of a sweep, plus these.
_CHEAP_WORK, _DEAR_WORK = 1e5, 3e6


@dataclass
class Sweep:
    """A sweep under way. Its heights are measured from the relaxation."""

    reach: float
    member_reach: float
    closing: bool
    overhead: float
    work_at_start: float
    work_limit: float
    easings: int = 0


def _is_long(work: float, sweep: Sweep) -> bool:
    """Whether many short sweeps would cost less than a tree of so much work."""
    return work > _FRESH_SWEEPS * (sweep.overhead + _DEAR_WORK)


class _Limits:
    """The latest reaches that were enough, each for the direction of its weights."""

    def __init__(self, table: bytes = b"") -> None:
        self.table = table

    def add(self, direction: Floats, reach: float) -> None:
        row = pack_table(np.append(direction, reach))
        self.table = (self.table + row)[-_MOST_LIMITS * len(row) :]

    def nearest(self, direction: Floats) -> tuple[float, float]:
        """Return its distance, which grows with age, and its reach."""
        if not self.table:
            return math.inf, math.inf
        rows = unpack_table(self.table, len(direction) + 1)
        distances = np.abs(rows[:, :-1] - direction).sum(axis=1)
        distances += _DISTANCE_PER_AGE * np.arange(len(distances), 0, -1)
        return float(distances.min()), float(rows[distances.argmin(), -1])


class Reach:
    def __init__(self, objectives: int, on_cores: bool = False) -> None:
        self._objectives, self._on_cores, self._allowance = objectives, on_cores, _FIRST_ALLOWANCE
        self._lead = self._direction = np.zeros(0)
        self._scouted: deque[Scouting] = deque(maxlen=8)
        self._earlier: Scouting | None = None
        self._dear, self._outgrown, self._limit = _Limits(), _Limits(), math.inf
        self._surplus, self._was_long, self._points = 0.0, False, 0
        self.longest = _SHORT_TREE
        """The work of the longest tree of late, or less if its points show it was too long."""

    def move_to(self, lead: Floats, direction: Floats) -> None:
        """Turn to a new lead, whose weights have this direction.

        A reach that one stretch of the front needs can be ruinous in another. So the nearest very
        dear tree that found points sets a limit, unless a nearer one has outgrown it cheaply. After
        a long tree, a sharp turn starts well below that.
        """
        is_afresh = self._was_long and np.abs(direction - self._direction).sum() > _OTHER_DIRECTION
        self._lead, self._direction, self._was_long = lead.copy(), direction, False
        _, self._limit = min(self._dear.nearest(direction), self._outgrown.nearest(direction))
        self._allowance = min(self._allowance, self._limit)
        if is_afresh:
            self._allowance *= _FRESH_START
        self._earlier = None
        for earlier in self._scouted:
            is_parallel = np.abs(direction - earlier.direction).sum() < _SAME_DIRECTION
            if is_parallel and (lead <= earlier.zone).all():
                self._earlier = earlier

    @property
    def direction(self) -> tuple[float, ...]:
        return tuple(self._direction.tolist())

    @property
    def is_on_face(self) -> bool:
        """Whether the lead's plane ignores all objectives but one, and so at least two."""
        return self._objectives > 2 and bool(self._direction.max() > _FACE_SHARE)

    @property
    def scouting_reach(self) -> float:
        earlier = self._earlier
        return max(self._allowance, earlier.onwards * earlier.reach if earlier else 0.0)

    def room_to_tilt(self, depth: float, unit: float) -> float:
        """Return how much deeper a second plane may make the lead, if one is worth aiming for.

        Solutions can tie in numbers only if the reach is a few times a `unit` of an objective.
        No easing stops a tree that runs away among them, so only the shortest take that risk, and
        never on a face.
        """
        reach = self.scouting_reach
        if reach >= _FEW_UNITS * (self._objectives - 1) * unit:
            return 0.0
        is_worth = depth > _DEEP * reach or self.longest > 2 * _DEAR_WORK or self.is_on_face
        return _TILT * max(depth, reach, unit) if is_worth else 0.0

    def plan(self, depth: float, overhead: float, work: float) -> Sweep:
        closing = depth <= _NEAR_ENOUGH * self.scouting_reach
        reach = depth * (1 + self._surplus) if closing else self.scouting_reach
        member_reach = reach if closing else reach * (1 + _NEIGHBOURS)
        return Sweep(reach, member_reach, closing, overhead, work, work + _PATIENCE * self.longest)

    def least_depth(self, sweep: Sweep) -> float:
        """Return the share of its height above the plane that a member's own depth must reach.

        A zone far from where the plane touches is bounded poorly by it. Beside a long tree, a
        sweep of its own costs next to nothing.
        """
        return _NEAR_SHARE * _is_long(self.longest, sweep)

    def ease(self, sweep: Sweep) -> None:
        """Ask less of a tree that takes too long. Patience grows, so retries always get further."""
        sweep.reach = eased_reach(sweep.reach, sweep.easings)
        self._allowance = min(self._allowance, max(sweep.reach, 1e-9))  # It may never be finished.
        sweep.work_limit += self.work_between_easings
        sweep.easings, sweep.closing = sweep.easings + 1, False

    @property
    def work_between_easings(self) -> float:
        return _PATIENCE * self.longest / 4

    @property
    def expected_work(self) -> float:
        """The least that the sweep under way is likely to take."""
        return self._earlier.work if self._earlier else 0.0

    @property
    def habits(self) -> Habits:
        return Habits(
            self._allowance,
            self._surplus,
            self.longest,
            self._earlier,
            self._points,
            on_cores=self._on_cores,
            dear=self._dear.table,
            outgrown=self._outgrown.table,
        )

    @habits.setter
    def habits(self, habits: Habits) -> None:
        self._allowance, self._surplus = habits.allowance, habits.surplus
        self.longest, self._earlier = habits.longest, habits.last
        self._points = max(self._points, habits.points)
        self._dear, self._outgrown = _Limits(habits.dear), _Limits(habits.outgrown)
        if habits.last:
            self._scouted.append(habits.last)

    def take_over(self, shared: SharedSweep, lead: Floats) -> Sweep:
        """Go on from where the first worker of a shared sweep was."""
        self.habits, self._lead = shared.habits, lead.copy()
        self._direction = np.array(shared.direction)
        reach, is_closing = shared.reach, shared.closing and not shared.easings
        return Sweep(reach, reach, is_closing, shared.overhead, 0.0, 0.0, shared.easings)

    def deepen(self) -> None:
        self._allowance = 2 * self.scouting_reach

    def learn(self, sweep: Sweep, work: float, new_points: int, thinned: bool) -> None:
        """Take a finished tree's work. `thinned` says that most of its points were not needed."""
        self._points += new_points
        dear = 3 * sweep.overhead + _DEAR_WORK
        before, self.longest = self.longest, max(work, 0.95 * self.longest, _SHORT_TREE)
        if not sweep.closing and self._objectives > 2:
            # Shorter trees would find points too, and every part cut off inherits this patience.
            # With two objectives, one long tree for a whole band is the cheapest way.
            shorter = self.longest / (1 + (new_points / _MANY_POINTS) ** 2)
            if sweep.easings:  # Or each runaway would let the next run many times as far.
                shorter = min(shorter, before if new_points else 2 * before)
            self.longest = min(self.longest, max(shorter, dear))
        self._was_long = _is_long(work, sweep)
        if not sweep.closing and work > sweep.overhead + _DEAR_WORK:
            self._note_scouting(sweep, work)
        if new_points and work > 3 * sweep.overhead + 10 * _DEAR_WORK:
            self._dear.add(self._direction, sweep.reach)
        if sweep.easings:
            self._allowance = max(sweep.reach, 1e-9) * (1 if new_points else _GROWTH)
            self._surplus, self._earlier = 0.0, None
        elif sweep.closing:
            # Going past the lead's own depth closes more of its neighbours.
            self._surplus = (
                min(1.5 * self._surplus + 0.02, 100) if work < sweep.overhead else self._surplus / 2
            )
        elif new_points and (work > dear or thinned):
            self._allowance /= _GROWTH**0.5
        elif work < sweep.overhead / 5:
            self.deepen()
        elif work < sweep.overhead + _CHEAP_WORK or not new_points:
            self._allowance = _GROWTH * self.scouting_reach
        if work < sweep.overhead and self._allowance > self._limit:
            self._outgrown.add(self._direction, self._allowance)

    def _note_scouting(self, sweep: Sweep, work: float) -> None:
        """The work is taken to grow as a power of the reach, which the last two trees show."""
        earlier, onwards = self._earlier, _LEAST_ONWARDS
        if earlier and sweep.reach > earlier.reach and not sweep.easings:
            power = math.log(work / earlier.work) / math.log(sweep.reach / earlier.reach)
            most = min(earlier.onwards**2, _ONWARD_COST) if power < _FLAT else 0.0
            onwards = max(_ONWARD_COST ** (1 / max(power, 1.0)), onwards)
            onwards = min(onwards, max(most, _MOST_ONWARDS))
        zone = tuple(self._lead.tolist())
        self._earlier = Scouting(zone, self.direction, sweep.reach, work, onwards)
        self._scouted.append(self._earlier)
