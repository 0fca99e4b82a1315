"""Gets a conclusive claim out of a back end, with whichever effort gives one soonest.

Each effort has a model of its own, so a solve that is cut short can go on later. One that fails
is done again with another effort, in a new model. If nothing helps, that is an error.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from moipactor.errors import InputError
from moipactor.solvers.backends import BACKENDS
from moipactor.solvers.backends.interface import Claim, Effort
from moipactor.solvers.general.program import Program
from moipactor.solvers.general.queries import Query, Reply, limited
from moipactor.solvers.general.tuner import Tuner
from moipactor.solvers.interface import OutOfTimeError, UnprovenError
from moipactor.terms.space import FAR

_REFEREE, _SECOND_OPINION = "scip", 5
"""Who checks a doubted proof, and for how many times as long as that took."""


class Runner:
    """`hear` gets every reply, conclusive or not."""

    def __init__(
        self,
        new_program: Callable[[str], Program],
        backend_name: str,
        tuner: Tuner,
        hear: Callable[[Query, Reply], None],
    ) -> None:
        self._new_program, self._tuner, self._hear = new_program, tuner, hear
        self._backend_name = backend_name
        self._programs: dict[Effort, Program] = {}
        self._unfinished: Query | None = None

    @property
    def program(self) -> Program:
        return self._program(self._tuner.favourite)

    def answer(self, query: Query, deadline: float) -> Reply:
        """Return a claim of `OPTIMAL` or `EMPTY`."""
        tuner, last = self._tuner, self._unfinished
        if last is None or _subject(last) != _subject(query):
            tuner.begin()
        self._unfinished = query
        tuner.aim_at(query.cutoff)
        while True:
            effort, allowed = tuner.next_turn(max(1, len(query.zones)) ** 0.5)
            reply, seconds = self._solve(query, effort, allowed, deadline)
            tuner.note_turn(effort, seconds, -FAR if reply.conclusive else reply.floor)
            if reply.claim is not Claim.OUT_OF_TIME:
                break
        self._unfinished = None
        if not reply.conclusive:
            started = time.process_time()
            reply = self._retry(query, effort, deadline)
            return self._confirmed(query, reply, time.process_time() - started, deadline)
        reply = self._confirmed(query, reply, seconds, deadline)
        if allowed := tuner.note_finish(effort):
            trial, seconds = self._solve(query, tuner.on_trial, allowed, math.inf)
            tuner.note_trial(trial.conclusive and seconds < allowed)
        return reply

    def attempt(self, query: Query, seconds: float) -> None:
        """Solve for a while, for the sake of what is heard."""
        runner = self._aside if self._unfinished else self
        runner.glance(replace(query, is_guess=True), self._tuner.favourite, seconds)

    def glance(self, query: Query, effort: Effort, seconds: float) -> Reply:
        """Solve once, with no second try, and return whatever comes of it."""
        return self._solve(query, effort, seconds, math.inf)[0]

    @cached_property
    def _aside(self) -> "Runner":
        """Its models are its own, so that a paused solve can go on afterwards."""
        return Runner(self._new_program, self._backend_name, self._tuner, self._hear)

    def _confirmed(self, query: Query, reply: Reply, seconds: float, deadline: float) -> Reply:
        """Where a claim of `EMPTY` is in doubt, have another solver look for a solution."""
        if reply.claim is not Claim.EMPTY or not (recheck := self.program.recheck(query)):
            return reply
        second = self._referee.glance(recheck, Effort.BARE, _SECOND_OPINION * (seconds + 0.2))
        if second.solutions and not second.conclusive:
            return self._referee.answer(recheck, deadline)
        return second if second.claim is Claim.OPTIMAL else reply

    @cached_property
    def _referee(self) -> "Runner":
        """A solver that errs once is apt to err again, whatever its settings."""
        tuner = Tuner(Effort.BARE, BACKENDS[_REFEREE].efforts)
        return Runner(self._new_program, _REFEREE, tuner, self._hear)

    def _retry(self, query: Query, failed: Effort, deadline: float) -> Reply:
        for effort in (Effort.BARE, Effort.FULL, Effort.CAUTIOUS):
            if effort is not failed:
                reply, _ = self._solve(query, effort, math.inf, deadline)
                if reply.conclusive:
                    return reply
        _check_time(deadline)
        raise UnprovenError("the solver failed on a subproblem with each of its settings")

    def _program(self, effort: Effort) -> Program:
        if effort not in self._programs or self._programs[effort].worn:
            self._programs[effort] = self._new_program(self._backend_name)
        return self._programs[effort]

    def _solve(
        self, query: Query, effort: Effort, seconds: float, deadline: float
    ) -> tuple[Reply, float]:
        program, spare = self._program(effort), 0 if query.is_guess else self._tuner.borrowed
        seconds, started = min(seconds, deadline - _check_time(deadline)), time.process_time()
        try:
            reply = program.solve(query, effort, seconds, spare)
            if reply.claim is Claim.UNBOUNDED:
                # Objectives are bounded or the model is infeasible; only the latter fits here.
                limits = query.limits
                if query.cutoff is not None:
                    limits = limited(limits, query.goal, query.cutoff)
                aimless = Query(
                    (0,) * program.objectives, limits, None, query.narrowed, zones=query.zones
                )
                claim = program.solve(aimless, effort, seconds).claim
                reply = Reply(Claim.FAILED if claim is Claim.OPTIMAL else claim)
        except InputError:
            raise
        except Exception:  # Each library has its own, and PySCIPOpt raises plain `Exception`.
            del self._programs[effort]
            return Reply(Claim.FAILED), 0.0
        seconds = (time.process_time() - started) / (program.threads + spare)
        self._hear(query, reply)
        return reply, seconds


def _subject(query: Query) -> object:
    return query.goal, query.limits, query.zones, query.branch


def _check_time(deadline: float) -> float:
    if (now := time.monotonic()) >= deadline:
        raise OutOfTimeError("the solver ran out of time")
    return now
