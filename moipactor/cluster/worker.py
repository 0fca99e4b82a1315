"""A node that joins a run by itself, as a scheduler's jobs do.

It may start before the coordinator. If it is cut off or dropped, it joins again as a new peer. It
gives up when the coordinator's host says that nobody is listening, or after a time without a word.
"""

import socket
import time
from pathlib import Path

import anyio

from moipactor.cluster.access import read_key
from moipactor.cluster.common import Retries, log
from moipactor.errors import MoipactorError
from moipactor.runtime.node import serve
from moipactor.transports.framing import RefusedError
from moipactor.transports.interface import LinkClosedError
from moipactor.transports.zmq import AbsentError, Endpoint, open_link

_LONGEST_PAUSE = 2


async def work(address: Endpoint, key_file: Path, slots: int, patience: float) -> None:
    """Serve a run until it ends, or raise `MoipactorError`."""
    retries, last_reason = Retries(), ""
    deadline = time.monotonic() + patience
    while True:
        joined = False
        ticket = read_key(key_file)
        try:
            if ticket is None:
                raise AbsentError(f"no run has written the key file {key_file}")
            async with open_link(address, ticket, socket.gethostname()) as link:
                joined = True
                retries.joined()
                log.info("joined the run at %s with %d slot%s", address, slots, "s" * (slots > 1))
                await serve(link, slots)
            log.info("the run has ended")
            return
        except (LinkClosedError, MoipactorError) as error:
            failure = error

        if joined:
            deadline = time.monotonic() + patience
        elif isinstance(failure, AbsentError) and retries.ever_joined:
            raise MoipactorError(f"the coordinator is gone: {failure}")
        elif isinstance(failure, RefusedError):
            # A coordinator listens a moment before it replaces an earlier run's key file.
            await anyio.sleep(min(1, patience))
            if read_key(key_file) == ticket:
                raise MoipactorError(str(failure))
            continue
        pause = min(retries.failed(), _LONGEST_PAUSE)
        if retries.hopeless or time.monotonic() + pause > deadline:
            raise MoipactorError(str(failure))
        if str(failure) != last_reason:
            log.warning("%s; trying again for up to %g s", failure, patience)
        last_reason = str(failure)
        await anyio.sleep(pause)
