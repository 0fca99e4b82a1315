"""V-SPLIT for three objectives, in the parallel weighted Tchebycheff version.

The method is Dächert and Klamroth's (arXiv 1305.5266), run in parallel as by Pettersson and Ozlen
(INFORMS Journal on Computing 32(2), 2020). The unexplored region is a set of boxes, each reaching
from the ideal point to an upper corner `u`. A worker solves a weighted Tchebycheff problem in one
box. An empty box is dropped. A point `z` splits every box that holds it, but on objective `i`
only if `z[i] >= v[i]`, where `v` is the lower corner of the part that no other box covers. That
makes about three boxes for each point.

No point is lost: a full split removes only what `z` dominates, and the child left out when
`z[i] < v[i]` lies inside a neighbouring box. Solves have upper bounds only and break ties by the
sum of the objectives, so each point is non-dominated. A point that two workers find lies in no
box the second time.

Each box keeps the three points that define its faces. `u` and `v` both follow from them, so ties
need no sorting of neighbours: on a tie the later point counts as the larger.
"""

from collections.abc import Sequence
from math import gcd
from operator import sub

import numpy as np
from numpy.typing import NDArray

from moipactor.algorithms.position import highest, lowest, no_peak
from moipactor.algorithms.protocol import Algorithm, Reaction, Report, Setup, Step, Tell
from moipactor.algorithms.recursion import lexicographic
from moipactor.errors import InputError
from moipactor.terms.messages import Message, message
from moipactor.terms.parts import Corners, make_part
from moipactor.terms.requests import Optimise, Optimum, Outcome, Tchebycheff
from moipactor.terms.space import FAR, Box, Part, Vector

LARGEST_WEIGHT = 100
LARGEST_DISTANCE = 10**7
"""Weights only steer the search, so they get coarser rather than stretch a range beyond this."""

_AXES = (0, 1, 2)
_UNBOUNDED = (FAR, FAR, FAR)
_NOBODY = -1


@message
class SavedBoxes(Message):
    """`faces` holds nine little-endian int64 values a box: the point that defines each face."""

    missing_minima: Vector
    ideal: Vector
    peak: Vector
    faces: bytes


class VsplitDirector:
    """Finds the ideal point, then hands out boxes in the order in which they were made."""

    def __init__(self, setup: Setup, saved: SavedBoxes | None) -> None:
        if setup.objectives != len(_AXES):
            raise InputError(
                f"vsplit needs exactly three objectives, and this model has {setup.objectives}; "
                "zones, spread and epp take any number"
            )
        if saved is None:
            faces = np.where(np.eye(3, dtype=bool), FAR + 1, -FAR).astype("<i8")
            saved = SavedBoxes(_AXES, _UNBOUNDED, no_peak(3), faces.tobytes())
        self._lower = setup.lower
        self._resolution = setup.resolution
        self._ideal, self._peak = saved.ideal, saved.peak
        self._minimisers = dict.fromkeys(saved.missing_minima, _NOBODY)
        self._faces = np.frombuffer(saved.faces, "<i8").reshape(-1, 3, 3)
        self._owners = np.full(len(self._faces), _NOBODY)

    def assign(self, actor: int) -> Optimise | None:
        for objective, owner in self._minimisers.items():
            if owner == _NOBODY:
                self._minimisers[objective] = actor
                return lexicographic(_AXES[objective:] + _AXES[:objective], _UNBOUNDED)
        free = np.flatnonzero(self._owners == _NOBODY)
        if self._minimisers or not len(free):
            return None
        self._owners[free[0]] = actor
        upper = tuple((self._faces[free[0]].diagonal() - 1).tolist())
        return Optimise(Box((-FAR,) * 3, upper), (self._distance(upper), (1, 1, 1)))

    def on_idle(self, slots: int) -> Sequence[Tell]:
        return ()

    def hear(self, actor: int, report: Report) -> Reaction:
        assert isinstance(report.note, Optimum)
        point, had_ideal = report.note.point, not self._minimisers
        self._minimisers = {k: owner for k, owner in self._minimisers.items() if owner != actor}
        if point is None:
            # A missing minimum shows that the model is infeasible.
            self._keep((self._owners != actor) & had_ideal)
            return Reaction()
        self._ideal = lowest(self._ideal, point.values)
        self._peak = highest(self._peak, point.values)
        self._split(tuple(map(sub, point.values, self._resolution)))
        self._keep(self._reach(self._floor()))
        return Reaction([point])

    def lose(self, actor: int) -> None:
        self._owners[self._owners == actor] = _NOBODY
        for objective, owner in self._minimisers.items():
            if owner == actor:
                self._minimisers[objective] = _NOBODY

    @property
    def finished(self) -> bool:
        return not self.open_regions

    @property
    def open_regions(self) -> int:
        return len(self._faces)

    def open_parts(self) -> Sequence[Part]:
        return [] if self.finished else [make_part(self._floor(), self._corners())]

    def save(self) -> SavedBoxes:
        faces = self._faces.astype("<i8").tobytes()
        return SavedBoxes(tuple(self._minimisers), self._ideal, self._peak, faces)

    def _floor(self) -> Vector:
        return self._lower if self._minimisers else highest(self._ideal, self._lower)

    def _corners(self) -> Corners:
        """Return the largest vector in each box."""
        corners: Corners = self._faces.diagonal(axis1=1, axis2=2) - 1
        return corners

    def _reach(self, vector: Vector) -> NDArray[np.bool_]:
        """Return which boxes reach as high as `vector`."""
        return np.asarray((self._corners() >= vector).all(axis=1))

    def _keep(self, boxes: NDArray[np.bool_]) -> None:
        if not boxes.all():
            self._faces, self._owners = self._faces[boxes], self._owners[boxes]

    def _split(self, point: Vector) -> None:
        holds = self._reach(point)
        parents = self._faces[holds]
        self._keep(~holds)
        v = np.where(np.eye(3, dtype=bool), -FAR, parents).max(axis=1)
        parent, objective = np.nonzero(v <= point)
        children = parents[parent]
        children[np.arange(len(children)), objective] = point
        self._faces = np.concatenate([self._faces, children])
        self._owners = np.concatenate([self._owners, np.full(len(children), _NOBODY)])

    def _distance(self, upper: Vector) -> Tchebycheff:
        """Return a distance from the ideal point that grows along the diagonal of the box."""
        sides = [min(upper[k], self._peak[k]) - self._ideal[k] + 1 for k in _AXES]
        scale = min(LARGEST_WEIGHT * min(sides), LARGEST_DISTANCE)
        weights = [max(1, round(scale / side)) for side in sides]
        return Tchebycheff(self._ideal, tuple(weight // gcd(*weights) for weight in weights))


class OneSolve:
    """A `Searcher` whose job is one request and whose only report is the answer."""

    def __init__(self, setup: Setup, job: Optimise) -> None:
        self._request = job

    def step(self, outcome: Outcome | None) -> Step:
        if outcome is None:
            return Step(request=self._request)
        return Step([Report(outcome, done=True)])

    def hear(self, note: Message) -> None:
        """No tells are sent to it."""


ALGORITHM = Algorithm(VsplitDirector, OneSolve)
