"""One worker's share of a sweep: it searches a piece, and gives up the top of it on demand."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from moipactor.solvers.kernel.jit.native import view
from moipactor.solvers.kernel.trees import Bounds, Subtree, Trees
from moipactor.solvers.strategies.sweeps_recombining import Recombining
from moipactor.solvers.strategies.sweeps_seeds import Seeds
from moipactor.terms.findings import unpack_vectors
from moipactor.terms.requests import Explore
from moipactor.terms.space import Vector
from moipactor.terms.sweeps import (
    WORK_IN_A_SECOND,
    Piece,
    PieceProgress,
    PieceTask,
    SharedSweep,
    pack_table,
    unpack_table,
)

_UNSAVED_SHARE, _KEPT_SHARE = 0.5, 0.1
"""Once that share of `longest` is invested in a piece, it is given up down to this share."""

_LEAST_GIFT = 6e6


def least_gift(sweep: SharedSweep) -> float:
    """Return the work that a node's first side must have had, for the other to be given away.

    That one is likely to take about as much, and its taker has the fixed cost of a sweep.
    """
    return max(_LEAST_GIFT, sweep.overhead)


def is_overdue(work: float, request: Explore) -> bool:
    """Whether so much work should be saved."""
    return work > _UNSAVED_SHARE * request.longest * WORK_IN_A_SECOND


class Speed:
    """A dense tree counts its work, and some machines do far less of it in a second than others."""

    def __init__(self, trees: Trees) -> None:
        self._trees, self._work, self._seconds = trees, WORK_IN_A_SECOND / 10, 0.1

    @contextmanager
    def measuring(self) -> Iterator[None]:
        work, started = self._trees.work, time.perf_counter()
        yield
        self._work += self._trees.work - work
        self._seconds += time.perf_counter() - started

    def in_work(self, request: Explore) -> Explore:
        """Return the request with its `longest` in seconds of counted work."""
        if request.longest == math.inf:
            return request
        speed = min(self._work / self._seconds / WORK_IN_A_SECOND, 1.0)
        return replace(request, longest=speed * request.longest)


def set_goal(trees: Trees, sweep: SharedSweep) -> None:
    view(trees.goal.weights)[: len(sweep.weights)] = sweep.weights
    trees.code.set_goal(trees.goal, sweep.level, np.array(sweep.ceiling, float))
    trees.goal.minimising = 0


class PieceWork:
    def __init__(self, trees: Trees, seeds: Seeds, recombining: Recombining) -> None:
        self._recombining = recombining
        self._trees, self._seeds, self._count = trees, seeds, trees.goal.objectives
        self._aim: tuple[float, ...] = ()
        self._running: tuple[int, Piece] | None = None
        """The turn and the piece with which the paused tree may go on."""
        self._stored: set[Vector] = set()
        self._reported_work = self._began = 0.0

    def stop(self) -> None:
        """Note that the trees are put to another use."""
        self._aim, self._running = (), None

    def begin(self, sweep: SharedSweep, request: Explore) -> PieceProgress | None:
        """Share the paused tree of this sweep, unless it has nothing to give."""
        self._began = self._trees.work - sweep.work
        if not (given := self._give_up(sweep, request)):
            return None
        self._aim, self._stored, self._reported_work = sweep.lead, set(), self._began
        left = self._narrowed(Piece(b"", sweep.members))
        progress, self._running = self._report(sweep, left, given), (1, left)
        return progress

    def search(self, task: PieceTask, request: Explore) -> PieceProgress | None:
        """Go on with a piece for a while, or return None if it is not for these trees."""
        trees, sweep, deadline = self._trees, task.sweep, time.perf_counter() + request.seconds
        if sweep.layout != trees.core.digest:
            return None
        if self._running != (task.turn, task.piece):
            self._plant(task)
        self._running = None
        ceiling = view(trees.goal.ceiling)[: self._count]
        trees.goal.level, ceiling[:] = (
            min(trees.goal.level, sweep.level),
            np.minimum(ceiling, sweep.ceiling),
        )
        if len(vectors := unpack_vectors(task.vectors, self._count)):
            self._stored.update(map(tuple, vectors.tolist()))
            self._recombining.count_as_found(vectors.astype(float))
        # Those who wait for a piece come first, if there is a tree yet.
        given = self._give_up(sweep, request) if trees.work > self._began else []
        while not given:
            if self._recombining.run(deadline, self._next_gift(sweep, request)):
                return self._report(sweep, None, [])
            given = self._give_up(sweep, request)
            if time.perf_counter() > deadline:
                break
        left = self._narrowed(task.piece) if given else task.piece
        progress, self._running = self._report(sweep, left, given), (task.turn + 1, left)
        return progress

    def _plant(self, task: PieceTask) -> None:
        trees, core = self._trees, self._trees.core
        if self._aim != task.sweep.lead:  # for a basis and cuts like those of its first worker
            trees.aim(np.array(task.sweep.lead, float), np.zeros(self._count))
        self._aim, self._stored = task.sweep.lead, set()
        # Counted as work, the fixed costs of many pieces would pass for a runaway tree.
        self._began, self._reported_work = trees.work, trees.work + task.sweep.overhead
        self._seeds.forget()
        self._recombining.begin(lambda: unpack_table(task.sweep.members, self._count))
        set_goal(trees, task.sweep)
        trees.found.count = 0
        columns, least, most = unpack_table(task.piece.bounds, 3).T
        lower, upper = core.lower.copy(), core.upper.copy()
        lower[columns.astype(int)], upper[columns.astype(int)] = least, most
        trees.plant_subtree(Subtree((lower, upper), unpack_table(task.piece.zones, self._count)))

    def _next_gift(self, sweep: SharedSweep, request: Explore) -> float:
        """Return the work at which to try again to give a piece that is wanted."""
        if not request.pieces_wanted:
            return math.inf
        gift = least_gift(sweep)
        return max(self._began + gift, self._trees.work + gift / 2)

    def _give_up(self, sweep: SharedSweep, request: Explore) -> list[Piece]:
        trees, given = self._trees, list[Piece]()
        gift, kept = least_gift(sweep), math.inf
        if is_overdue(trees.work - self._began, request):
            kept = _KEPT_SHARE * request.longest * WORK_IN_A_SECOND
        while len(given) < request.pieces_wanted or kept < math.inf:
            if trees.rest()[1] < (gift if len(given) < request.pieces_wanted else kept):
                break
            if (subtree := trees.give_away()) is None:
                break
            if len(subtree.zones) and (subtree.bounds[0] <= subtree.bounds[1]).all():
                given.append(Piece(self._packed(subtree.bounds), pack_table(subtree.zones)))
        return given

    def _narrowed(self, piece: Piece) -> Piece:
        bounds, invested = self._trees.rest()
        self._began = self._trees.work - invested
        return Piece(self._packed(bounds), piece.zones)

    def _packed(self, bounds: Bounds) -> bytes:
        core, (lower, upper) = self._trees.core, bounds
        columns = np.flatnonzero(core.integer & ((lower > core.lower) | (upper < core.upper)))
        return pack_table(np.c_[columns, lower[columns], upper[columns]])

    def _report(self, sweep: SharedSweep, left: Piece | None, given: list[Piece]) -> PieceProgress:
        trees, count = self._trees, self._count
        solutions = self._seeds.points_besides(self._stored)
        self._stored.update(point.values for point in solutions)
        work = max(trees.work - self._reported_work, 0.0)
        self._reported_work += work
        ceiling = tuple(view(trees.goal.ceiling)[:count].tolist())
        now = replace(sweep, level=trees.goal.level, ceiling=ceiling, work=float(work))
        return PieceProgress(now, left, tuple(given), tuple(solutions), trees.work - self._began)
