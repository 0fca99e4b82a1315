"""What the director of `zones` knows of one actor, and how it takes work from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from operator import le

import numpy as np

from moipactor.algorithms.halving import Supply, cut_through_zone, is_narrow, median_cut
from moipactor.algorithms.zones_messages import (
    NO_PEERS,
    ZonesBounds,
    ZonesJob,
    ZonesPeers,
    ZonesProgress,
)
from moipactor.terms.findings import pack_vectors, unpack_vectors
from moipactor.terms.messages import Message
from moipactor.terms.parts import Corners, corners_of, lowered, make_part, raised, within, without
from moipactor.terms.space import FAR, Part, Vector
from moipactor.terms.sweeps import Habits

# Reports without any change show a long sweep. One zone is then worth cutting through, until the
# sweep is so far on that a newcomer to its few zones would only repeat it.
_LONG_SWEEP, _LATE_IN_SWEEP, _FEW_ZONES = 3, 20, 32

_AMPLE_ZONES = 48
_RIPE = 6  # reports, within which the sweeps of a part grow to their real length


def _is_on_trial(new: Habits, old: Habits) -> bool:
    """Whether the worker's other kernel, which has found less, has merely had a turn."""
    return new.on_cores != old.on_cores and new.points < old.points


def top_of(part: Part) -> Vector:
    return tuple(corners_of(part).max(axis=0, initial=-FAR).tolist())


@dataclass
class Holding:
    job: ZonesJob
    part: Part
    top: Vector
    """No corner exceeds this."""
    divisible: bool = False
    """Unless the part is ample, false after a cut, until a report shows what is really left."""
    quiet_reports: int = 0
    ceded: bytes = b""
    untold: list[Message] = field(default_factory=list)
    is_narrowed: bool = False
    """Whether it has yet to hear of its lower bound."""
    # For a solver whose proofs are costly.
    busy: bytes = b""
    other_goals: tuple[Vector, ...] | None = None
    """Those for the busy zones that nobody has tried, once it has offered any."""
    peers: ZonesPeers = NO_PEERS
    """What it was last told."""
    has_spoken: bool = True
    """Whether it has begun or reported since then."""
    # For the kernel.
    crew: int = 0
    reports: int = 0
    """Since its part was last cut."""
    habits: Habits | None = None
    is_sweeping: bool = False
    reports_due: int = 0
    """Before it is asked again to share its sweep."""

    @property
    def is_ample(self) -> bool:
        """Whether sweeps have so many zones here that a report would not change a cut."""
        return bool(self.habits) and len(corners_of(self.part)) > _AMPLE_ZONES

    def follow(self, note: ZonesProgress) -> None:
        before, self.part = self.part, without(raised(note.rest, self.part.lower), self.ceded)
        self.divisible = bool(self.part.corners) and not self.job.branch
        if self.part == before:
            self.quiet_reports += 1
        else:
            self.quiet_reports, self.top = 0, top_of(self.part)
        self.is_narrowed |= self.part.lower != note.rest.lower
        if self.busy != note.busy:
            self.busy, self.other_goals = note.busy, None
        if self.other_goals is None:
            self.other_goals = note.other_goals or None
        self.has_spoken, self.crew, self.is_sweeping = True, note.crew, bool(note.habits)
        if note.habits and not (self.habits and _is_on_trial(note.habits, self.habits)):
            self.habits = note.habits
        self.reports += 1
        self.reports_due = max(self.reports_due - 1, 0)
        if self.job.finished:
            self.job = replace(self.job, finished=None)

    def meets(self, low: Sequence[float], high: Sequence[float]) -> bool:
        """Whether its part may reach into this box."""
        return all(map(le, low, self.top)) and all(map(le, self.part.lower, high))

    def tells(self) -> list[Message]:
        """Return what it has yet to hear."""
        notes, self.untold = self.untold, []
        if self.is_narrowed:
            notes.append(ZonesBounds(self.part.lower, ()))
            self.is_narrowed = False
        return notes

    def cede(self, corners: bytes) -> None:
        self.part, self.ceded = without(self.part, corners), self.ceded + corners
        self.untold.append(ZonesBounds(self.part.lower, (), corners))

    def spare_zones(self) -> Corners:
        """Return half of the zones that are not busy, from the end that is further from those."""
        corners, busy = corners_of(self.part), unpack_vectors(self.busy, len(self.top))
        free = corners[~(within(corners, busy) | within(-corners, -busy))]
        k = int(np.argmax([len(np.unique(column)) for column in corners.T]))
        order = np.argsort(free[:, k], kind="stable")
        if 2 * (free[:, k] > busy[:, k].max()).sum() > len(free):
            order = order[::-1]
        spare: Corners = free[order[: min((len(free) + 1) // 2, len(corners) - 1)]]
        return spare

    def give_zones(self) -> Part | None:
        """Take whole zones from an actor that is busy with others."""
        if not len(spare := self.spare_zones()):
            self.divisible = False
            return None
        self.cede(pack_vectors(spare))
        return make_part(self.part.lower, spare)

    def give_half(
        self, supply: Supply, least: Corners, greatest: Corners, known: Callable[[], Corners]
    ) -> Part | None:
        """Take what lies below a border. `least` and `greatest` bound the `known` points."""
        part, place, self.divisible = self.part, None, False
        is_small = len(corners_of(part)) <= _FEW_ZONES
        is_early = is_small and self.reports < _RIPE and not supply.is_scarce
        if self.is_sweeping and (is_early or not supply.allows_a_cut(len(part.lower))):
            return None
        if is_small and self.quiet_reports > _LATE_IN_SWEEP:
            return None
        if len(part.lower) == 2 and (self.crew or self.quiet_reports >= _LONG_SWEEP):
            place = cut_through_zone(part, known())
        # A few zones in a row share one tree. Cut at every lull, they would end up with one each.
        is_one_band = is_small and bool(self.habits) and len(part.lower) == 2
        is_due = supply.lacks_crew if is_one_band else supply.is_short or not self.crew
        is_due &= not (is_one_band and supply.is_large and is_narrow(part, least, greatest))
        if is_due and not place:
            place = median_cut(part, least, greatest)
        if place is None:
            return None
        k, value = place
        self.part = raised(part, (*part.lower[:k], value + 1, *part.lower[k + 1 :]))
        self.is_narrowed, self.reports, self.divisible = True, 0, self.is_ample
        return lowered(part, k, value)
