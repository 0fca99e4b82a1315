"""Gets a conclusive claim out of SCIP, by whichever settings give one soonest.

A solve that fails is done again with other settings, in a new model. So is one that takes far
longer than any before it, with more patience each round. If nothing helps, that is an error.
"""

import math
import time
from dataclasses import replace

from moipactor.model.form import Form
from moipactor.solvers.general.program import Program
from moipactor.solvers.general.settings import Settings, Tuner
from moipactor.solvers.general.tasks import Answer, Claim, Task
from moipactor.solvers.interface import OutOfTimeError, UnprovenError


class Runner:
    def __init__(self, form: Form, threads: int, tuner: Tuner) -> None:
        self.tuner = tuner
        self._form = form
        self._threads = threads
        self._program: Program | None = None

    @property
    def program(self) -> Program:
        if self._program is None or self._program.worn:
            self._program = Program(self._form)
        return self._program

    def answer(self, task: Task, deadline: float) -> Answer:
        """Return a claim of `OPTIMAL` or `EMPTY`."""
        favourite, patience = self.tuner.favourite, self.tuner.patience
        turns = [favourite, favourite.other]
        while turns:
            settings = turns.pop(0)
            allowed = patience if turns else math.inf
            answer, seconds = self._solve(task, settings, allowed, deadline)
            if answer.conclusive:
                self._tune(task, settings, seconds, deadline)
                return answer
            if answer.claim is Claim.OUT_OF_TIME:
                turns.append(settings)
                patience *= 1 if settings is favourite else 4
        answer, _ = self._solve(task, Settings.CAUTIOUS, math.inf, deadline)
        if answer.conclusive:
            return answer
        _check_time(deadline)
        raise UnprovenError("SCIP failed on a subproblem with each of its settings")

    def _tune(self, task: Task, winner: Settings, seconds: float, deadline: float) -> None:
        tuner = self.tuner
        patience, wanted = tuner.patience, tuner.wants_trial(seconds)
        if winner is not tuner.favourite:
            tuner.compare(max(patience, 2 * seconds), seconds)
        elif wanted and time.monotonic() + 4 * seconds < deadline:
            allowed = tuner.TRIAL_LENGTH * seconds
            trial, taken = self._solve(task, winner.other, allowed, math.inf)
            tuner.compare(seconds, taken if trial.conclusive else max(taken, allowed))

    def _solve(
        self, task: Task, settings: Settings, seconds: float, deadline: float
    ) -> tuple[Answer, float]:
        program = self.program
        started = _check_time(deadline)
        seconds = min(seconds, deadline - started)
        threads = 1 if settings is Settings.CAUTIOUS else self._threads
        try:
            answer = program.solve(task, settings, seconds, threads)
            if answer.claim is Claim.UNBOUNDED:
                # Objectives are bounded or the model is infeasible; only the latter fits here.
                aimless = replace(task, goal=(0,) * len(self._form.objectives), cutoff=None)
                answer = self.program.solve(aimless, settings, seconds)
                answer = Answer(Claim.FAILED) if answer.claim is Claim.OPTIMAL else answer
        except Exception:  # PySCIPOpt raises plain `Exception` for SCIP's own errors.
            self._program, answer = None, Answer(Claim.FAILED)
        return answer, time.monotonic() - started


def _check_time(deadline: float) -> float:
    if (now := time.monotonic()) >= deadline:
        raise OutOfTimeError("SCIP ran out of time")
    return now
