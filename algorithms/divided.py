"""Zones whose one long solve is divided into branches, each of which is a job."""

from collections import deque
from collections.abc import Collection, Iterable
from dataclasses import replace

from moipactor.algorithms.holding import Holding
from moipactor.algorithms.zones_messages import ZonesJob, ZonesProgress
from moipactor.terms.findings import unpack_vectors
from moipactor.terms.parts import Corners, are_ends, corners_of, cut, make_part, within, without
from moipactor.terms.space import Part

_MOST_POINTS = 3  # several zones that prove to hold more are better searched whole


class DividedSolves:
    """`holdings` is a live view of all actors, of which some hold branches."""

    def __init__(self, saved: Iterable[ZonesJob], holdings: Collection[Holding]) -> None:
        self.waiting, self._holdings = deque(saved), holdings

    @property
    def unfinished(self) -> list[ZonesJob]:
        running = [held for held in self._holdings if held.job.branch and held.part.corners]
        return [*(replace(held.job, part=held.part) for held in running), *self.waiting]

    def divide(self, held: Holding, note: ZonesProgress) -> None:
        part = without(Part(held.job.part.lower, note.busy), held.ceded)
        if part.corners:
            job = replace(held.job, part=part, divided=held.job.divided or part.corners)
            self.waiting += [replace(job, branch=branch) for branch in note.branches]

    def next_of_end(self) -> ZonesJob | None:
        """Return a branch at an end of the front. Those are the longest jobs, and so go first."""
        for job in self.waiting:
            if are_ends(corners_of(job.part)).any():
                self.waiting.remove(job)
                return job
        return None

    def is_done(self, job: ZonesJob) -> bool:
        """Whether no branch is left of the solve that this job is from."""
        return not any(other.divided == job.divided for other in self.unfinished)

    def take_back(self, job: ZonesJob, inside: Corners) -> Corners:
        """Return the zones that are better searched whole, now that they hold these vectors."""
        divided = corners = unpack_vectors(job.divided, len(job.part.lower))
        assert job.branch is not None
        is_plain = len(divided) == sum(job.branch.weights) == 1
        if len(inside) <= (0 if is_plain else _MOST_POINTS):
            return divided[:0]
        for vector in inside:
            corners = cut(corners, vector)
        kept = divided.copy() if is_plain else divided[:0]
        if is_plain:  # Its branches go on, to beat the best of them.
            goal = job.branch.weights.index(1)
            kept[0, goal] = inside[:, goal].min() - 1
        taken: Corners = corners[~within(corners, kept)]
        self._keep(job.divided, make_part(job.part.lower, kept), make_part(job.part.lower, taken))
        return taken

    def _keep(self, divided: bytes, kept: Part, taken: Part) -> None:
        self.waiting = deque(
            replace(job, part=kept, divided=kept.corners) if job.divided == divided else job
            for job in self.waiting
            if kept.corners or job.divided != divided
        )
        for held in self._holdings:
            if held.job.divided == divided and kept.corners:
                held.job = replace(held.job, divided=kept.corners)
                held.cede(taken.corners)
            elif held.job.divided == divided:
                held.cede(divided)
