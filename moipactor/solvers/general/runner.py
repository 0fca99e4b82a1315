"""Gets a conclusive claim out of a back end, by whichever settings give one soonest.

A solve that fails is done again with other settings, in a new model. So is one that takes far
longer than any before it, with more patience each round. If nothing helps, that is an error.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from moipactor.errors import InputError
from moipactor.model.form import Form
from moipactor.solvers.backends.interface import Claim, Effort
from moipactor.solvers.general.program import Program
from moipactor.solvers.general.tasks import Reply, Task
from moipactor.solvers.general.tuner import Tuner, other_than
from moipactor.solvers.interface import OutOfTimeError, UnprovenError


class Runner:
    """`hear` gets every reply, conclusive or not."""

    def __init__(
        self,
        form: Form,
        backend_name: str,
        threads: int,
        tuner: Tuner,
        hear: Callable[[Task, Reply], None],
    ) -> None:
        self.tuner = tuner
        self._form = form
        self._backend_name, self._threads = backend_name, threads
        self._hear = hear
        self._program: Program | None = None

    @property
    def program(self) -> Program:
        if self._program is None or self._program.worn:
            self._program = Program(self._form, self._backend_name, self._threads)
        return self._program

    def answer(self, task: Task, deadline: float) -> Reply:
        """Return a claim of `OPTIMAL` or `EMPTY`."""
        favourite, patience = self.tuner.favourite, self.tuner.patience
        turns = [favourite, other_than(favourite)]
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
        answer, _ = self._solve(task, Effort.CAUTIOUS, math.inf, deadline)
        if answer.conclusive:
            return answer
        _check_time(deadline)
        raise UnprovenError(f"{self._backend_name} failed on a subproblem with all its settings")

    def _tune(self, task: Task, winner: Effort, seconds: float, deadline: float) -> None:
        tuner = self.tuner
        patience, wanted = tuner.patience, tuner.wants_trial(seconds)
        if winner is not tuner.favourite:
            tuner.compare(max(patience, 2 * seconds), seconds)
        elif wanted and time.monotonic() + 4 * seconds < deadline:
            allowed = tuner.TRIAL_LENGTH * seconds
            trial, taken = self._solve(task, other_than(winner), allowed, math.inf)
            tuner.compare(seconds, taken if trial.conclusive else max(taken, allowed))

    def _solve(
        self, task: Task, settings: Effort, seconds: float, deadline: float
    ) -> tuple[Reply, float]:
        program = self.program
        started = _check_time(deadline)
        seconds = min(seconds, deadline - started)
        try:
            answer = program.solve(task, settings, seconds)
            if answer.claim is Claim.UNBOUNDED:
                # Objectives are bounded or the model is infeasible; only the latter fits here.
                aimless = replace(task, goal=(0,) * len(self._form.objectives), cutoff=None)
                answer = self.program.solve(aimless, settings, seconds)
                answer = Reply(Claim.FAILED if answer.claim is Claim.OPTIMAL else answer.claim)
        except InputError:
            raise
        except Exception:  # Each library has its own, and PySCIPOpt raises plain `Exception`.
            self._program, answer = None, Reply(Claim.FAILED)
        seconds = time.monotonic() - started
        self._hear(task, answer)
        return answer, seconds


def _check_time(deadline: float) -> float:
    if (now := time.monotonic()) >= deadline:
        raise OutOfTimeError("the solver ran out of time")
    return now
