"""A node: some slots, each with one actor at a time and a worker process of its own.

The event loop steps searchers and never solves. However `serve` ends, no worker outlives it.
"""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import anyio
from anyio.abc import TaskGroup

from moipactor import __version__, algorithms
from moipactor.algorithms.protocol import Searcher, Step
from moipactor.errors import MoipactorError
from moipactor.runtime import wire
from moipactor.runtime.codec import MalformedError, decode, encode
from moipactor.runtime.pool import PooledWorker, UnansweredError
from moipactor.runtime.process import WorkerProcess, close_all
from moipactor.runtime.wire import (
    Assign,
    Errand,
    ErrandDone,
    Heartbeat,
    Hello,
    Progress,
    Stop,
    Stuck,
    Told,
    Welcome,
)
from moipactor.runtime.work import Solved
from moipactor.terms.findings import Findings
from moipactor.terms.messages import Message
from moipactor.terms.requests import Explore, Explored, Request, Surveyed
from moipactor.transports.interface import Link, LinkClosedError

logger = logging.getLogger(__name__)


async def serve(link: Link, slots: int, started: Iterable[WorkerProcess] = ()) -> None:
    """Work for the coordinator behind `link`, taking over any workers already `started`.

    Return when the run ends. Raise `MoipactorError` if the coordinator is lost, or drops this
    node, or a worker cannot be started.
    """
    node = _NodeSession(link, list(started))
    try:
        async with anyio.create_task_group() as group:
            await node.run(slots, group)
            group.cancel_scope.cancel()
    except ExceptionGroup as errors:
        error = errors.exceptions[0]
        if isinstance(error, LinkClosedError):
            raise MoipactorError(str(error)) from error
        if isinstance(error, MalformedError):
            raise MoipactorError(f"cannot understand the coordinator: {error}") from error
        raise error from None
    finally:
        node.close()


@dataclass
class _WorkerTurns:
    worker: PooledWorker
    turn: anyio.Lock = field(default_factory=lambda: anyio.Lock(fast_acquire=True))
    next_errand: Errand | None = None
    errand_came: anyio.Event | None = None
    """Not None while the survey has the slot, or waits for it."""


class _NodeSession:
    def __init__(self, link: Link, started: list[WorkerProcess]) -> None:
        self._link = link
        self._sending = anyio.Lock(fast_acquire=True)
        self._unused = started
        self._slots: list[_WorkerTurns] = []
        self._searchers: dict[int, Searcher] = {}
        self._silence = 0

    async def run(self, slots: int, group: TaskGroup) -> None:
        await self._send(Hello(__version__, slots))
        while len(self._unused) < slots:
            self._unused.append(WorkerProcess())
        group.start_soon(self._beat)
        while True:
            payload = await self._link.receive()
            self._silence = 0
            match decode(payload):
                case Told(actor, note):
                    self._pass_on(actor, note, group)
                case Assign() as order if self._slots and 0 <= order.slot < slots:
                    self._start_actor(order, group)
                case Errand() as errand if 0 <= errand.slot < len(self._slots):
                    self._take_errand(errand, group)
                case Heartbeat():
                    pass
                case Welcome() as welcome if not self._slots:
                    self._open_slots(welcome, slots, group)
                case Stop():
                    return
                case other:
                    raise MalformedError(f"unexpected message {type(other).__name__}")

    def close(self) -> None:
        in_use = [slot.worker.process for slot in self._slots if slot.worker.process]
        close_all([*self._unused, *in_use])

    def _open_slots(self, welcome: Welcome, slots: int, group: TaskGroup) -> None:
        if welcome.algorithm not in algorithms.NAMES:
            raise MalformedError(f"unknown algorithm {welcome.algorithm!r}")
        self._algorithm, self._setup = algorithms.load(welcome.algorithm), welcome.setup
        for _ in range(slots):
            worker = PooledWorker(welcome.load, self._unused.pop(0), self._send)
            self._slots.append(_WorkerTurns(worker))
            group.start_soon(self._warm_up, self._slots[-1])

    async def _warm_up(self, slot: _WorkerTurns) -> None:
        async with slot.turn:
            await slot.worker.warm_up()

    def _start_actor(self, order: Assign, group: TaskGroup) -> None:
        # The first step is taken at once, so that no tell can come before it.
        try:
            searcher = self._algorithm.searcher(self._setup, order.job)
            step = searcher.step(None)
        except Exception as error:
            group.start_soon(self._give_up, order.actor, error)
        else:
            self._searchers[order.actor] = searcher
            group.start_soon(self._act, order.actor, self._slots[order.slot], step)

    def _pass_on(self, actor: int, note: Message, group: TaskGroup) -> None:
        if actor in self._searchers:
            try:
                self._searchers[actor].hear(note)
            except Exception as error:
                del self._searchers[actor]
                group.start_soon(self._give_up, actor, error)

    async def _act(self, actor: int, slot: _WorkerTurns, step: Step) -> None:
        try:
            await self._send(Progress(actor, tuple(step.reports)))
            while step.request is not None:
                async with slot.turn:
                    answer = await slot.worker.solve(self._with_spare_cores(step.request))
                if actor not in self._searchers:
                    return
                if not isinstance(answer, Solved):
                    await self._send(answer)
                    return
                step = self._searchers[actor].step(answer.outcome)
                await self._send(_progress(actor, step, answer))
        except Exception as error:
            await self._give_up(actor, error)
        finally:
            self._searchers.pop(actor, None)

    def _with_spare_cores(self, request: Request) -> Request:
        spare = len(self._slots) // max(len(self._searchers), 1) - 1
        if spare > 0 and isinstance(request, Explore):
            return replace(request, spare_cores=spare)
        return request

    def _take_errand(self, errand: Errand, group: TaskGroup) -> None:
        slot = self._slots[errand.slot]
        slot.next_errand = errand
        if slot.errand_came is None:
            slot.errand_came = anyio.Event()
            group.start_soon(self._run_errands, slot)
        else:
            slot.errand_came.set()

    async def _run_errands(self, slot: _WorkerTurns) -> None:
        async with slot.turn:
            while (errand := slot.next_errand) and errand.request is not None:
                slot.errand_came = anyio.Event()
                try:
                    answer = await slot.worker.solve(errand.request)
                except UnansweredError as error:
                    logger.debug("the survey failed: %s", error)
                    answer = Solved(Surveyed(Findings(), 0, spent=True), 0.0)
                if isinstance(answer, Solved) and isinstance(answer.outcome, Surveyed):
                    answer = ErrandDone(errand.slot, answer.outcome, answer.seconds)
                await self._send(answer)
                await slot.errand_came.wait()
            slot.errand_came = None

    async def _give_up(self, actor: int, error: Exception) -> None:
        if isinstance(error, UnansweredError):
            await self._send(Stuck(actor, str(error)))
        else:
            logger.debug("a searcher failed", exc_info=error)
            await self._send(Stuck(actor, f"internal error in a searcher: {error!r}"))

    async def _beat(self) -> None:
        while True:
            await anyio.sleep(wire.BEAT_SECONDS)
            self._silence += 1
            if self._silence > (wire.COORDINATOR_SILENCE if self._slots else wire.WELCOME_SILENCE):
                seconds = (self._silence - 1) * wire.BEAT_SECONDS
                raise MoipactorError(f"the coordinator has been silent for {seconds:g} s")
            for slot in self._slots:
                slot.worker.check()
            await self._send(Heartbeat())

    async def _send(self, message: Message) -> None:
        payload = encode(message)
        async with self._sending:
            try:
                await self._link.send(payload)
            except LinkClosedError:
                # `receive` will raise it too, but only after a `Stop` that came before the end.
                logger.debug("the link has closed")


def _progress(actor: int, step: Step, answer: Solved) -> Progress:
    outcome = answer.outcome
    assert not isinstance(outcome, Surveyed)
    solves, ips = (outcome.solves,) * 2 if isinstance(outcome, Explored) else (1, outcome.ips)
    return Progress(actor, tuple(step.reports), solves, ips, answer.seconds, outcome.certified)
