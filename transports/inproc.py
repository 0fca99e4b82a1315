"""The transport within one event loop: a pair of unbounded queues for each peer."""

from collections import deque
from itertools import count
from typing import Generic, TypeVar

import anyio
from anyio.lowlevel import checkpoint

from moipactor.transports.interface import Event, Joined, Left, LinkClosedError, Received

_T = TypeVar("_T")


class _Mailbox(Generic[_T]):
    """A queue for one reader. An item leaves it only after the last chance of cancellation."""

    def __init__(self) -> None:
        self.items: deque[_T] = deque()
        self._filled: anyio.Event | None = None

    def put(self, item: _T) -> None:
        self.items.append(item)
        if self._filled is not None:
            self._filled.set()

    async def wait(self) -> None:
        if self.items:
            await checkpoint()
        while not self.items:
            self._filled = anyio.Event()
            await self._filled.wait()


class InprocHub:
    """A `Hub` whose peers come from `connect`."""

    def __init__(self) -> None:
        self._events: _Mailbox[Event] = _Mailbox()
        self._links: dict[str, InprocLink] = {}
        self._numbers = count(1)

    def connect(self) -> "InprocLink":
        peer = f"local-{next(self._numbers)}"
        self._links[peer] = InprocLink(peer, self._events)
        self._events.put(Joined(peer))
        return self._links[peer]

    async def receive(self) -> Event:
        while True:
            await self._events.wait()
            event = self._events.items.popleft()
            if event.peer in self._links:
                if isinstance(event, Left):
                    del self._links[event.peer]
                return event

    async def send(self, peer: str, payload: bytes) -> None:
        if peer in self._links:
            self._links[peer].deliver(payload)

    async def drop(self, peer: str, reason: str) -> None:
        if peer in self._links:
            self._links.pop(peer).end(f"the coordinator dropped this node: {reason}")

    def close(self) -> None:
        while self._links:
            self._links.popitem()[1].end("the coordinator is gone")


class InprocLink:
    """A `Link` to an `InprocHub`. What was sent to it before its end can still be received."""

    def __init__(self, peer: str, events: _Mailbox[Event]) -> None:
        self._peer = peer
        self._events = events
        self._inbox: _Mailbox[bytes | None] = _Mailbox()
        self._ending: str | None = None

    async def receive(self) -> bytes:
        await self._inbox.wait()
        payload = self._inbox.items[0]
        if payload is None:
            raise LinkClosedError(self._ending)
        self._inbox.items.popleft()
        return payload

    async def send(self, payload: bytes) -> None:
        if self._ending is not None:
            raise LinkClosedError(self._ending)
        self._events.put(Received(self._peer, payload))

    def close(self, reason: str = "it closed the connection") -> None:
        if self._ending is None:
            self.end("this node closed the connection")
            self._events.put(Left(self._peer, reason))

    def deliver(self, payload: bytes) -> None:
        if self._ending is None:
            self._inbox.put(payload)

    def end(self, reason: str) -> None:
        if self._ending is None:
            self._ending = reason
            self._inbox.put(None)
