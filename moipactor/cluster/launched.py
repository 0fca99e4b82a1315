"""The program of a node that the coordinator starts. It serves one connection, then exits.

It reports on standard output, in marked lines of JSON that stand out from whatever a login script
prints: `ready`, then `joined`, then `finished`; or `failed` at any time. After `ready` it reads
one line of orders from standard input. It stops when standard input closes.
"""

import json
import os
import sys
from collections.abc import Callable, Iterable
from dataclasses import astuple, dataclass
from typing import Any

import anyio

import moipactor
from moipactor.cluster.common import NodeError
from moipactor.errors import MoipactorError
from moipactor.options import usable_cores
from moipactor.runtime.node import serve
from moipactor.runtime.process import WorkerProcess
from moipactor.transports.background import background
from moipactor.transports.interface import LinkClosedError
from moipactor.transports.zmq import Endpoint, Ticket, open_link

_MARK = "moipactor-node "


@dataclass(frozen=True)
class Orders:
    address: Endpoint
    ticket: Ticket
    label: str
    slots: int

    def to_line(self) -> bytes:
        return json.dumps(astuple(self)).encode() + b"\n"

    @classmethod
    def from_line(cls, line: bytes) -> "Orders":
        address, ticket, label, slots = json.loads(line)
        return cls(Endpoint(*address), Ticket(*ticket), label, slots)


def read_report(line: str) -> dict[str, Any]:
    """Return the report in a line of a node's output, or nothing if it holds none."""
    try:
        report = json.loads(line.partition(_MARK)[2])
    except ValueError:
        return {}
    return report if isinstance(report, dict) else {}


async def follow(
    orders: Orders, on_join: Callable[[], None], started: Iterable[WorkerProcess] = ()
) -> None:
    """Join a run and serve until it ends, or raise `NodeError`."""
    try:
        async with open_link(orders.address, orders.ticket, orders.label) as link:
            on_join()
            await serve(link, orders.slots, started)
    except (LinkClosedError, MoipactorError) as error:
        raise NodeError(str(error)) from None


async def _follow_while_wanted(orders: Orders, report: Callable[..., None]) -> None:
    async def watch_input() -> None:
        await anyio.wait_readable(sys.stdin.fileno())
        tasks.cancel_scope.cancel()

    async with background() as tasks:
        tasks.start_soon(watch_input)
        await follow(orders, lambda: report("joined"))
        report("finished")


def main() -> int:
    # Children get another standard output, so that the end of this one means the node's end.
    reports = os.dup(1)
    os.dup2(2, 1)

    def report(state: str, **details: object) -> None:
        os.write(reports, f"\n{_MARK}{json.dumps({'state': state, **details})}\n".encode())

    origin = os.environ.get("SSH_CONNECTION", "").partition(" ")[0]
    report("ready", version=moipactor.__version__, cores=usable_cores(), origin=origin)
    if line := sys.stdin.buffer.readline():
        try:
            anyio.run(_follow_while_wanted, Orders.from_line(line), report)
        except NodeError as error:
            report("failed", reason=str(error))
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
