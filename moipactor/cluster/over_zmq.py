"""A cluster on ZeroMQ: nodes from a list of hosts, workers that join by themselves, or both.

The hub listens only where it must: on loopback, on each address from which ssh reached a host,
or at the address that the user gave. A host that cannot be started is named and left out.
A node that is lost later is started again for as long as the run lasts.
"""

import errno
import ipaddress
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, asynccontextmanager
from pathlib import Path

import anyio

from moipactor.cluster.access import default_key_file, parse_address, publish_key
from moipactor.cluster.common import NodeError, RemoteCluster, Retries, log
from moipactor.cluster.hosts import Host, read_hosts, share_slots
from moipactor.cluster.launch import LOGINS_AT_ONCE, WaitingNode, launch
from moipactor.cluster.launched import Orders
from moipactor.errors import InputError, MoipactorError
from moipactor.options import Options, usable_cores
from moipactor.runtime.process import WorkerProcess
from moipactor.transports.background import background
from moipactor.transports.zmq import Endpoint, ZmqHub, open_hub

PATIENCE_SECONDS = 120
"""How long a run that has lost every node waits for one to come back."""

_LOOPBACK = "127.0.0.1"


@asynccontextmanager
async def open_nodes(options: Options, spare: list[WorkerProcess]) -> AsyncIterator[RemoteCluster]:
    takes_workers = options.key_file is not None or (
        options.listen is not None and options.nodes is None
    )
    if options.nodes is None:
        hosts = [Host("localhost", slots=options.local_workers)] if options.local_workers else []
    elif options.workers == 0:
        raise InputError("--workers 0 would use none of the --nodes")
    else:
        hosts = read_hosts(options.nodes)

    async with open_hub() as hub, background() as tasks:
        door = await _Door.open(hub, options.listen)
        with ExitStack() as files:
            if takes_workers:
                address = door.for_workers()
                key_file = Path(options.key_file or default_key_file(address.port))
                files.enter_context(publish_key(hub.ticket, key_file))
                log.info(
                    "workers may join with: moipactor worker --connect %s --key-file %s",
                    address,
                    key_file,
                )
            fleet = _ZmqFleet(hub, door, hosts, options)
            for index in range(len(hosts)):
                tasks.start_soon(fleet.keep, index, spare)
            await fleet.wait_for_start(required=not takes_workers)
            if takes_workers:
                yield RemoteCluster(hub, fleet.slots or usable_cores(), lambda: True)
            else:
                yield RemoteCluster(hub, fleet.slots, fleet.may_return)


class _Door:
    """Decides where the hub listens, and which address each node is given."""

    def __init__(self, hub: ZmqHub, given: Endpoint | None, everywhere: bool) -> None:
        self._hub, self._given, self._everywhere = hub, given, everywhere

    @classmethod
    async def open(cls, hub: ZmqHub, listen: str | None) -> "_Door":
        if listen is None:
            return cls(hub, None, False)
        host, port = parse_address(listen, "--listen")
        try:
            ip = await _resolve(host or "0.0.0.0")
            port = hub.listen(Endpoint(ip, port)).port
        except OSError as error:
            raise InputError(f"cannot listen on {listen}: {error.strerror}") from None
        if ipaddress.ip_address(ip).is_loopback and host not in (ip, "localhost"):
            log.warning("%s is %s here, which other machines cannot reach", host, ip)
        return cls(hub, Endpoint(ip, port), ipaddress.ip_address(ip).is_unspecified)

    def for_workers(self) -> Endpoint:
        if self._given is None:
            return self._hub.listen(Endpoint(_LOOPBACK, 0))
        return Endpoint(socket.gethostname(), self._given.port) if self._everywhere else self._given

    def for_node(self, origin: str) -> Endpoint:
        if self._given is not None and not self._everywhere:
            return self._given
        advice = "Give --listen an address of this machine that the host can reach"
        try:
            ip = str(ipaddress.ip_address(origin))
        except ValueError:
            raise NodeError(f"its ssh server does not say who connects. {advice}") from None
        port = self._given.port if self._given else 0
        if self._given is not None and (":" in self._given.host or ":" not in ip):
            return Endpoint(ip, port)  # the hub listens there already
        try:
            return self._hub.listen(Endpoint(ip, port))
        except OSError as error:
            if error.errno in (errno.EADDRNOTAVAIL, errno.ENODEV):
                raise NodeError(f"ssh reaches it by way of {ip}. {advice}") from None
            raise NodeError(f"cannot listen for it on {ip}: {error.strerror}") from None


async def _resolve(host: str) -> str:
    """Return an IP address for a name of this machine, preferring IPv4."""
    found = await anyio.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    return str(min(found, key=lambda entry: entry[0] != socket.AF_INET)[4][0])


class _ZmqFleet:
    """The nodes that the coordinator starts, one for each line of the list."""

    def __init__(self, hub: ZmqHub, door: _Door, hosts: list[Host], options: Options) -> None:
        self._hub, self._door, self._hosts, self._options = hub, door, hosts, options
        self._cores: dict[int, int] = {}
        self._slots: dict[int, int] = {}
        self._failures: dict[int, str] = {}
        self._kept = set(range(len(hosts)))
        self._logins = {(host.name, host.port): anyio.Semaphore(LOGINS_AT_ONCE) for host in hosts}
        self._all_checked = anyio.Event()
        self._started = anyio.Event()

    @property
    def slots(self) -> int:
        return sum(self._slots[index] for index in self._kept)

    def may_return(self) -> bool:
        return bool(self._kept) and self._hub.seconds_alone < PATIENCE_SECONDS

    async def wait_for_start(self, required: bool) -> None:
        """Wait until every host has answered or failed, and one node has joined."""
        if self._hosts:
            await self._started.wait()
        if required and not self._kept:
            reasons = (f"\n  {self._hosts[i]}: {why}" for i, why in sorted(self._failures.items()))
            raise MoipactorError("no node could be started:" + "".join(reasons))

    async def keep(self, index: int, spare: list[WorkerProcess]) -> None:
        """Start a node, and start it again whenever it is lost."""
        host, retries, last_reason = self._hosts[index], Retries(), ""

        def on_join() -> None:
            nonlocal last_reason
            if retries.ever_joined:
                log.info("node %s is back", host)
            last_reason = ""
            retries.joined()
            self._started.set()

        while True:
            try:
                async with launch(host, spare, self._logins[host.name, host.port]) as node:
                    await self._run(index, node, on_join)
                break
            except NodeError as error:
                reason, attempts = str(error), error.attempts
            pause = retries.failed()
            if retries.hopeless or (not retries.ever_joined and retries.failures >= attempts):
                log.warning("node %s is left out: %s", host, reason)
                self._failures[index] = reason
                break
            if retries.ever_joined and reason != last_reason:
                log.warning("node %s is down, and will be started again: %s", host, reason)
            last_reason = reason
            await anyio.sleep(pause)

        self._kept.remove(index)
        self._deal_when_all_checked()
        if not self._kept:
            self._started.set()

    async def _run(self, index: int, node: WaitingNode, on_join: Callable[[], None]) -> None:
        address = self._door.for_node(node.origin)
        self._cores[index] = max(1, node.cores // self._options.solver_threads)
        self._deal_when_all_checked()
        await self._all_checked.wait()
        if slots := self._slots[index]:
            orders = Orders(address, self._hub.ticket, self._hosts[index].name, slots)
            await node.run(orders, on_join)

    def _deal_when_all_checked(self) -> None:
        if not self._all_checked.is_set() and self._kept <= self._cores.keys():
            ready = sorted(self._kept)
            hosts, cores = [self._hosts[i] for i in ready], [self._cores[i] for i in ready]
            shares = share_slots(hosts, cores, self._options.workers)
            self._slots = dict(zip(ready, shares, strict=True))
            self._all_checked.set()
