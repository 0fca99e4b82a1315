"""`moipactor worker`: lend this machine's cores to a run on another."""

import argparse
import math
from pathlib import Path

from moipactor.cli.signals import stop_signals
from moipactor.errors import InputError, require_posix
from moipactor.options import MOST_WORKERS, usable_cores


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--connect",
        required=True,
        metavar="ADDRESS",
        help="HOST:PORT of a run started with --transport zmq --listen",
    )
    parser.add_argument(
        "--key-file",
        type=Path,
        metavar="FILE",
        help="the key file that the run writes (default: ~/.moipactor/PORT.key)",
    )
    parser.add_argument(
        "--workers",
        "--slots",
        type=int,
        metavar="N",
        help="solver processes on this node (default: every usable core)",
    )
    parser.add_argument(
        "--wait",
        type=float,
        default=60,
        metavar="SECONDS",
        help="how long to keep trying to join, at the start or when cut off (default: 60)",
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="print errors only")


def execute(args: argparse.Namespace) -> int:
    import anyio

    from moipactor.cluster.access import default_key_file, parse_address
    from moipactor.cluster.worker import work
    from moipactor.transports.background import background

    require_posix()
    address = parse_address(args.connect, "--connect")
    if not address.host or not address.port:
        raise InputError(
            f"--connect needs a host and a port, as in head:5555, not {args.connect!r}"
        )
    slots = usable_cores() if args.workers is None else args.workers
    if not 1 <= slots <= MOST_WORKERS:
        raise InputError(f"--workers must be a whole number from 1 to {MOST_WORKERS}, not {slots}")
    if math.isnan(args.wait) or args.wait < 0:
        raise InputError(f"--wait must be a number of seconds, not {args.wait:g}")
    key_file = args.key_file or default_key_file(address.port)

    async def leave_on_signal(scope: anyio.CancelScope) -> None:
        with anyio.open_signal_receiver(*stop_signals()) as signals:
            await anext(signals)
        scope.cancel()

    async def work_until_stopped() -> None:
        async with background() as tasks:
            tasks.start_soon(leave_on_signal, tasks.cancel_scope)
            await work(address, key_file, slots, args.wait)

    anyio.run(work_until_stopped)
    return 0
