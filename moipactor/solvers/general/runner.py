"""Gets a conclusive claim out of a back end, with whichever effort gives one soonest.

Each effort has a model of its own, so a solve that is cut short can go on later. One that fails
is done again with another effort, in a new model. If nothing helps, that is an error.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from moipactor.errors import InputError
from moipactor.solvers.backends.interface import Claim, Effort
from moipactor.solvers.general.program import Program
from moipactor.solvers.general.queries import Query, Reply, limited
from moipactor.solvers.general.tuner import Tuner
from moipactor.solvers.interface import OutOfTimeError, UnprovenError
from moipactor.terms.space import FAR

_SECOND_OPINION = 5
"""How many times as long as a doubted proof another effort may look for a solution."""


class Runner:
    """`hear` gets every reply, conclusive or not."""

    def __init__(
        self, new_program: Callable[[], Program], tuner: Tuner, hear: Callable[[Query, Reply], None]
    ) -> None:
        self._new_program, self._tuner, self._hear = new_program, tuner, hear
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
        while True:
            effort, allowed = tuner.next_turn(max(1, len(query.zones)) ** 0.5)
            reply, seconds = self._solve(query, effort, allowed, deadline)
            tuner.note_turn(effort, seconds, -FAR if reply.conclusive else reply.floor)
            if reply.claim is not Claim.OUT_OF_TIME:
                break
        self._unfinished = None
        if not reply.conclusive:
            return self._retry(query, effort, deadline)
        if reply.claim is Claim.EMPTY and (recheck := self.program.recheck(query)):
            allowed = _SECOND_OPINION * (seconds + 0.2)
            second, _ = self._solve(recheck, Effort.CAUTIOUS, allowed, math.inf)
            reply = second if second.claim is Claim.OPTIMAL else reply
        if allowed := tuner.note_finish(effort):
            trial, seconds = self._solve(query, tuner.on_trial, allowed, math.inf)
            tuner.note_trial(trial.conclusive and seconds < allowed)
        return reply

    def attempt(self, query: Query, seconds: float) -> None:
        """Solve for a while, for the sake of what is heard."""
        self._solve(replace(query, is_guess=True), self._tuner.for_guesses, seconds, math.inf)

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
            self._programs[effort] = self._new_program()
        return self._programs[effort]

    def _solve(
        self, query: Query, effort: Effort, seconds: float, deadline: float
    ) -> tuple[Reply, float]:
        program = self._program(effort)
        seconds, started = min(seconds, deadline - _check_time(deadline)), time.process_time()
        try:
            reply = program.solve(query, effort, seconds)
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
        seconds = (time.process_time() - started) / program.threads
        self._hear(query, reply)
        return reply, seconds


def _subject(query: Query) -> object:
    return query.goal, query.limits, query.branch


def _check_time(deadline: float) -> float:
    if (now := time.monotonic()) >= deadline:
        raise OutOfTimeError("the solver ran out of time")
    return now
