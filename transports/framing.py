"""A hub and a link, built on any carrier that moves small frames in order.

A frame is one byte for its kind, then a body. A connection opens with `HELLO` and `WELCOME`, and
ends with `CLOSE` or when the carrier loses it. It is never resumed: whoever comes back is a new
peer. Payloads are cut into frames, so that a carrier can refuse any large frame outright.

`HELLO` and `CLOSE` keep their layout in every version, so that a mismatch can be explained.
"""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import anyio
import anyio.lowlevel

from moipactor.transports.interface import (
    LARGEST_PAYLOAD,
    Event,
    Joined,
    Left,
    LinkClosedError,
    Received,
)

VERSION = 1
LARGEST_BODY = 1 << 20

HELLO = b"H"  # the version as one byte, then the node's label
WELCOME = b"W"
MORE = b"M"  # a piece of a payload
LAST = b"L"  # the last piece
PROBE = b"P"  # means nothing: sending it shows whether the connection is still there
CLOSE = b"C"  # the reason, as text

log = logging.getLogger(__name__)


class RefusedError(LinkClosedError):
    """The hub answered and would not have this node. Trying again will not help."""


class _FramingError(Exception):
    """The other end broke the rules above."""


def _cut(payload: bytes) -> Iterator[bytes]:
    starts = range(0, len(payload) or 1, LARGEST_BODY)
    for start in starts:
        yield (LAST if start == starts[-1] else MORE) + payload[start : start + LARGEST_BODY]


def _printable(body: bytes) -> str:
    """Return a peer's words in a form that is safe to log."""
    return "".join(c if c.isprintable() else "?" for c in body[:300].decode(errors="replace"))


class _Assembler:
    """Puts payloads together again."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []
        self._size = 0

    def add(self, frame: bytes) -> bytes | None:
        kind = frame[:1]
        if kind not in (MORE, LAST):
            raise _FramingError(f"sent a malformed message (unknown kind {kind!r})")
        self._size += len(frame) - 1
        if self._size > LARGEST_PAYLOAD:
            raise _FramingError(f"sent a message of more than {LARGEST_PAYLOAD:,} bytes")
        self._pieces.append(frame[1:])
        if kind == MORE:
            return None
        payload, self._pieces, self._size = b"".join(self._pieces), [], 0
        return payload


class _Bell:
    """Wakes whoever waits, from synchronous code."""

    def __init__(self) -> None:
        self._rung: anyio.Event | None = None

    def ring(self) -> None:
        if self._rung is not None:
            self._rung.set()
            self._rung = None

    async def wait(self) -> None:
        self._rung = self._rung or anyio.Event()
        await self._rung.wait()


@dataclass(frozen=True)
class _Peer:
    name: str
    route: bytes
    assembler: _Assembler


class FramedHub:
    """A `Hub`. Its carrier calls `accept` and `lose`, and names each connection by a route.

    `transmit(route, frame)` never waits. `forget(route)` says that nothing more will go there.
    """

    def __init__(
        self,
        transmit: Callable[[bytes, bytes], None],
        forget: Callable[[bytes], None] = lambda route: None,
    ) -> None:
        self._transmit = transmit
        self._forget = forget
        self._by_route: dict[bytes, _Peer] = {}
        self._by_name: dict[str, _Peer] = {}
        self._ended: set[bytes] = set()
        self.joined_at: dict[bytes, float] = {}
        """When each route that ever joined did so, by `time.monotonic`."""
        self._last_loss = time.monotonic()
        self._events: deque[Event] = deque()
        self._bell = _Bell()

    async def receive(self) -> Event:
        if self._events:
            await anyio.lowlevel.checkpoint()
        while not self._events:
            await self._bell.wait()
        return self._events.popleft()

    async def send(self, peer: str, payload: bytes) -> None:
        if known := self._by_name.get(peer):
            if len(payload) > LARGEST_PAYLOAD:
                self._expel(known.route, f"a message for it exceeds {LARGEST_PAYLOAD:,} bytes")
                return
            for frame in _cut(payload):
                self._transmit(known.route, frame)

    async def drop(self, peer: str, reason: str) -> None:
        if known := self._by_name.get(peer):
            self._expel(known.route, reason)
        self._events = deque(event for event in self._events if event.peer != peer)

    @property
    def routes(self) -> list[bytes]:
        """The open connections."""
        return list(self._by_route)

    @property
    def seconds_alone(self) -> float:
        """How long the hub has had no peer."""
        return 0.0 if self._by_route else time.monotonic() - self._last_loss

    def accept(self, route: bytes, frame: bytes) -> None:
        """Take a frame that has arrived."""
        peer = self._by_route.get(route)
        if peer is None:
            if route not in self._ended:
                self._greet(route, frame)
        elif frame[:1] == CLOSE:
            self.lose(route, _printable(frame[1:]))
        else:
            try:
                payload = peer.assembler.add(frame)
            except _FramingError as error:
                self._expel(route, f"it {error}")
            else:
                if payload is not None:
                    self._report(Received(peer.name, payload))

    def lose(self, route: bytes, reason: str) -> None:
        """Learn that a connection has ended."""
        self._ended.add(route)
        self._forget(route)
        if peer := self._by_route.pop(route, None):
            del self._by_name[peer.name]
            self._last_loss = time.monotonic()
            self._report(Left(peer.name, reason))

    def close(self) -> None:
        """Tell every peer that the hub is closing."""
        for route in self.routes:
            self._expel(route, "the coordinator has closed")

    def _greet(self, route: bytes, frame: bytes) -> None:
        if frame[:1] != HELLO or len(frame) < 2:
            self._refuse(route, "a peer", "its first message is malformed")
            return
        version, label = frame[1], _printable(frame[2:])
        if version != VERSION:
            reason = f"it speaks transport version {version}, the coordinator version {VERSION}"
            self._refuse(route, label, reason)
            return
        self.joined_at[route] = time.monotonic()
        peer = _Peer(f"{label}#{len(self.joined_at)}", route, _Assembler())
        self._by_route[route] = self._by_name[peer.name] = peer
        self._transmit(route, WELCOME)
        self._report(Joined(peer.name))

    def _refuse(self, route: bytes, who: str, reason: str) -> None:
        log.warning("refused %s: %s", who, reason)
        self._expel(route, reason)

    def _expel(self, route: bytes, reason: str) -> None:
        self._transmit(route, CLOSE + reason.encode(errors="replace")[:LARGEST_BODY])
        self.lose(route, reason)

    def _report(self, event: Event) -> None:
        self._events.append(event)
        self._bell.ring()


class FramedLink:
    """A `Link`. Its carrier calls `accept` and `lose`. `transmit(frame)` never waits."""

    def __init__(self, transmit: Callable[[bytes], None]) -> None:
        self._transmit = transmit
        self._assembler = _Assembler()
        self._payloads: deque[bytes] = deque()
        self._welcomed = False
        self._end: LinkClosedError | None = None
        self._bell = _Bell()

    async def receive(self) -> bytes:
        if self._payloads:
            await anyio.lowlevel.checkpoint()
        while not self._payloads:
            self._raise_if_ended()
            await self._bell.wait()
        return self._payloads.popleft()

    async def send(self, payload: bytes) -> None:
        if len(payload) > LARGEST_PAYLOAD:
            self.close(f"the node has a message of more than {LARGEST_PAYLOAD:,} bytes")
        self._raise_if_ended()
        for frame in _cut(payload):
            self._transmit(frame)

    @property
    def ended(self) -> bool:
        return self._end is not None

    async def greet(self, label: str, seconds: float) -> None:
        """Join the hub, or raise `LinkClosedError`."""
        self._transmit(HELLO + bytes([VERSION]) + label.encode(errors="replace"))
        with anyio.move_on_after(seconds):
            while not self._welcomed:
                self._raise_if_ended()
                await self._bell.wait()
        if not self._welcomed:
            raise LinkClosedError(f"the coordinator did not answer in {seconds:g} s")

    def accept(self, frame: bytes) -> None:
        """Take a frame that has arrived."""
        kind = frame[:1]
        if self.ended or kind == PROBE:
            return
        if kind == WELCOME:
            self._welcomed = True
        elif kind == CLOSE and self._welcomed:
            self.lose(LinkClosedError(f"the connection was ended: {_printable(frame[1:])}"))
        elif kind == CLOSE:
            self.lose(RefusedError(f"the coordinator refused this node: {_printable(frame[1:])}"))
        else:
            try:
                payload = self._assembler.add(frame)
            except _FramingError as error:
                self.close(f"the coordinator {error}")
                return
            if payload is None:
                return
            self._payloads.append(payload)
        self._bell.ring()

    def lose(self, error: LinkClosedError) -> None:
        """Learn that the connection has ended. Payloads that came before can still be read."""
        self._end = self._end or error
        self._bell.ring()

    def close(self, reason: str = "the node has left") -> None:
        """End the connection from this side."""
        if not self.ended:
            self._transmit(CLOSE + reason.encode(errors="replace"))
            self.lose(LinkClosedError(reason))

    def _raise_if_ended(self) -> None:
        if self._end is not None:
            raise type(self._end)(*self._end.args)
