"""Frames through a Dask scheduler, on its queues: one for the hub, and one for each node.

Both ends talk only to the scheduler, so a run works wherever a Dask client does, under that
cluster's own security. A queue holds lists of frames, which cross as plain bytes. A queue knows
no connections: a node that vanishes is reported by whoever started it, through `lose`.
"""

import uuid
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any

import anyio
from distributed import Queue

from moipactor.transports.background import background
from moipactor.transports.framing import FramedHub, FramedLink
from moipactor.transports.interface import LinkClosedError

_OPEN_SECONDS = 30
_FLUSH_SECONDS = 1
_WAKE_SECONDS = 0.3
_FRAMES_PER_PUT = 16


class SilentSchedulerError(Exception):
    """The scheduler holds its connection open, but does not answer."""


@asynccontextmanager
async def _open_queue(client: Any, name: str) -> AsyncIterator[Any]:
    queue = Queue(name, client=client)
    try:
        # Awaiting the queue itself would register it twice, and `close` would never free it.
        with anyio.move_on_after(_OPEN_SECONDS) as wait:
            await queue._started
        if wait.cancelled_caught:
            raise SilentSchedulerError(f"the Dask scheduler has not answered for {_OPEN_SECONDS} s")
        yield queue
    finally:
        queue.close()


async def _read(queue: Any, take: Callable[[bytes, bytes], None]) -> None:
    try:
        while True:
            route, frames = await queue.get()
            for frame in frames:
                take(route, frame)
    except anyio.get_cancelled_exc_class():
        # The scheduler would go on waiting for us, and a time-out would be an error in its log.
        with anyio.move_on_after(_WAKE_SECONDS, shield=True), suppress(Exception):
            await queue.put([b"", []])
        raise


class _Outbox:
    """Sends frames to one queue in order, without making the sender wait."""

    def __init__(self, route: bytes) -> None:
        self._route = route
        self._frames: list[bytes] = []
        self._closed = False
        self._changed = anyio.Event()
        self.flushed = anyio.Event()

    def add(self, frame: bytes) -> None:
        self._frames.append(frame)
        self._changed.set()

    def close(self) -> None:
        self._closed = True
        self._changed.set()

    async def deliver(self, client: Any, name: str, fail: Callable[[str], None]) -> None:
        try:
            async with _open_queue(client, name) as queue:
                while self._frames or not self._closed:
                    if self._frames:
                        batch = self._frames[:_FRAMES_PER_PUT]
                        del self._frames[:_FRAMES_PER_PUT]
                        await queue.put([self._route, batch])
                    else:
                        self._changed = anyio.Event()
                        await self._changed.wait()
        except Exception as error:
            fail(_scheduler_lost(error))
        finally:
            self.flushed.set()


def _scheduler_lost(error: Exception) -> str:
    return f"the Dask scheduler was lost ({error})"


@asynccontextmanager
async def _flushing(outboxes: Callable[[], list[_Outbox]]) -> AsyncIterator[Callable[..., None]]:
    """Yield a way to start tasks that outlast a cancellation until the outboxes are empty."""
    scopes: list[anyio.CancelScope] = []

    def start(function: Callable[..., Any], *arguments: Any) -> None:
        scope = anyio.CancelScope(shield=True)
        scopes.append(scope)

        async def run() -> None:
            with scope:
                await function(*arguments)

        tasks.start_soon(run)

    async with background() as tasks:
        try:
            yield start
        finally:
            with anyio.move_on_after(_FLUSH_SECONDS, shield=True):
                for outbox in outboxes():
                    outbox.close()
                    await outbox.flushed.wait()
            for scope in scopes:
                scope.cancel()


class DaskHub(FramedHub):
    """A hub that nodes find by its `name`. Make it with `open_hub`."""

    def __init__(self, client: Any, start: Callable[..., None], outboxes: dict[bytes, _Outbox]):
        super().__init__(self._send_frame, self._close_outbox)
        self.name = f"moipactor-{uuid.uuid4().hex}"
        self.failure: str | None = None
        """Why the hub can hear nothing more, once that is so."""
        self._client, self._start, self._outboxes = client, start, outboxes

    def fail(self, reason: str) -> None:
        """Give up the scheduler, and with it every node."""
        self.failure = self.failure or reason
        for route in self.routes:
            self.lose(route, self.failure)

    def _send_frame(self, route: bytes, frame: bytes) -> None:
        if route not in self._outboxes:
            self._outboxes[route] = outbox = _Outbox(route)
            name = _node_queue(self.name, route)
            self._start(outbox.deliver, self._client, name, lambda why: self.lose(route, why))
        self._outboxes[route].add(frame)

    def _close_outbox(self, route: bytes) -> None:
        if route in self._outboxes:
            self._outboxes[route].close()

    async def _listen(self, queue: Any) -> None:
        try:
            await _read(queue, self.accept)
        except Exception as error:
            self.fail(_scheduler_lost(error))


def new_route() -> bytes:
    return uuid.uuid4().bytes


def _node_queue(hub_name: str, route: bytes) -> str:
    return f"{hub_name}-{route.hex()}"


@asynccontextmanager
async def open_hub(client: Any) -> AsyncIterator[DaskHub]:
    """Open a hub through an asynchronous Dask client that runs on this event loop."""
    outboxes: dict[bytes, _Outbox] = {}
    async with _flushing(lambda: list(outboxes.values())) as start:
        hub = DaskHub(client, start, outboxes)
        async with _open_queue(client, hub.name) as queue, background() as tasks:
            tasks.start_soon(hub._listen, queue)
            try:
                yield hub
            finally:
                hub.close()


@asynccontextmanager
async def open_link(
    client: Any, hub_name: str, route: bytes, label: str, seconds: float = 30
) -> AsyncIterator[FramedLink]:
    """Join a hub on a route from `new_route`, or raise `LinkClosedError`."""
    outbox = _Outbox(route)
    link = FramedLink(outbox.add)

    def fail(reason: str) -> None:
        link.lose(LinkClosedError(reason))

    async def listen() -> None:
        try:
            async with _open_queue(client, _node_queue(hub_name, route)) as queue:
                listening.set()
                await _read(queue, lambda _, frame: link.accept(frame))
        except Exception as error:
            fail(_scheduler_lost(error))
            listening.set()

    listening = anyio.Event()
    async with _flushing(lambda: [outbox]) as start, background() as tasks:
        tasks.start_soon(listen)
        start(outbox.deliver, client, hub_name, fail)
        try:
            await listening.wait()
            await link.greet(label, seconds)
            yield link
        finally:
            link.close()
