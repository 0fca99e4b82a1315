"""Starting one node, and following it until it stops.

A node in another process is `python -m moipactor.cluster.launched`, started directly or through
ssh; that module describes the exchange. Keys go only down its standard input. When that closes,
the node exits, so it does not outlive a coordinator that is killed.
"""

import os
import re
import shlex
import signal
import subprocess
import sys
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import (
    AbstractAsyncContextManager,
    AsyncExitStack,
    asynccontextmanager,
    nullcontext,
    suppress,
)
from os.path import expanduser
from typing import Any, Protocol

import anyio
from anyio.abc import ByteReceiveStream, Process

import moipactor
from moipactor.cluster import launched
from moipactor.cluster.common import NodeError, log
from moipactor.cluster.hosts import Host
from moipactor.cluster.launched import Orders
from moipactor.options import usable_cores
from moipactor.runtime.process import WorkerProcess
from moipactor.transports.background import background

CONNECT_SECONDS = 8
START_SECONDS = 20
_EXIT_SECONDS = 0.7
_LONGEST_LINE = 4096

LOGINS_AT_ONCE = 8
"""For each server. By default, sshd drops some connections once ten have yet to log in."""

_ATTEMPTS_AFTER = {
    # A busy server or jump host hangs up. A refused login is never repeated: that gets one banned.
    r"exchange_identification|Connection (closed|reset)": 8,
    r"Connection refused|Temporary failure in name resolution": 3,
}
_SSH_FAILED = 255

_SSH_OPTIONS = (
    "BatchMode=yes",  # fail with a reason rather than prompt
    f"ConnectTimeout={CONNECT_SECONDS}",
    "ServerAliveInterval=5",  # a cut link must end the session, so that the node is started anew
    "ServerAliveCountMax=6",
    "RemoteCommand=none",
    "ClearAllForwardings=yes",  # a host may repeat, and its forwarded ports would collide
)


class WaitingNode(Protocol):
    """A node that is waiting for its orders."""

    cores: int
    origin: str
    """This machine's IP address, as the node sees it."""

    async def run(self, orders: Orders, on_join: Callable[[], None]) -> None:
        """Serve until the run ends, or raise `NodeError`."""


def launch(
    host: Host, spare: list[WorkerProcess], logins: anyio.Semaphore
) -> AbstractAsyncContextManager[WaitingNode]:
    """Start a node, or raise `NodeError`. Leaving the block stops it.

    One of `logins` is held until the node has answered.
    """
    if host.is_local and host.python is None:
        return nullcontext(_NodeHere(spare))
    return _launch_process(host, logins)


def ssh_command(host: Host) -> list[str]:
    if host.python is None:
        choice = f'p={shlex.quote(sys.executable)}; [ -x "$p" ] || p=python3'
    elif host.python.startswith("~/"):
        choice = f'p="$HOME"/{shlex.quote(host.python[2:])}'
    else:
        choice = f"p={shlex.quote(host.python)}"
    # A safe path keeps the files in the home folder from being imported.
    script = f'{choice}; export PYTHONSAFEPATH=1; exec "$p" -m {launched.__name__}'
    command = ["ssh", "-T"]
    for option in _SSH_OPTIONS:
        command += ["-o", option]
    if host.port is not None:
        command += ["-p", str(host.port)]
    if host.user is not None:
        command += ["-l", host.user]
    # The login shell need not be a POSIX one.
    return [*command, "--", host.name, f"exec sh -c {shlex.quote(script)}"]


class _NodeHere:
    """A node in the coordinator's process, which saves starting an interpreter."""

    origin = "127.0.0.1"

    def __init__(self, spare: list[WorkerProcess]) -> None:
        self.cores = usable_cores()
        self._spare = spare

    async def run(self, orders: Orders, on_join: Callable[[], None]) -> None:
        # The workers are taken lazily: if the node never joins, they stay with their owner.
        taken = (self._spare.pop() for _ in range(orders.slots) if self._spare)
        await launched.follow(orders, on_join, taken)


class _NodeProcess:
    """A node behind the pipes of a child process."""

    cores = 1
    origin = "127.0.0.1"

    def __init__(self, host: Host, process: Process) -> None:
        assert process.stdout is not None
        self._host, self._process = host, process
        self._output = _Lines(process.stdout)
        self._complaints: deque[str] = deque(maxlen=20)
        self._silent = anyio.Event()

    async def collect_complaints(self) -> None:
        assert self._process.stderr is not None
        lines = _Lines(self._process.stderr)
        while (line := await lines.next()) is not None:
            log.debug("%s: %s", self._host, line)
            if line and not line.startswith("Warning: Permanently added"):
                self._complaints.append(line)
        self._silent.set()

    async def check(self) -> None:
        with anyio.move_on_after(START_SECONDS):
            ready = await self._expect("ready")
            if ready.get("version") != moipactor.__version__:
                raise NodeError(
                    f"it has moipactor {ready.get('version')}, "
                    f"and the coordinator has {moipactor.__version__}"
                )
            self.cores = ready["cores"]
            if not self._host.is_local:
                self.origin = ready["origin"]
            self._complaints.clear()
            return
        last_words = f" ({self._complaints[-1]})" if self._complaints else ""
        raise NodeError(f"no answer in {START_SECONDS} s{last_words}")

    async def run(self, orders: Orders, on_join: Callable[[], None]) -> None:
        assert self._process.stdin is not None
        with suppress(anyio.BrokenResourceError, OSError):  # its output says why
            await self._process.stdin.send(orders.to_line())
        await self._expect("joined")
        on_join()
        await self._expect("finished")

    async def stop(self) -> None:
        assert self._process.stdin is not None
        with anyio.move_on_after(_EXIT_SECONDS, shield=True):
            with suppress(anyio.BrokenResourceError, OSError):
                await self._process.stdin.aclose()
            await self._process.wait()
        if self._process.returncode is None:
            # `Process.kill` first polls, and asyncio warns if that reaps the child before it does.
            with suppress(ProcessLookupError, PermissionError):
                os.kill(self._process.pid, signal.SIGKILL)
        with anyio.move_on_after(_EXIT_SECONDS, shield=True):
            await self._process.aclose()

    async def _expect(self, state: str) -> dict[str, Any]:
        while (line := await self._output.next()) is not None:
            report = launched.read_report(line)
            if report.get("state") == state:
                return report
            if report.get("state") == "failed":
                raise NodeError(str(report.get("reason")))
        with anyio.move_on_after(_EXIT_SECONDS):
            await self._process.wait()
            await self._silent.wait()
        raise NodeError(self._why_it_ended(), self._attempts_deserved())

    def _attempts_deserved(self) -> int:
        said = "\n".join(self._complaints) if self._process.returncode == _SSH_FAILED else ""
        found = (count for sign, count in _ATTEMPTS_AFTER.items() if re.search(sign, said))
        return max(found, default=1)

    def _why_it_ended(self) -> str:
        status = self._process.returncode
        last_words = self._complaints[-1] if self._complaints else ""
        if "No module named 'moipactor'" in last_words or "named moipactor" in last_words:
            python = last_words.partition(": ")[0]
            return f"moipactor is not installed for {python}. Install it, or give python=PATH"
        if status in (126, 127):
            return f"Python cannot be started ({last_words}). Give python=PATH"
        if last_words:
            return last_words
        if status is not None and status < 0:
            return f"it was killed by signal {-status}"
        return "its process ended" + (f" with status {status}" if status else "")


class _Lines:
    """Reads printable lines, and cuts those that are too long."""

    def __init__(self, stream: ByteReceiveStream) -> None:
        self._stream = stream
        self._buffer = b""

    async def next(self) -> str | None:
        while b"\n" not in self._buffer:
            try:
                self._buffer = self._buffer[-_LONGEST_LINE:] + await self._stream.receive()
            except (anyio.EndOfStream, anyio.ClosedResourceError, anyio.BrokenResourceError):
                if not self._buffer:
                    return None
                break
        line, _, self._buffer = self._buffer.partition(b"\n")
        return "".join(filter(str.isprintable, line.decode(errors="replace"))).strip()


@asynccontextmanager
async def _launch_process(host: Host, logins: anyio.Semaphore) -> AsyncIterator[WaitingNode]:
    async with AsyncExitStack() as stack:
        async with logins:
            node = _NodeProcess(host, await _open_process(host))
            stack.push_async_callback(node.stop)
            tasks = await stack.enter_async_context(background())
            tasks.start_soon(node.collect_complaints)
            await node.check()
        yield node


async def _open_process(host: Host) -> Process:
    if host.is_local:
        command = [expanduser(host.python or sys.executable), "-m", launched.__name__]
    else:
        command = ssh_command(host)
    try:
        # In a session of its own, it is spared the Ctrl-C that is meant for the coordinator.
        return await anyio.open_process(command, stdin=subprocess.PIPE, start_new_session=True)
    except OSError as error:
        raise NodeError(f"cannot run {command[0]}: {error.strerror}") from None
