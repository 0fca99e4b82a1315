"""A cluster on Dask: one long task on each Dask worker, serving as a node.

Workers that appear during the run are taken on, and a node that is lost is started again. Without
a scheduler, a temporary one is made on loopback, under throw-away TLS keys: an open scheduler
would run code for any user of the machine.
"""

import asyncio
import contextvars
import logging
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import anyio
from anyio.abc import TaskGroup
from distributed import Client, LocalCluster, get_worker

import moipactor
from moipactor.cluster.common import RemoteCluster, Retries, log
from moipactor.errors import InputError, MoipactorError
from moipactor.options import Options, usable_cores
from moipactor.runtime.node import serve
from moipactor.transports.background import background
from moipactor.transports.dask import DaskHub, SilentSchedulerError, new_route, open_hub, open_link
from moipactor.transports.interface import LinkClosedError

CONNECT_SECONDS = 8
_POLL_SECONDS = 1
_SILENT_POLLS = 30
_EXIT_SECONDS = 1


@asynccontextmanager
async def open_nodes(options: Options) -> AsyncIterator[RemoteCluster]:
    async with (
        _find_scheduler(options) as (address, security),
        connect(address, security) as client,
    ):
        fleet = _DaskFleet(client, options)
        try:
            async with open_hub(client) as hub, background() as tasks:
                await fleet.start(hub, tasks)
                yield RemoteCluster(
                    hub, fleet.slots or options.workers or usable_cores(), fleet.may_grow
                )
        except SilentSchedulerError as error:
            raise MoipactorError(str(error)) from None
        finally:
            await fleet.see_off()


@asynccontextmanager
async def connect(address: str, security: Any) -> AsyncIterator[Any]:
    """Open a client on this event loop. A user's own client belongs to another."""
    try:
        client = Client(
            address,
            security=security,
            asynchronous=True,
            set_as_default=False,
            timeout=CONNECT_SECONDS,
        )
    except (ValueError, TypeError) as error:
        raise InputError(f"--scheduler {address!r} cannot be used: {error}") from None
    try:
        try:
            with anyio.fail_after(2 * CONNECT_SECONDS):  # Dask's own limit covers only some steps
                await client
        except (ValueError, TypeError) as error:
            raise InputError(f"--scheduler {address!r} cannot be used: {error}") from None
        except (OSError, RuntimeError) as error:
            cause = str(error.__cause__ or error) or "it does not answer"
            raise MoipactorError(f"cannot reach the Dask scheduler at {address}: {cause}") from None
        yield client
    finally:
        await _close(client)


async def _close(client: Any) -> None:
    def is_news(record: logging.LogRecord) -> bool:
        # A client that is closed while it looks for a lost scheduler logs a traceback.
        return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))

    logging.getLogger("distributed.client").addFilter(is_news)
    try:
        with anyio.move_on_after(_EXIT_SECONDS, shield=True):
            await client.close()
    finally:
        logging.getLogger("distributed.client").removeFilter(is_news)


@asynccontextmanager
async def _find_scheduler(options: Options) -> AsyncIterator[tuple[str, Any]]:
    given = options.scheduler
    if isinstance(given, Client):
        if given.scheduler is None:
            raise InputError("the Dask client given as the scheduler is not connected")
        yield given.scheduler.address, given.security
    elif isinstance(given, str) and given:
        yield given, None
    elif given is None:
        async with _temporary_cluster(options.local_workers * options.solver_threads) as cluster:
            yield cluster.scheduler_address, cluster.security
    else:
        raise InputError(f"--scheduler must be an address or a Dask Client, not {given!r}")


@asynccontextmanager
async def _temporary_cluster(threads: int) -> AsyncIterator[Any]:
    if find_spec("cryptography") is None:
        raise InputError(
            "a temporary Dask cluster needs the cryptography package. Give --scheduler, "
            "or in moipactor's source folder run: pip install '.[dask]'"
        )
    cluster = LocalCluster(
        host="127.0.0.1",
        security=True,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        processes=False,  # the solvers have processes of their own
        n_workers=1,
        threads_per_worker=threads,
        memory_limit=0,
        silence_logs=logging.CRITICAL,
        asynchronous=True,
    )
    try:
        with anyio.CancelScope(shield=True):  # half a cluster cannot be closed
            await cluster
        yield cluster
    finally:
        with anyio.CancelScope(shield=True):
            await cluster.close()


@dataclass
class _Post:
    """A Dask worker's part in the run. A worker that is left out has no slots."""

    slots: int
    route: bytes = b""
    task: Any = None


class _DaskFleet:
    """The nodes on a scheduler's workers."""

    _hub: DaskHub

    def __init__(self, client: Any, options: Options) -> None:
        self._client, self._options = client, options
        self._posts: dict[str, _Post] = {}
        self._failures: dict[str, str] = {}
        self._answered = False
        self._silence = 0

    @property
    def slots(self) -> int:
        return sum(post.slots for post in self._posts.values())

    def may_grow(self) -> bool:
        """Workers may still come, unless the scheduler is lost or those it has are no use."""
        return self._hub.failure is None and (not self._posts or self.slots > 0)

    async def start(self, hub: DaskHub, tasks: TaskGroup) -> None:
        """Take on the workers that are there, and wait until one has joined."""
        self._hub = hub
        tasks.start_soon(self._keep_polling, tasks)
        tasks.start_soon(self._watch_scheduler)
        while not self._answered and hub.failure is None:
            await anyio.sleep(0.005)
        if self._answered and not self._posts:
            log.warning("the Dask scheduler has no workers yet; waiting for some")
        while self.slots and not hub.routes and hub.failure is None:
            await anyio.sleep(0.02)
        if not self.may_grow():
            reasons = "".join(f"\n  {name}: {why}" for name, why in self._failures.items())
            raise MoipactorError(hub.failure or f"no node could be started:{reasons}")

    async def see_off(self) -> None:
        """Give the nodes a moment to end, and withdraw those that have not joined."""
        posts = [post for post in self._posts.values() if post.task is not None]
        with anyio.move_on_after(_EXIT_SECONDS, shield=True):
            for post in posts:
                if post.route in self._hub.joined_at:
                    with suppress(Exception):
                        await post.task
        for post in posts:
            post.task.release()

    async def _keep_polling(self, tasks: TaskGroup) -> None:
        while self._hub.failure is None:
            with suppress(Exception):  # a lost scheduler is reported by the hub, or by its silence
                await self._poll(tasks)
            await anyio.sleep(_POLL_SECONDS)

    async def _watch_scheduler(self) -> None:
        # Turns are counted, not seconds, so that a pause of this process is not held against it.
        while self._silence < _SILENT_POLLS:
            await anyio.sleep(_POLL_SECONDS)
            self._silence += 1
        seconds = _SILENT_POLLS * _POLL_SECONDS
        self._hub.fail(f"the Dask scheduler has not answered for {seconds:g} s")

    async def _poll(self, tasks: TaskGroup) -> None:
        threads: dict[str, int] = await self._client.nthreads()
        self._answered, self._silence = True, 0
        for name in self._posts.keys() - threads.keys():
            post = self._posts.pop(name)
            self._hub.lose(post.route, f"its Dask worker {name} has gone")
            if post.task is not None:
                await post.task.cancel()
        for name in sorted(threads.keys() - self._posts.keys()):
            slots = max(1, threads[name] // self._options.solver_threads)
            if self._options.workers is not None:
                slots = min(slots, self._options.workers - self.slots)
            if slots > 0:
                self._posts[name] = _Post(slots)
                tasks.start_soon(self._keep, name, self._posts[name])

    async def _keep(self, name: str, post: _Post) -> None:
        """Run a node on one worker, again and again if it is lost."""
        retries = Retries()
        while self._posts.get(name) is post:
            post.route = new_route()
            try:
                post.task = self._client.submit(
                    _bootstrap(),
                    moipactor.__version__,
                    (self._hub.name, post.route, post.slots),
                    key=f"moipactor-node-{post.route.hex()}",
                    workers=[name],
                )
                reason = await post.task
            except Exception as error:
                reason = f"its task failed ({error!r})"
            if reason is None or self._posts.get(name) is not post:
                return
            self._hub.lose(post.route, reason)
            if joined_at := self._hub.joined_at.get(post.route):
                retries.joined(joined_at)
            pause = retries.failed()
            if not retries.ever_joined or retries.hopeless:
                log.warning("Dask worker %s is left out: %s", name, reason)
                self._failures[name], post.slots = reason, 0
                return
            await anyio.sleep(pause)


def _bootstrap() -> Callable[..., str | None]:
    """Return the task. A nested function is sent by value, so it runs where moipactor is not."""

    def node(version: str, arguments: tuple[str, bytes, int]) -> str | None:
        try:
            import moipactor

            if moipactor.__version__ != version:
                found = moipactor.__version__
                return f"it has moipactor {found}, and the coordinator has {version}"
            from moipactor.cluster.over_dask import run_node
        except ImportError as error:
            return f"moipactor is not installed there ({error})"
        return run_node(*arguments)

    return node


def run_node(hub_name: str, route: bytes, slots: int) -> str | None:
    """Serve in a Dask task. Return why the node stopped before the run did, if it did."""
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    async def stop_when_unwanted(scope: anyio.CancelScope) -> None:
        # Dask cannot interrupt a task, even when its client has gone or its worker is closing.
        while task.state != "cancelled" and worker.status.name in ("running", "paused"):
            await anyio.sleep(0.1)
        scope.cancel()

    async def join() -> str | None:
        async with background() as tasks:
            tasks.start_soon(stop_when_unwanted, tasks.cancel_scope)
            async with (
                connect(worker.scheduler.address, worker.security) as client,
                open_link(client, hub_name, route, socket.gethostname()) as link,
            ):
                await serve(link, slots)
            return None
        return "Dask has withdrawn its task"

    try:
        # Dask copies its own context into this thread, and sniffio would see a running loop in it.
        return contextvars.Context().run(anyio.run, join)
    except (LinkClosedError, MoipactorError) as error:
        return str(error)
