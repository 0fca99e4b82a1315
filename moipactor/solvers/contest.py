"""Gives each request to one of several solvers, and to another where that one fails."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Protocol

from moipactor.solvers.choice import Pace, leader_of, whose_turn
from moipactor.solvers.interface import OutOfTimeError, UnprovenError
from moipactor.solvers.stores import Stores
from moipactor.solvers.strategies.bearings import goals_for_looks
from moipactor.terms.findings import pack_vectors
from moipactor.terms.parts import corners_of, without
from moipactor.terms.requests import Explore, Explored, Optimise, Optimum
from moipactor.terms.sweeps import WORK_IN_A_SECOND, FinishedSweep, Habits, SharedSweep

_FIRST_GENERAL_TURN = 0.5
"""The seconds that a general solver takes to load, and to show anything."""

_INHERITED_SECONDS = 0.5
"""What the points that a kernel has found for another worker are taken to have cost."""

_CRAWLING = 4.0
"""Results a second at which the kernel, too, gains from having its zones cut by candidates."""

_CLEAR_LEAD = 8
"""A kernel with so many times the results of its rivals is unlikely to need them soon."""

_FRUITFUL = 24
"""Nor is one with so many points for each second that its longest sweep would take its peers."""

_SECOND_TRIAL = 0.4
"""The trial of a kernel that has lost on another worker. If it suits new zones, that shows soon."""

_LONE_SWEEP = 0.2
"""The seconds without a result, after which a kernel that may not share its sweep offers zones."""

Notify = Callable[[str], None]


class Searching(Protocol):
    @property
    def progress(self) -> int: ...

    def optimise(self, request: Optimise, seconds: float | None = None) -> Optimum: ...

    def explore(self, request: Explore, cap: float | None = None) -> Explored: ...


class Contender:
    """A way to search, which is opened at its first turn. It needs the compiled `units`."""

    def __init__(
        self, opener: Callable[[], Searching], units: Sequence[str] = (), hope: float = 1.0
    ) -> None:
        self._opener, self.units = opener, units
        self.pace = Pace(hope, price=0.0 if units else _FIRST_GENERAL_TURN / hope)
        self.failures = 0
        self.rests_until = 0.0
        self.held_up: float | None = None
        """The seconds that its rivals have had since its unfinished solve began."""
        self.habits: Habits | None = None
        self.inherited: Habits | None = None
        """What the same kernel of another worker has learnt, until this one's next turn."""

    @cached_property
    def solver(self) -> Searching:
        return self._opener()

    def fail(self, seconds: float) -> None:
        """Rest for ever longer, or it could fail on one tree for ever."""
        self.failures += 1
        self.pace.record(seconds, 0)
        self.pace.is_gaining = False
        self.rests_until = time.monotonic() + max(seconds, 0.02) * 2 ** min(self.failures, 20)


class Contest:
    """Gives each request to the contender whose turn it is, or to another if that one fails.

    Unless it is `open_to_all`, the general solvers get only what the kernel cannot prove.
    """

    def __init__(
        self,
        kernels: list[Contender],
        generals: list[Contender],
        stores: Stores,
        notify: Notify,
        open_to_all: bool,
    ) -> None:
        self.stores, self.kernels, self.generals = stores, kernels, generals
        self._notify, self._open_to_all = notify, open_to_all
        self._last_failure = UnprovenError("no solver is left")
        self._first: Contender | None = None
        self._raced = b""
        """The zone that idle workers were last invited to look at."""
        if kernels and self._is_compiled(kernels[0]):
            _ = kernels[0].solver

    def optimise(self, request: Optimise) -> Optimum:
        failed: list[Contender] = []
        while True:
            contender, cap = self._next(failed)
            solver, started = contender.solver, time.perf_counter()
            try:
                optimum = solver.optimise(request, cap)
            except OutOfTimeError:
                contender.pace.record(time.perf_counter() - started, 0, timed_out=True)
            except UnprovenError as error:
                contender.pace.record(time.perf_counter() - started, 0)
                failed, self._last_failure = [*failed, contender], error
            else:
                contender.pace.record(time.perf_counter() - started, 1)
                return optimum

    def explore(self, request: Explore) -> Explored:
        if request.branch:  # The jobs that follow lie beside it, where kernels have lost.
            for crawling in (each for each in self.kernels if each.pace.rate < _CRAWLING):
                crawling.pace.outdate()
        if request.look or request.branch:
            return self.generals[0].solver.explore(request)
        if request.piece:
            return self._search_piece(request, request.piece.sweep)
        if request.finished and (kernel := self._kernel_for(request.finished.sweep)):
            return self._settle(kernel, request, request.finished)
        self._inherit(request)
        failed: list[Contender] = []
        while True:
            contender, cap = self._next(failed)
            solver, started = contender.solver, time.perf_counter()
            before = solver.progress
            is_kernel = bool(contender.units)
            asked = (
                self._for_kernel(contender, request)
                if is_kernel
                else self._for_general(contender, request)
            )
            try:
                explored = solver.explore(asked, cap)
            except UnprovenError as error:
                contender.fail(time.perf_counter() - started)
                failed, self._last_failure = [*failed, contender], error
                continue
            contender.habits, contender.inherited = explored.habits, None
            contender.pace.is_gaining = explored.is_gaining
            seconds, results = time.perf_counter() - started, solver.progress - before
            if is_kernel and not (explored.points or contender.pace.results):
                results = 0  # The kernel closes zones far from the front with ease.
            if not is_kernel and (results or explored.findings.plans) and (stuck := self._stuck()):
                stuck.pace.outdate()
                results = max(results, 1)
            contender.pace.record(seconds, results, cap is not None and seconds >= cap)
            self._note_turn(contender, seconds, explored.is_under_way)
            is_lone = not asked.may_share and contender.pace.drought > _LONE_SWEEP
            wants_help = is_kernel and (is_lone or contender.pace.is_dry)
            return self._with_looks(request, explored) if wants_help else explored

    def _stuck(self) -> Contender | None:
        """Return the kernel, if any, that still leads only by what it did in easier zones."""
        leader = self._leader()
        return leader if leader and leader.units and leader.pace.is_stuck else None

    def _with_looks(self, request: Explore, explored: Explored) -> Explored:
        """Those who wait for a sweep that is not shared get the other zones, or look at its own."""
        corners = corners_of(explored.rest)
        if explored.lead and len(corners):  # A peer's solution may have cut the lead since.
            corners = corners[[(explored.lead - corners).clip(0).sum(axis=1).argmin()]]
        zone = pack_vectors(corners)
        is_awaited = request.keeps_candidates and (request.idle_peers or zone == self._raced)
        if explored.shared or len(corners) != 1 or not is_awaited:
            return explored
        self._raced, goals = zone, goals_for_looks(corners[0], self.stores.solutions.values)
        return replace(explored, busy=zone, other_goals=goals, is_under_way=True)

    def _note_turn(self, contender: Contender, seconds: float, is_under_way: bool) -> None:
        for other in self.generals:
            if other is not contender and other.held_up is not None:
                other.held_up += seconds
        contender.held_up = (contender.held_up or 0.0) if is_under_way else None

    def _inherit(self, request: Explore) -> None:
        """Habits suit only the kernel that formed them. Another would pass for as fruitful."""
        habits = request.habits
        if heir := habits and self._kernel_on(habits.on_cores):
            heir.inherited = habits
        if request.news.plans and not any(each.pace.seconds for each in self.kernels):
            # Only a worker led by a general solver has such news.
            self._follow(self.generals[0], 0.0, 1)
            for kernel in self.kernels:
                kernel.pace.trial = _SECOND_TRIAL
        elif heir and habits:
            self._follow(heir, _INHERITED_SECONDS, habits.points)

    def _follow(self, contender: Contender, seconds: float, results: int) -> None:
        """Begin with the contender that had this part before, and credit it with its record."""
        if results and not contender.pace.results:
            self._first = contender
            contender.pace.record(seconds, results)

    def _kernel_on(self, cores: bool) -> Contender | None:
        return next((each for each in self.kernels if ("presolve" in each.units) == cores), None)

    def _kernel_for(self, sweep: SharedSweep) -> Contender | None:
        """Return the kernel that can take part in a sweep. Others wait, so it waits to compile."""
        from moipactor.solvers.kernel.jit import library

        if kernel := self._kernel_on(sweep.habits.on_cores):
            with suppress(library.CompileError):
                for unit in kernel.units:
                    library.load_library(unit, self._notify)
                return kernel
        return None

    def _search_piece(self, request: Explore, sweep: SharedSweep) -> Explored:
        if kernel := self._kernel_for(sweep):
            with suppress(UnprovenError):
                return kernel.solver.explore(request)
        return Explored((), request.part, 0, certified=True)

    def _settle(self, kernel: Contender, request: Explore, finished: FinishedSweep) -> Explored:
        """The worker that settles a shared sweep goes on in the stead of the one that began it."""
        self._follow(kernel, _INHERITED_SECONDS, finished.sweep.habits.points)
        for other in self.kernels:  # A trial is not shared, so all these hands would wait for it.
            other.pace.trial = min(other.pace.trial, 1 / finished.hands)
        before, self._first = kernel.solver.progress, kernel
        explored = kernel.solver.explore(replace(request, seconds=0.0))
        kernel.habits, kernel.inherited = explored.habits, None
        seconds = finished.sweep.work / WORK_IN_A_SECOND / finished.hands
        kernel.pace.record(seconds, kernel.solver.progress - before)
        return explored

    def _for_kernel(self, kernel: Contender, request: Explore) -> Explore:
        """A shared sweep leaves the rivals no turn, so only a kernel that is well ahead may begin
        one, unless a checkpoint calls for it."""
        if request.habits is not kernel.inherited:
            request = replace(request, habits=kernel.inherited)
        if request.news.boxes:
            request = replace(request, part=without(request.part, request.news.boxes))
        leader = self._leader()
        likeliest = self._first or (None if self._open_to_all else self.kernels[0])
        is_ahead = kernel is (leader or likeliest)
        if is_ahead and (not self._open_to_all or self._is_well_ahead(kernel, request.peers)):
            return request
        is_worth_saving = is_ahead and request.longest < math.inf
        return replace(request, may_share=request.may_share and is_worth_saving, pieces_wanted=0)

    def _is_well_ahead(self, kernel: Contender, peers: int) -> bool:
        rivals, habits = sum(each.pace.results for each in self.generals), kernel.habits
        if habits is None or (rivals and kernel.pace.results <= _CLEAR_LEAD * rivals):
            return not rivals
        longest = max(habits.longest / WORK_IN_A_SECOND / max(peers, 1), kernel.pace.drought)
        return habits.points + _FRUITFUL / 2 > _FRUITFUL * longest

    def _for_general(self, general: Contender, request: Explore) -> Explore:
        """While the kernel is ahead, a rival keeps the candidates that only it can prove."""
        leader = self._leader()
        if general.held_up and general is (leader or self.generals[0]):
            # A resumed run would give the rivals their turns again.
            longest = max(request.longest - general.held_up, request.longest / 2)
            request = replace(request, longest=longest)
        is_kernel_ahead = leader is not None and leader.units and leader.pace.rate > _CRAWLING
        is_kernel_untried = self._first is None and any(
            not each.pace.seconds for each in self.kernels[:1]
        )
        if is_kernel_ahead or is_kernel_untried:
            return replace(request, keeps_candidates=False)
        return request

    def _leader(self) -> Contender | None:
        contenders = {each.pace: each for each in self.kernels + self.generals}
        pace = leader_of(list(contenders))
        return contenders[pace] if pace else None

    def _next(self, failed: list[Contender]) -> tuple[Contender, float | None]:
        """Return whose turn it is, and how long one of its solves may take."""
        able = [contender for contender in self.kernels + self.generals if contender not in failed]
        able.sort(key=lambda contender: contender is not self._first)
        now = time.monotonic()
        able = [contender for contender in able if contender.rests_until <= now] or able
        if not self._open_to_all:
            able = [contender for contender in able if contender.units] or able
        if (leader := self._leader()) in able and leader.habits and leader.pace.has_broken_through:
            # The easy points behind a hard one would make the other kernel look fast.
            able = [contender for contender in able if contender is leader or not contender.units]
        while able:
            contender = able[whose_turn([contender.pace for contender in able])]
            if self._is_compiled(contender):
                return contender, contender.pace.cap if len(able) > 1 else None
            able = [other for other in able if not {*contender.units} <= {*other.units}]
        if any(contender not in failed for contender in self.generals):
            return self._next([*failed, *self.kernels])
        raise self._last_failure

    def _is_compiled(self, contender: Contender) -> bool:
        """Start the compiler if need be. Only a run that asks for the kernel waits for it."""
        from moipactor.solvers.kernel.jit import library

        try:
            ready = [library.is_ready(unit, self._notify) for unit in contender.units]
            if not self._open_to_all and self.kernels[:1] == [contender]:
                return all(library.load_library(unit, self._notify) for unit in contender.units)
        except library.CompileError as reason:
            self._notify(f"using general solvers, because the kernel did not compile: {reason}")
            self.kernels.remove(contender)
            return False
        return all(ready)
