"""The main module of a worker process: it keeps its solvers and answers one task at a time.

A solver that has raised is never used again. The worker imports no event loop.
"""

import fcntl
import gc
import os
import select
import signal
import socket
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING

if __name__ == "__main__":
    gc.disable()  # while the modules load, which makes no garbage

from moipactor.errors import InputError
from moipactor.runtime.codec import decode, encode
from moipactor.runtime.work import (
    LENGTH,
    Load,
    Notice,
    Refused,
    Solved,
    Task,
    Unbounded,
    Unproven,
    unpack_form,
)
from moipactor.solvers.interface import Solver, UnboundedError, UnprovenError
from moipactor.solvers.polish import Polisher
from moipactor.terms.findings import Findings
from moipactor.terms.messages import Message
from moipactor.terms.requests import Explore, Explored, Optimise, Optimum, Survey, Surveyed

if TYPE_CHECKING:
    from moipactor.model.form import Form
    from moipactor.solvers.survey.surveyor import Surveyor

OpenSolver = Callable[["Form", str, int, Callable[[str], None]], Solver]


def die_with_parent() -> None:
    """Have this process group killed when the parent's end of standard input closes.

    On Linux the kernel sends the signal, so it works even if this process is stopped or holds
    the GIL. Unlike PR_SET_PDEATHSIG, it reaches children and follows no one thread of the parent.
    """

    def wait_and_die(timeout: float | None) -> None:
        if select.select([0], [], [], timeout)[0]:
            os.killpg(0, signal.SIGKILL)

    if hasattr(fcntl, "F_SETSIG"):
        fcntl.fcntl(0, fcntl.F_SETOWN, -os.getpgrp())
        fcntl.fcntl(0, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(0, fcntl.F_SETFL, fcntl.fcntl(0, fcntl.F_GETFL) | os.O_ASYNC)
        wait_and_die(0)
    else:
        import threading

        threading.Thread(target=wait_and_die, args=[None], daemon=True).start()


class Worker:
    def __init__(self, channel: socket.socket, open_solver: OpenSolver, may_survey: bool) -> None:
        self._channel = channel
        self._reader = channel.makefile("rb")
        self._open_solver = open_solver
        self._solvers: dict[str, Solver] = {}
        self._may_survey = may_survey
        self._surveyor: Surveyor | None = None
        load = self._receive()
        assert isinstance(load, Load)
        self._form, self._threads, self._usual = unpack_form(load.arrays), load.threads, load.solver
        self._polisher = Polisher(self._form)

    def serve(self) -> None:
        # Opening ahead of the first task lets a worker that has no job yet get ready for one.
        failure: Message | None = None
        try:
            self._solver(self._usual)
        except Exception as error:
            failure = _describe(error)
        gc.freeze()
        gc.set_threshold(50_000)  # points come by the thousand, and make no cycles
        gc.enable()
        while True:
            task = self._receive()
            assert isinstance(task, Task)
            self._send(failure or self._answer(task))
            failure = None

    def _answer(self, task: Task) -> Message:
        try:
            request = task.request
            if isinstance(request, Survey):
                started = time.perf_counter()
                return Solved(self._survey(request), time.perf_counter() - started)
            solver, started = self._solver(task.solver), time.perf_counter()
            return Solved(self._prove(solver, request), time.perf_counter() - started)
        except Exception as error:
            self._solvers.pop(task.solver, None)
            return _describe(error)

    def _prove(self, solver: Solver, request: Optimise | Explore) -> Optimum | Explored:
        if isinstance(request, Optimise):
            optimum = solver.optimise(request)
            return replace(optimum, point=optimum.point and self._polisher.proven(optimum.point))
        explored = solver.explore(request)
        if candidates := explored.findings.plans:
            plans = tuple(map(self._polisher.proven, candidates))
            explored = replace(explored, findings=replace(explored.findings, plans=plans))
        return replace(explored, points=tuple(map(self._polisher.proven, explored.points)))

    def _survey(self, request: Survey) -> Surveyed:
        """The exact search needs no survey, so one that fails is merely not tried again."""
        if not self._may_survey:
            return Surveyed(Findings(), 0, spent=True)
        from moipactor.solvers.survey.surveyor import Surveyor

        try:
            self._surveyor = self._surveyor or Surveyor(self._form, self._usual, self._threads)
            stores = [solver.stores for solver in self._solvers.values()]
            return self._surveyor.survey(request, stores)
        except InputError:
            raise
        except Exception as error:
            self._may_survey = False
            self._notify(f"only the exact search goes on, because the survey failed: {error!r}")
            return self._survey(request)

    def _solver(self, name: str) -> Solver:
        if name not in self._solvers:
            self._solvers[name] = self._open_solver(self._form, name, self._threads, self._notify)
        return self._solvers[name]

    def _notify(self, text: str) -> None:
        self._send(Notice(text))

    def _send(self, message: Message) -> None:
        payload = encode(message)
        self._channel.sendall(LENGTH.pack(len(payload)) + payload)

    def _receive(self) -> Message:
        header = self._reader.read(LENGTH.size)
        if len(header) < LENGTH.size:
            sys.exit()
        return decode(self._reader.read(*LENGTH.unpack(header)))


def _describe(error: Exception) -> Message:
    if isinstance(error, UnboundedError):
        return Unbounded(error.objective)
    if isinstance(error, InputError):
        return Refused(str(error))
    import traceback

    reason = str(error) if isinstance(error, UnprovenError) else ""
    return Unproven(reason or repr(error), "".join(traceback.format_exception(error)))


def main(open_solver: OpenSolver, modules: Iterable[str] = (), may_survey: bool = False) -> None:
    """Serve the parent. The `modules` load while the parent is still reading its model."""
    die_with_parent()
    for name in modules:
        with suppress(Exception):  # opening the solver will meet it again, and report it
            import_module(name)
    channel = socket.socket(fileno=int(sys.argv[1]))
    channel.set_inheritable(False)
    Worker(channel, open_solver, may_survey).serve()


if __name__ == "__main__":
    from moipactor.solvers.auto import open_solver

    likely = sys.argv[2]
    packages = (
        ["kernel.solver"] if likely in ("auto", "kernel") else ["general", f"backends.{likely}"]
    )
    main(open_solver, [f"moipactor.solvers.{package}" for package in packages], may_survey=True)
