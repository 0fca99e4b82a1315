"""A slot's worker process, seen from the event loop: ask, wait, and try again on failure.

A request gets a proven outcome or raises. A worker that dies, is stopped, or uses no processor
time while it owes an answer is replaced. Retries are bounded, and the last ones use SCIP.
"""

import logging
import os
import signal
from collections.abc import Awaitable, Callable
from contextlib import suppress

import anyio

from moipactor.errors import MoipactorError
from moipactor.runtime.codec import MalformedError, decode, encode
from moipactor.runtime.process import WorkerProcess
from moipactor.runtime.vitals import Watch
from moipactor.runtime.work import LENGTH, Load, Notice, Task, Unproven
from moipactor.terms.messages import Message
from moipactor.terms.requests import Request

logger = logging.getLogger(__name__)

ATTEMPTS = 5
USUAL_ATTEMPTS = 3
"""How many of the attempts at one request may use the chosen solver, if its worker only dies."""

MOST_FALLBACKS = 3
"""After this many requests in a row that only SCIP could answer, it gets all of them."""


class UnansweredError(Exception):
    """No attempt at a request gave an answer."""


class _WorkerLostError(Exception):
    pass


class PooledWorker:
    """Keeps one worker process alive. `tell_user` passes on what the user should know."""

    def __init__(
        self, load: Load, process: WorkerProcess, tell_user: Callable[[Notice], Awaitable[None]]
    ) -> None:
        self._load = load
        self._tell_user = tell_user
        self._watch: Watch | None = None
        self._fallbacks = 0
        self.process: WorkerProcess | None = None
        self._adopt(process)

    async def warm_up(self) -> None:
        """Send the model ahead of the first request. A failure will show again at that request."""
        with suppress(_WorkerLostError, MoipactorError):
            await self._ensure_loaded()
        self._watch = None

    async def solve(self, request: Request) -> Message:
        """Return `Solved`, `Unbounded` or `Refused`, or raise `UnansweredError`."""
        doubted = False
        for attempt in range(ATTEMPTS):
            usual = attempt < USUAL_ATTEMPTS and not doubted and self._fallbacks < MOST_FALLBACKS
            try:
                answer = await self._ask(Task(self._load.solver if usual else "scip", request))
            except _WorkerLostError:
                reason = self._bury()
            except MoipactorError as error:
                reason = str(error)
                await anyio.sleep(0.2)
            else:
                if not isinstance(answer, Unproven):
                    self._fallbacks = 0 if usual else self._fallbacks + 1
                    return answer
                logger.debug("a solver failed:\n%s", answer.details)
                reason = f"the solver failed: {answer.reason}"
                if doubted:
                    break
                doubted = True
            if attempt + 1 < ATTEMPTS:
                await self._tell_user(Notice(f"{reason}; trying again"))
        raise UnansweredError(reason)

    def check(self) -> None:
        """On each beat: kill a worker that hangs, which the request that waits for it notices."""
        if self.process is None:
            return
        self._read_printed()
        if self._watch is not None:
            self._watch.beat()
            # A child of a dead worker may hold its socket open, so that no end is seen there.
            if self._watch.hung or self._watch.exited:
                self.process.kill()

    def _adopt(self, process: WorkerProcess) -> None:
        self.process = process
        self._loaded = False
        self._received = bytearray()
        self._last_printed = b""

    def _bury(self) -> str:
        """Close the lost worker, and say how it ended."""
        assert self.process is not None
        self._read_printed()
        status, self.process = self.process.close(), None
        watch, self._watch = self._watch, None
        if watch is not None and watch.hung:
            return "a worker process hung"
        if status < 0:
            return f"a worker process died ({signal.strsignal(-status)})"
        last_line = self._last_printed.decode(errors="replace").strip().rpartition("\n")[2]
        return f"a worker process died ({last_line or f'exit status {status}'})"

    def _read_printed(self) -> None:
        assert self.process is not None
        with suppress(BlockingIOError):
            if printed := os.read(self.process.printed, 1 << 20):
                logger.debug("a worker printed: %s", printed.decode(errors="replace"))
                self._last_printed = (self._last_printed + printed)[-1000:]

    async def _ensure_loaded(self) -> None:
        """Start a worker if there is none, and from now on watch it for signs of a hang."""
        if self.process is None:
            self._adopt(WorkerProcess(self._load.solver))
        assert self.process is not None
        self._watch = Watch(self.process.pid)
        if not self._loaded:
            await self._send(self._load)
            self._loaded = True

    async def _ask(self, task: Task) -> Message:
        await self._ensure_loaded()
        await self._send(task)
        while isinstance(answer := await self._receive(), Notice):
            await self._tell_user(answer)
        self._watch = None
        return answer

    async def _send(self, message: Message) -> None:
        assert self.process is not None
        payload = encode(message)
        rest = memoryview(LENGTH.pack(len(payload)) + payload)
        while rest:
            try:
                rest = rest[self.process.channel.send(rest) :]
            except BlockingIOError:
                await anyio.wait_writable(self.process.channel)
            except OSError as error:
                raise _WorkerLostError from error

    async def _receive(self) -> Message:
        (size,) = LENGTH.unpack(await self._read(LENGTH.size))
        try:
            return decode(await self._read(size))
        except MalformedError as error:
            return Unproven(f"its answer is malformed: {error}", "")

    async def _read(self, size: int) -> bytes:
        assert self.process is not None
        while len(self._received) < size:
            await anyio.wait_readable(self.process.channel)
            try:
                chunk = self.process.channel.recv(1 << 16)
            except BlockingIOError:
                continue
            except OSError as error:
                raise _WorkerLostError from error
            if not chunk:
                raise _WorkerLostError
            self._received += chunk
        data = bytes(self._received[:size])
        del self._received[:size]
        return data
