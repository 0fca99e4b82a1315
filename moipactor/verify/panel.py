"""The solvers that answer a verification's questions: one in this process, or worker processes."""

import logging
from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from typing import Self, TypeVar

import anyio

from moipactor.errors import InputError
from moipactor.model.form import Form
from moipactor.runtime.pool import PooledWorker, UnansweredError
from moipactor.runtime.process import WorkerProcess, close_all
from moipactor.runtime.wire import BEAT_SECONDS
from moipactor.runtime.work import Load, Notice, Refused, Solved, Unbounded, pack_form
from moipactor.solvers.interface import Solver, UnboundedError, UnprovenError
from moipactor.terms.requests import Optimise, Optimum
from moipactor.terms.space import Point

_log = logging.getLogger(__name__)

_REPORTS_A_BEAT = 5

Ask = Callable[[Optimise], Awaitable[Point | None]]
_Item = TypeVar("_Item")


class Panel:
    """A question gets a proven answer, or raises `UnboundedError` or `UnprovenError`."""

    def __init__(
        self, form: Form, solver: str, workers: int, progress: Callable[[int, int], None]
    ) -> None:
        self._form, self._solver_name, self._progress = form, solver, progress
        self._count = workers if workers > 1 else 0
        self._own_solver: Solver | None = None
        self._workers: list[PooledWorker] = []
        self._done = self._total = 0

    def __enter__(self) -> Self:
        """Start the workers, which load while the solutions are being checked."""
        load = Load(pack_form(self._form), self._solver_name, 1)
        for _ in range(self._count):
            self._workers.append(PooledWorker(load, WorkerProcess(self._solver_name), _tell_user))
        return self

    def __exit__(self, *error: object) -> None:
        close_all(worker.process for worker in self._workers if worker.process)

    async def attend(self, work: Callable[[], Awaitable[str]]) -> str:
        """Do `work`, and meanwhile report progress and watch for workers that hang."""
        try:
            async with anyio.create_task_group() as group:
                group.start_soon(self._keep_watch)
                outcome = await work()
                group.cancel_scope.cancel()
        except BaseExceptionGroup as errors:
            error: BaseException = errors
            while isinstance(error, BaseExceptionGroup):
                error = error.exceptions[0]
            raise error from error.__cause__
        return outcome

    async def settle(
        self, items: Iterable[_Item], settle_one: Callable[[_Item, Ask], Awaitable[None]]
    ) -> None:
        """Share the items out among the solvers. The first error ends them all."""
        items = list(items)
        self._total += len(items)
        waiting = iter(items)

        async def serve(ask: Ask) -> None:
            for item in waiting:
                await settle_one(item, ask)
                self._done += 1

        async with anyio.create_task_group() as group:
            asks: list[Ask] = [partial(_ask_worker, worker) for worker in self._workers]
            for ask in asks or [self._ask_own]:
                group.start_soon(serve, ask)

    async def _ask_own(self, request: Optimise) -> Point | None:
        from moipactor.solvers.auto import open_solver

        await anyio.lowlevel.checkpoint()
        if self._own_solver is None:
            self._own_solver = open_solver(self._form, self._solver_name, 1, _log.info)
        return self._own_solver.optimise(request).point

    async def _keep_watch(self) -> None:
        while True:
            for _ in range(_REPORTS_A_BEAT):
                await anyio.sleep(BEAT_SECONDS / _REPORTS_A_BEAT)
                self._progress(self._done, self._total)
            for worker in self._workers:
                worker.check()


async def _ask_worker(worker: PooledWorker, request: Optimise) -> Point | None:
    try:
        answer = await worker.solve(request)
    except UnansweredError as error:
        raise UnprovenError(str(error)) from error
    match answer:
        case Solved(Optimum(point)):
            return point
        case Unbounded(objective):
            raise UnboundedError(objective)
        case Refused(reason):
            raise InputError(reason)
    raise UnprovenError(f"a worker answered with {type(answer).__name__}")


async def _tell_user(notice: Notice) -> None:
    _log.info("%s", notice.text)
