"""Which solve the stepwise search takes on next. This decides speed, and never correctness.

The plain step minimises one objective, the *lead*, in one zone. Its optimum proves a box empty,
which closes every zone within that box unsolved (Tamby and Vanderpooten, 2021). The solution is a
candidate, which the next steps prove in passing unless ties are common.

Where solves are costly, cheap guesses first cut the zones down to ones that are probably empty.
One solve then takes on several neighbours, whose trees would have been nearly the same. Beside
other workers, the ends of the front come first, as their proofs are often the longest.

Where solves are cheap, some go to evenly scattered targets, so that a stopped run has a spread.
"""

import math
from typing import NamedTuple

import numpy as np

from moipactor.solvers.strategies.bearings import Bearings
from moipactor.solvers.strategies.frontier import Frontier
from moipactor.solvers.strategies.minimiser import Minimiser
from moipactor.solvers.strategies.pacing import Pacing
from moipactor.solvers.strategies.prospecting import Prospector
from moipactor.terms.parts import Corners, are_ends, within
from moipactor.terms.requests import Explore
from moipactor.terms.space import FAR, Vector, unit_vector

_MOST_CANDIDATES = 64
_POINTS_BETWEEN_SPLITS = 4
_FIRST_STRIDE, _LAST_STRIDE = 0.25, 0.5


class ProofStep(NamedTuple):
    weights: Vector
    corners: Corners
    guessed: bool = False
    """Whether a guess has found nothing there."""
    breaks_ties: bool = False
    is_second_try: bool = False
    is_last_stage: bool = False
    """Whether it breaks the ties of an optimum, which is its corner."""
    whole_until: float = 0.0
    """The age before which it is not divided, as an earlier try has failed."""
    is_end: bool = False
    """Whether it proves the least value of one objective, which no other goal makes easier."""
    stride: float = 0.0
    """If it takes on only a box of an end, the size of that as a share of the front's range."""

    @property
    def is_plain(self) -> bool:
        return np.count_nonzero(self.weights) == len(self.corners) == 1 and not self.is_last_stage


class Course:
    """`steps` counts the solves that have ended."""

    def __init__(
        self, solver: Minimiser, pacing: Pacing, bearings: Bearings, prospector: Prospector
    ) -> None:
        self._solver, self._pacing, self._bearings = solver, pacing, bearings
        self._prospector, self._count = prospector, len(solver.rough_ranges)
        self._focus: Corners | None = None
        self._put_off = np.zeros((0, self._count), np.int64)
        self.steps = self._next_split = 0

    def next_step(self, request: Explore, shares: bool) -> ProofStep | None:
        """Return the next proof to attempt, or None if something cheaper was done instead.

        If the search `shares`, other workers may take its candidates and zones.
        """
        frontier, pacing, step = self._frontier, self._pacing, None
        self._bearings.choose_lead(request.resolution, shares)
        zones = self.zones_due()
        if shares and request.idle_peers and self._is_worth_scouting(zones):
            self._prospector.scout_middle(zones[0])
        elif shares and request.peers and len(ends := zones[are_ends(zones)]):
            step = self._end_step(ends[0])
        elif self._count > 1 and not shares and (step := self._splitting_step(zones)):
            self._next_split = self._bearings.points + len(frontier.proven) + _POINTS_BETWEEN_SPLITS
        elif not (pacing.may_spread and (step := self._spreading_step(zones))):
            is_plain = pacing.is_cheap or any(request.resolution)
            if is_plain:
                step = self._plain_step(self._next_zone(zones))
            else:
                step = self._guided_step(zones, request.idle_peers * shares)
        if step and self._solver.stores.empty.closes(step.corners).any():
            frontier.close_known()
            return None
        return step

    def into_end(self, end: Corners, stride: float = _FIRST_STRIDE) -> ProofStep | None:
        """Return a solve for the next point towards an end, if that lies within a stride.

        The limit makes this far easier than the whole end. It needs two objectives.
        """
        values, free, box = self._solver.stores.solutions.values, int(end.argmax()), end.copy()
        if self._count > 2 or len(values) < 2 or stride > _LAST_STRIDE:
            return None
        box[free] = values[:, free].max() + math.ceil(stride * self._bearings.ranges[free])
        return ProofStep(self._unit(free), box[None], stride=stride)

    def turn_away(self) -> None:
        """Note that a solve was given up."""
        self._focus = None

    def split_soon(self) -> None:
        self._next_split = 0

    def put_off(self, corner: Corners) -> None:
        self._put_off = np.vstack([self._put_off, corner])

    @property
    def _frontier(self) -> Frontier:
        return self._prospector.frontier

    def zones_due(self) -> Corners:
        """Return the zones that are not put off. If all are, it is their turn again."""
        zones = self._frontier.zones
        if (are_put_off := within(zones, self._put_off)).all():
            self._put_off = self._put_off[:0]
            self._pacing.grow_patient()
            return zones
        due: Corners = zones[~are_put_off]
        return due

    def _is_worth_scouting(self, zones: Corners) -> bool:
        """Whether the one zone here is likely to hold several points."""
        if len(self._frontier.zones) > 1:
            return False
        corner = tuple(zones[0].tolist())
        is_tried = corner in self._prospector.scouted or corner in self._prospector.guessed
        return not (is_tried or self._bearings.are_narrow(zones)[0])

    @property
    def _lead(self) -> int:
        return self._bearings.lead

    def _unit(self, objective: int) -> Vector:
        return unit_vector(objective, self._count)

    def _plain_step(self, corner: Corners) -> ProofStep:
        return ProofStep(self._unit(self._lead), corner[None])

    def _end_step(self, corner: Corners) -> ProofStep:
        return ProofStep(self._unit(int(corner.argmin())), corner[None], is_end=True)

    def _next_zone(self, zones: Corners) -> Corners:
        """Return a zone that is wide, or that keeps a candidate waiting while many others do."""
        frontier, bearings = self._frontier, self._bearings
        allowed = 0 if self._count == 2 else min(bearings.points // 2, _MOST_CANDIDATES)
        if len(frontier.candidates) > allowed and len(blocking := frontier.blocking_oldest(zones)):
            return bearings.widest(blocking, frontier.lower)
        choose = bearings.widest if self._pacing.is_cheap else bearings.first_in_line
        return choose(zones, frontier.lower)

    def _splitting_step(self, zones: Corners) -> ProofStep | None:
        """Return a solve for the middle of a lone zone, so that another worker can take a side."""
        frontier = self._frontier
        is_due = self._bearings.points + len(frontier.proven) >= self._next_split
        if len(frontier.outline) > 1 or not is_due or (self.steps and self._pacing.is_cheap):
            return None
        corner = zones[zones[:, self._lead].argmax()]
        inside = len(self._solver.stores.solutions.within(corner[None]))
        if corner.min() < FAR // 2 and inside < 2:
            return None
        return ProofStep(self._bearings.even_weights(corner[None]), corner[None])

    def _spreading_step(self, zones: Corners) -> ProofStep | None:
        """Return a solve for an end of the front, and later for the open box below a target."""
        count, turn = self._count, self.steps
        if turn <= count:
            others = np.delete(zones, turn % count, axis=1).sum(axis=1, dtype=float)
            return ProofStep(self._unit(turn % count), zones[[others.argmax()]], breaks_ties=True)
        box = self._bearings.scattered_box(turn, zones, self._frontier.lower)
        if box is None or self._solver.stores.empty.closes(box[None])[0]:
            return None
        return ProofStep(self._unit(self._lead), box[None], breaks_ties=True)

    def _guided_step(self, zones: Corners, idle_peers: int) -> ProofStep | None:
        """Guess in the next zones until they seem empty, and then take a fair share together."""
        window = self.window(zones)[: math.ceil(len(zones) / (1 + idle_peers))]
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
                return ProofStep(weights, batch, guessed=True)
        if is_guessed[0] and are_ends(window)[0]:
            return self._end_step(window[0])
        lead = self._bearings.lead_in(window[0])
        return ProofStep(self._unit(lead), window[:1], bool(seem_empty[0]))

    def window(self, zones: Corners) -> Corners:
        """Return the zone that is next in line, and as many neighbours as a batch may have."""
        outline, pacing = self._frontier.outline, self._pacing
        if self._focus is None or not (zones <= self._focus).all(axis=1).any():
            seed = self._bearings.first_in_line(zones, self._frontier.lower)
            self._focus = np.vstack([outline[(outline >= seed).all(axis=1)], seed])[0]
        inside = zones[(zones <= self._focus).all(axis=1)]
        first = inside[inside[:, self._lead].argmin()]
        ordered = self._bearings.nearest_first(zones, first)
        return ordered[: pacing.batch if pacing.trusts_guesses else 1]
