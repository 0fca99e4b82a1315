"""Frames over ZeroMQ: a ROUTER at the hub, and a DEALER at each node.

Every connection, on loopback too, is encrypted with CURVE, and an authenticator admits only the
holder of this run's node key. A link is one TCP connection. ZeroMQ would reconnect by itself and
lose messages without a word, so it is never allowed to.
"""

import ipaddress
import logging
import os
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, asynccontextmanager, suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import anyio
import anyio.lowlevel
import anyio.to_thread
import zmq
from anyio.abc import SocketAttribute
from zmq.utils import z85
from zmq.utils.monitor import parse_monitor_message

from moipactor.transports.background import background
from moipactor.transports.framing import LARGEST_BODY, PROBE, FramedHub, FramedLink, RefusedError
from moipactor.transports.interface import LinkClosedError

_PROBE_SECONDS = 0.5
_LINGER_MS = 500
_DESCRIPTORS = 16  # what a context, its threads and its sockets open, with some to spare
# Turning reconnection off (-1) would discard the last messages of a closing hub, unread.
_NEVER_MS = 2**29
_READABLE = int(zmq.POLLIN)

log = logging.getLogger(__name__)


class AbsentError(LinkClosedError):
    """The host answered that nothing listens on that port."""


class Endpoint(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class Ticket:
    """What a node needs to join one run: two CURVE keys, in Z85."""

    hub_public: str = field(repr=False)
    node_secret: str = field(repr=False)


class _Socket:
    """A ZeroMQ socket whose sends never wait, read by one task on any event loop."""

    def __init__(self, raw: "zmq.Socket[bytes]") -> None:
        self.raw = raw
        self._waiting: anyio.CancelScope | None = None

    def send(self, *parts: bytes) -> None:
        try:
            for part in parts[:-1]:
                self.raw.send(part, zmq.NOBLOCK | zmq.SNDMORE)
            self.raw.send(parts[-1], zmq.NOBLOCK)
        finally:
            self._wake_reader()

    def receive_now(self) -> list[bytes] | None:
        return self.raw.recv_multipart(zmq.NOBLOCK) if self._has_input() else None

    async def read(self, take: Callable[[list[bytes]], None]) -> None:
        """Hand each message to `take`, until cancelled."""
        descriptor = self.raw.fileno()
        while True:
            if (message := self.receive_now()) is not None:
                take(message)
            if self._has_input():
                await anyio.lowlevel.checkpoint()
                continue
            with anyio.CancelScope() as self._waiting:
                await anyio.wait_readable(descriptor)
            self._waiting = None

    def drain(self, take: Callable[[list[bytes]], None]) -> None:
        """Hand over all that has arrived, ahead of the reading task."""
        while (message := self.receive_now()) is not None:
            take(message)

    def _wake_reader(self) -> None:
        # The descriptor signals an arrival only once, and any call may use that signal up.
        if self._waiting is not None and self._has_input():
            self._waiting.cancel()

    def _has_input(self) -> bool:
        return bool(int(self.raw.get(zmq.EVENTS)) & _READABLE)


@asynccontextmanager
async def _open_sockets() -> AsyncIterator[Callable[[int], _Socket]]:
    """Yield a maker of sockets, which are flushed and closed when the block ends."""
    _require_descriptors()
    context, made = zmq.Context(), []

    def make(kind: int) -> _Socket:
        try:
            raw = context.socket(kind)
        except zmq.ZMQError as error:
            raise OSError(error.errno, error.strerror) from None
        made.append(raw)
        raw.linger = _LINGER_MS if kind in (zmq.ROUTER, zmq.DEALER) else 0
        raw.sndhwm = 0  # no limit: at a limit, ZeroMQ waits or drops
        raw.maxmsgsize = LARGEST_BODY + 1024
        raw.tcp_keepalive = 1
        return _Socket(raw)

    try:
        yield make
    finally:
        for raw in made:
            raw.close()
        with anyio.CancelScope(shield=True):
            await anyio.to_thread.run_sync(context.term)


def _require_descriptors() -> None:
    """Raise OSError unless enough files can be opened. ZeroMQ would abort the process."""
    with ExitStack() as files:
        for _ in range(_DESCRIPTORS):
            files.callback(os.close, os.open(os.devnull, os.O_RDONLY))


class ZmqHub(FramedHub):
    """A hub that listens where it is told to. Make it with `open_hub`."""

    def __init__(self, router: _Socket, gate: _Socket) -> None:
        super().__init__(self._send_frame)
        self._router, self._gate = router, gate
        self._bound: dict[Endpoint, Endpoint] = {}
        self._refused_hosts: set[bytes] = set()
        hub_public, hub_secret = zmq.curve_keypair()
        node_public, node_secret = zmq.curve_keypair()
        self.ticket = Ticket(hub_public.decode(), node_secret.decode())
        self._admitted_key = z85.decode(node_public)

        gate.raw.bind("inproc://zeromq.zap.01")
        router.raw.router_mandatory = True
        router.raw.curve_server = True
        router.raw.curve_secretkey = hub_secret
        router.raw.zap_domain = b"moipactor"
        router.raw.zap_enforce_domain = True

    def listen(self, address: Endpoint) -> Endpoint:
        """Listen on an IP address, if not already. Port 0 takes any free port, and returns it.

        Raises `OSError` if the address is in use or is not this machine's.
        """
        if address not in self._bound:
            self._router.raw.ipv6 = ipaddress.ip_address(address.host).version == 6
            try:
                self._router.raw.bind(f"tcp://{address}")
            except zmq.ZMQError as error:
                raise OSError(error.errno, zmq.strerror(error.errno or 0)) from None
            finally:
                self._router.drain(self._take)
            port = self._router.raw.get_string(zmq.LAST_ENDPOINT).rpartition(":")[2]
            self._bound[address] = Endpoint(address.host, int(port))
        return self._bound[address]

    def _send_frame(self, route: bytes, frame: bytes) -> None:
        with suppress(zmq.ZMQError):  # the peer has gone, which the next probe reports
            self._router.send(route, frame)

    def _take(self, message: list[bytes]) -> None:
        route, *frames = message
        self.accept(route, frames[0] if len(frames) == 1 else b"")

    def _authenticate(self, request: list[bytes]) -> None:
        """Answer one request of the ZeroMQ Authentication Protocol (ZeroMQ RFC 27)."""
        version, number, _domain, host, _identity, mechanism, *keys = request
        admitted = mechanism == b"CURVE" and keys == [self._admitted_key]
        if not admitted and host not in self._refused_hosts:
            self._refused_hosts.add(host)
            log.warning("refused a client at %s: its key is not this run's", host.decode())
        self._gate.send(version, number, b"200" if admitted else b"400", b"", b"", b"")

    async def _probe(self) -> None:
        """Find closed connections. A ROUTER shows them only by refusing to send."""
        while True:
            await anyio.sleep(_PROBE_SECONDS)
            for route in self.routes:
                try:
                    self._router.send(route, PROBE)
                except zmq.ZMQError:
                    self._router.drain(self._take)
                    self.lose(route, "its connection closed")


@asynccontextmanager
async def open_hub() -> AsyncIterator[ZmqHub]:
    """Open a hub with fresh keys. It listens nowhere until `listen` is called."""
    async with _open_sockets() as make, background() as tasks:
        router, gate = make(zmq.ROUTER), make(zmq.REP)
        hub = ZmqHub(router, gate)
        tasks.start_soon(router.read, hub._take)
        tasks.start_soon(gate.read, hub._authenticate)
        tasks.start_soon(hub._probe)
        try:
            yield hub
        finally:
            hub.close()


@asynccontextmanager
async def open_link(
    address: Endpoint, ticket: Ticket, label: str, seconds: float = 10
) -> AsyncIterator[FramedLink]:
    """Join the hub at `address`, or raise `LinkClosedError` with the reason."""
    reached = await _knock(address, seconds)
    async with _open_sockets() as make, background() as tasks:
        dealer, monitor = make(zmq.DEALER), make(zmq.PAIR)
        handshake_done = False

        def transmit(frame: bytes) -> None:
            with suppress(zmq.Again):  # the connection has ended, which the monitor reports
                dealer.send(frame)

        link = FramedLink(transmit)

        def take(message: list[bytes]) -> None:
            link.accept(message[0] if len(message) == 1 else b"")

        def notice(message: list[bytes]) -> None:
            nonlocal handshake_done
            event = parse_monitor_message(message)["event"]
            if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                handshake_done = True
                return
            dealer.drain(take)
            dealer.raw.linger = 0
            link.lose(_explain(event, handshake_done, address))

        dealer.raw.ipv6 = ":" in reached.host
        dealer.raw.reconnect_ivl = _NEVER_MS
        dealer.raw.curve_serverkey = ticket.hub_public.encode()
        dealer.raw.curve_secretkey = ticket.node_secret.encode()
        dealer.raw.curve_publickey = zmq.curve_public(ticket.node_secret.encode())
        dealer.raw.monitor("inproc://events", _WATCHED_EVENTS)
        monitor.raw.connect("inproc://events")
        dealer.raw.connect(f"tcp://{reached}")
        tasks.start_soon(dealer.read, take)
        tasks.start_soon(monitor.read, notice)
        try:
            await link.greet(label, seconds)
            yield link
        finally:
            link.close()
            dealer.raw.disable_monitor()


_WATCHED_EVENTS = (
    zmq.EVENT_HANDSHAKE_SUCCEEDED
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_DISCONNECTED
    | zmq.EVENT_CLOSED
)


def _explain(event: int, handshake_done: bool, address: Endpoint) -> LinkClosedError:
    if handshake_done:
        return LinkClosedError(f"the coordinator at {address} closed the connection")
    if event == zmq.EVENT_CLOSED:
        return LinkClosedError(f"cannot connect to {address}")
    # A hub that cannot decrypt the greeting just hangs up.
    return RefusedError(f"refused by {address}: the key is not the key of a run at that address")


async def _knock(address: Endpoint, seconds: float) -> Endpoint:
    """Return the IP address that answers. ZeroMQ never says why a connection fails; this does."""
    try:
        with anyio.fail_after(seconds):
            async with await anyio.connect_tcp(address.host, address.port) as stream:
                reached = stream.extra(SocketAttribute.remote_address)
    except OSError as error:
        cause: BaseException = error.__cause__ or error
        while isinstance(cause, BaseExceptionGroup):
            cause = cause.exceptions[0]
        if isinstance(cause, ConnectionRefusedError):
            raise AbsentError(f"no coordinator is listening at {address}") from None
        if isinstance(error, TimeoutError):
            reason = f"no answer in {seconds:g} s"
        elif isinstance(cause, OSError) and cause.errno:
            reason = os.strerror(cause.errno) if cause.errno > 0 else str(cause.strerror)
        else:
            reason = str(cause)
        raise LinkClosedError(f"cannot reach the coordinator at {address}: {reason}") from None
    return Endpoint(str(reached[0]), address.port)
