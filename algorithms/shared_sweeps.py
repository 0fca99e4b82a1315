"""The director's record of long sweeps whose trees are searched in pieces.

The part of a sweep's first worker waits here. The pieces, waiting or held, always cover all that
the stored solutions do not account for. Once none is left, the part and the solutions go to any
worker, which settles them as if it had searched the whole tree.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from moipactor.algorithms.holding import Holding
from moipactor.algorithms.protocol import Tell
from moipactor.algorithms.zones_messages import SavedSweep, SweepNews, ZonesJob
from moipactor.terms.findings import pack_vectors
from moipactor.terms.parts import corners_of, make_part, within
from moipactor.terms.space import Part, Point
from moipactor.terms.sweeps import (
    FinishedSweep,
    Piece,
    PieceProgress,
    PieceTask,
    crew_for,
    eased_reach,
    unpack_table,
)

_MOST_PIECES_AT_ONCE = 6  # each is likely to be half as large as the one before
_REPORTS_FOR_AN_ANSWER = 2
_RECENT_SWEEPS = 16
_GRANTED_SHARE = 0.5  # of the pieces asked for, as a tree may be too small to give them


class _Share:
    def __init__(self, saved: SavedSweep) -> None:
        self.sweep, self.part, self.waiting = saved.sweep, saved.part, deque(saved.pieces)
        self.solutions: list[Point] = []
        self.values = np.zeros((0, len(saved.part.lower)), np.int64)
        self.log = bytearray()
        """The vectors of all solutions that were ever kept, in order."""
        self.holders, self.most_holders, self.is_over = 0, 1, False
        self._has_given = False
        self._add(saved.solutions)

    def take(self, progress: PieceProgress) -> None:
        old, new = self.sweep, progress.sweep
        ceiling = tuple(map(min, old.ceiling, new.ceiling))
        # Work at a level that is already given up says nothing about the present one.
        limit = old.work_limit + new.work * (new.level > old.level)
        level, work = min(old.level, new.level), old.work + new.work
        sweep = replace(old, level=level, ceiling=ceiling, work=work, work_limit=limit)
        if sweep.work > sweep.work_limit:
            reach, easings = eased_reach(sweep.reach, sweep.easings), sweep.easings + 1
            level = min(sweep.level, sweep.floor + reach)
            limit = sweep.work + sweep.work_between_easings
            sweep = replace(sweep, level=level, reach=reach, work_limit=limit, easings=easings)
        self.sweep = sweep
        self.waiting += progress.given
        self._add(progress.solutions)

    def give_zones(self) -> Part | None:
        """With two objectives, zones do not overlap. Those of a closing sweep need no other."""
        sweep, lower = self.sweep, self.part.lower
        if self._has_given or len(lower) != 2 or not sweep.closing or sweep.easings:
            return None
        self._has_given, corners = True, corners_of(self.part)
        members = unpack_table(sweep.members, 2).astype(np.int64)
        is_swept = within(corners, members) | within(-corners, -members)
        if is_swept.all() or not is_swept.any():
            return None
        self.part = make_part(lower, corners[is_swept])
        return make_part(lower, corners[~is_swept])

    def _add(self, solutions: Sequence[Point]) -> None:
        """No one of these dominates another."""
        if not solutions:
            return
        values = np.array([point.values for point in solutions])
        is_new = ~within(-values, -self.values)
        values = values[is_new]
        is_kept = ~within(-self.values, -values)
        self.solutions = [*compress(self.solutions, is_kept), *compress(solutions, is_new)]
        self.values = np.vstack([self.values[is_kept], values])
        self.log += pack_vectors(values)


@dataclass
class _Holder:
    share: _Share
    piece: Piece
    told: int
    """How much of the log it has."""
    asked: int = 0
    """The pieces that it was asked for, while the answer may be on its way."""
    reports_due: int = 0


def _recruit(others: Mapping[int, Holding], idle: int, wanted: int, sharing: int) -> list[Tell]:
    """Ask actors to begin to share: if many workers are idle, even those whose sweeps are short."""
    is_dire = idle > len(others) + sharing + _MOST_PIECES_AT_ONCE
    is_slack = idle >= _MOST_PIECES_AT_ONCE
    able = [
        (actor, held)
        for actor, held in others.items()
        if held.crew or (held.is_sweeping and (is_dire or (is_slack and not held.is_ample)))
    ]
    able.sort(key=lambda pair: (-pair[1].reports_due, -pair[1].quiet_reports))
    tells = []
    for actor, held in able[: math.ceil(min(idle, wanted) / _MOST_PIECES_AT_ONCE)]:
        if not held.reports_due:
            held.reports_due = _REPORTS_FOR_AN_ANSWER
            tells.append(Tell(actor, SweepNews(min(wanted, _MOST_PIECES_AT_ONCE))))
    return tells


class SharedSweeps:
    def __init__(self, saved: Sequence[SavedSweep]) -> None:
        self._shares = list(map(_Share, saved))
        self._holders: dict[int, _Holder] = {}
        self._recent_works: deque[float] = deque(maxlen=_RECENT_SWEEPS)
        self.refused: list[Part] = []
        """The parts of sweeps that some worker could not take part in."""

    def __contains__(self, actor: int) -> bool:
        return actor in self._holders

    @property
    def parts(self) -> list[Part]:
        return [*(share.part for share in self._shares), *self.refused]

    @property
    def hands(self) -> int:
        return len(self._holders)

    def crew(self, others: Mapping[int, Holding]) -> int:
        """How many workers these sweeps, the next in their parts, and the others' can keep busy.

        A part's own forecast goes by its longest sweep, but it is the mean that fills the time.
        """
        works = self._recent_works
        usual = crew_for(sum(works) / len(works)) if works else math.inf
        sweeps = (share.sweep for share in self._shares)
        shared = sum(max(min(each.crew, usual), crew_for(each.work)) for each in sweeps)
        return int(shared + sum(min(held.crew, usual) or 1 for held in others.values()))

    def begin(self, actor: int, part: Part, progress: PieceProgress) -> list[Tell]:
        """Take over the part of an actor that goes on with a piece of its sweep."""
        assert progress.left is not None
        share = _Share(SavedSweep(replace(progress.sweep, work=0.0), part, (), ()))
        self._shares.append(share)
        self._hold(actor, share, progress.left)
        return self.hear(actor, progress) if part.corners else self._end(share)

    def restore(self, part: Part, finished: FinishedSweep) -> None:
        self._shares.append(_Share(SavedSweep(finished.sweep, part, (), finished.solutions)))

    def next_part(self) -> ZonesJob | None:
        """Return a part whose sweep is finished, or was refused."""
        if self.refused:
            return ZonesJob(self.refused.pop(), may_share=False)
        for share in self._shares:
            if not (share.holders or share.waiting):
                self._shares.remove(share)
                self._recent_works.append(share.sweep.work)
                finished = FinishedSweep(share.sweep, tuple(share.solutions), share.most_holders)
                return ZonesJob(share.part, finished=finished)
        return None

    def spare_part(self) -> ZonesJob | None:
        """Take the zones that wait for a sweep which is to close only others."""
        for share in self._shares:
            if part := share.give_zones():
                return ZonesJob(part, habits=share.sweep.habits)
        return None

    def assign(self, actor: int) -> PieceTask | None:
        if not (shares := [share for share in self._shares if share.waiting]):
            return None
        share = min(shares, key=lambda each: each.holders)  # A long sweep can make up for it.
        self._hold(actor, share, piece := share.waiting.popleft())
        return PieceTask(share.sweep, piece, pack_vectors(share.values))

    def hear(self, actor: int, progress: PieceProgress | None, is_done: bool = False) -> list[Tell]:
        holder = self._holders[actor]
        share = holder.share
        if is_done:
            self._release(actor)
        if share.is_over:
            return [] if is_done else [Tell(actor, SweepNews(is_over=True))]
        if progress is None:
            self.refused.append(share.part)
            return self._end(share)
        news, level = bytes(share.log[holder.told :]), share.sweep.level
        share.take(progress)
        holder.told = len(share.log)
        holder.reports_due = 0 if progress.given else max(holder.reports_due - 1, 0)
        holder.asked *= bool(holder.reports_due)
        sweep, tells = share.sweep, []
        if sweep.level < level:
            note = SweepNews(level=sweep.level)
            tells = [Tell(other, note) for other in self._actors_on(share) if other != actor]
        if progress.left is None:
            return tells
        holder.piece = progress.left
        is_behind = (progress.sweep.level, progress.sweep.ceiling) != (sweep.level, sweep.ceiling)
        if news or is_behind:
            tells.append(Tell(actor, SweepNews(0, news, sweep.level, sweep.ceiling)))
        return tells

    def lose(self, actor: int) -> None:
        holder = self._release(actor)
        holder.share.waiting.appendleft(holder.piece)

    def ask(self, idle: int, others: Mapping[int, Holding]) -> list[Tell]:
        """Ask for a piece for each idle slot, and some in reserve. Others may begin to share."""
        if not (idle or self._holders):
            return []
        holders = self._holders
        expected = math.ceil(_GRANTED_SHARE * sum([each.asked for each in holders.values()]))
        wanted = idle + (len(holders) + 2) // 4 - expected
        wanted -= sum(len(share.waiting) for share in self._shares)
        if wanted <= 0:
            return []
        free = [(a, each) for a, each in holders.items() if not (each.asked or each.share.is_over)]
        # The fewer columns a piece has bounds on, the more there is in it.
        free.sort(key=lambda pair: len(pair[1].piece.bounds))
        tells = []
        for place, (actor, holder) in enumerate(free[:wanted]):
            count = min(-(-wanted // (len(free) - place)), _MOST_PIECES_AT_ONCE)
            holder.asked, holder.reports_due, wanted = count, _REPORTS_FOR_AN_ANSWER, wanted - count
            tells.append(Tell(actor, SweepNews(count)))
        return tells + _recruit(others, idle, wanted, len(holders)) if idle and wanted else tells

    def save(self) -> list[SavedSweep]:
        def pieces(share: _Share) -> tuple[Piece, ...]:
            held = (each.piece for each in self._holders.values() if each.share is share)
            return *held, *share.waiting

        return [SavedSweep(s.sweep, s.part, pieces(s), tuple(s.solutions)) for s in self._shares]

    def _hold(self, actor: int, share: _Share, piece: Piece) -> None:
        self._holders[actor] = _Holder(share, piece, len(share.log))
        share.holders += 1
        share.most_holders = max(share.most_holders, share.holders)

    def _release(self, actor: int) -> _Holder:
        holder = self._holders.pop(actor)
        holder.share.holders -= 1
        return holder

    def _end(self, share: _Share) -> list[Tell]:
        self._shares.remove(share)
        share.is_over = True
        return [Tell(actor, SweepNews(is_over=True)) for actor in self._actors_on(share)]

    def _actors_on(self, share: _Share) -> list[int]:
        return [actor for actor, holder in self._holders.items() if holder.share is share]
