"""Nodes on other machines: starting them, keeping them going, and stopping them.

Neither ZeroMQ nor Dask is imported until a run asks for it.
"""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from importlib import import_module

import anyio.to_thread

from moipactor.cluster.common import RemoteCluster
from moipactor.errors import InputError
from moipactor.options import Options
from moipactor.runtime.process import WorkerProcess, close_all

__all__ = ["open_cluster"]


@asynccontextmanager
async def open_cluster(
    options: Options, started: Sequence[WorkerProcess] = ()
) -> AsyncIterator[RemoteCluster]:
    """Open the hub of the `zmq` or `dask` transport and start its nodes. Leaving stops them.

    Nodes in this process take over the workers that are already `started`.
    """
    spare = list(started)
    try:
        if options.transport == "dask":
            await _import_dask()
            from moipactor.cluster import over_dask

            nodes = over_dask.open_nodes(options)
        else:
            from moipactor.cluster import over_zmq

            nodes = over_zmq.open_nodes(options, spare)
        async with nodes as cluster:
            yield cluster
    finally:
        close_all(spare)


async def _import_dask() -> None:
    try:
        # This takes long enough to hold up the caller's event loop.
        await anyio.to_thread.run_sync(import_module, "distributed", abandon_on_cancel=True)
    except ImportError as error:
        raise InputError(
            f"--transport dask needs the dask extra ({error}). "
            "In moipactor's source folder, run: pip install '.[dask]'"
        ) from None
