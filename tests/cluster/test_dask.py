"""Runs on real Dask clusters, all bound to loopback."""

import signal
import socket
import subprocess
import sys
from contextvars import ContextVar

import anyio
import anyio.to_thread
import distributed.utils
import psutil
import pytest
from distributed import Client

import moipactor
from moipactor.cluster import open_cluster, over_dask
from moipactor.errors import InputError, MoipactorError
from moipactor.options import Options
from moipactor.transports.interface import Left
from tests.cluster.dask_support import loopback_cluster
from tests.cluster.support import listening_addresses, next_event, next_hello, points_of, until


@pytest.fixture(autouse=True)
def no_outside_probe(monkeypatch):
    """Dask can look for this machine's address by aiming a socket at a public one."""
    aims = []

    def find_address(host, port, family):
        aims.append(host)
        return "127.0.0.1"

    monkeypatch.setattr(distributed.utils, "_get_ip", find_address)
    yield
    assert set(aims) <= {"127.0.0.1"}


def over(cluster, **options):
    return open_cluster(Options(transport="dask", scheduler=cluster.scheduler_address, **options))


def test_an_existing_cluster_by_address_and_by_client(case):
    with loopback_cluster(2, processes=True) as cluster, Client(cluster) as client:
        for algorithm, scheduler in (("zones", cluster.scheduler_address), ("spread", client)):
            result = moipactor.solve(
                case.problem,
                transport="dask",
                scheduler=scheduler,
                algorithm=algorithm,
                solver="scip",
                time_limit=60,
            )
            assert points_of(result) == case.front
        assert client.gather(client.map(abs, [-1, -2])) == [1, 2]


def test_without_a_scheduler_a_temporary_cluster_serves(case):
    result = moipactor.solve(case.problem, transport="dask", workers=1, solver="scip")
    assert points_of(result) == case.front


async def test_the_temporary_cluster_is_private_and_goes_away():
    before = listening_addresses()
    with anyio.fail_after(60):
        async with over_dask._temporary_cluster(1) as cluster:
            assert cluster.scheduler_address.startswith("tls://127.0.0.1:")
            assert {address.ip for address in listening_addresses() - before} == {"127.0.0.1"}
    assert listening_addresses() <= before


async def test_workers_may_come_late_die_and_be_dropped(caplog):
    with loopback_cluster(0, processes=True) as dask, anyio.fail_after(90):
        async with over(dask) as cluster:
            assert cluster.elastic
            assert "no workers yet" in caplog.text
            await anyio.to_thread.run_sync(dask.scale, 1)
            first, slots = await next_hello(cluster.hub)
            await cluster.hub.drop(first, "it was silent")
            second, _ = await next_hello(cluster.hub)

            (nanny,) = dask.workers.values()
            psutil.Process(nanny.pid).kill()
            assert (await next_event(cluster.hub, Left)).peer == second
            third, _ = await next_hello(cluster.hub)
    assert slots == 1
    assert len({first, second, third}) == 3


async def test_workers_caps_the_slots():
    with loopback_cluster(3) as dask, anyio.fail_after(60):
        async with over(dask, workers=2) as cluster:
            assert cluster.slots == 2
        await until(lambda: not dask.scheduler.tasks)


async def test_a_node_frees_its_thread_when_its_coordinator_vanishes():
    with loopback_cluster(1) as dask, anyio.fail_after(60):
        (worker,) = dask.workers.values()
        async with over_dask.connect(dask.scheduler_address, None) as client:
            task = client.submit(over_dask.run_node, "no-such-hub", b"route", 1)
            await until(lambda: worker.state.executing)
            state = worker.state.tasks[task.key]
        with anyio.fail_after(20):  # sooner than the node would give up by itself
            await until(lambda: state not in worker.state.executing)


async def test_a_worker_without_moipactor_is_named():
    def hide_moipactor():
        import sys

        sys.modules["moipactor"] = None

    with (
        loopback_cluster(1, processes=True) as dask,
        Client(dask, set_as_default=False) as client,
        anyio.fail_after(60),
    ):
        (name,) = await anyio.to_thread.run_sync(client.run, hide_moipactor)
        with pytest.raises(MoipactorError, match=f"{name}: moipactor is not installed there"):
            async with over(dask):
                pass


async def test_a_lost_scheduler_ends_the_wait_for_nodes():
    with loopback_cluster(0) as dask, anyio.fail_after(60):
        async with over(dask) as cluster:
            await anyio.to_thread.run_sync(dask.close)
            await until(lambda: not cluster.elastic)


def test_a_scheduler_that_is_not_there_is_named(case, monkeypatch):
    monkeypatch.setattr(over_dask, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(MoipactorError, match=f"cannot reach the Dask scheduler at {address}"):
            moipactor.solve(case.problem, transport="dask", scheduler=address)


@pytest.mark.parametrize("scheduler", ["", 8786, "nonsense://127.0.0.1:1", "tcp://127.0.0.1:x"])
def test_a_bad_scheduler_is_refused(scheduler, case):
    with pytest.raises(InputError, match=r"^scheduler "):
        moipactor.solve(case.problem, transport="dask", scheduler=scheduler)


def test_a_missing_extra_is_explained(case, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install '\.\[dask\]'"):
        moipactor.solve(case.problem, transport="dask")


def test_a_node_runs_where_sniffio_is_installed(case, monkeypatch):
    """Dask's worker copies the context in which anyio has told sniffio of a running loop."""
    library = ContextVar("library", default=None)
    run = anyio.run

    def run_unless_told_of_a_loop(*arguments):
        if library.get() is not None:
            raise RuntimeError("Already running asyncio in this thread")
        token = library.set("asyncio")
        try:
            return run(*arguments)
        finally:
            library.reset(token)

    monkeypatch.setattr(anyio, "run", run_unless_told_of_a_loop)
    result = moipactor.solve(case.problem, transport="dask", workers=1, solver="scip")
    assert points_of(result) == case.front


@pytest.mark.parametrize("moment", ["before", "during"])
async def test_a_frozen_scheduler_is_given_up(moment, monkeypatch):
    monkeypatch.setattr(over_dask, "CONNECT_SECONDS", 0.5 if moment == "before" else 8)
    monkeypatch.setattr(over_dask, "_POLL_SECONDS", 0.02)
    program = (
        "from tests.cluster.dask_support import loopback_cluster\n"
        "cluster = loopback_cluster(0)\n"
        "print(cluster.scheduler_address, flush=True)\n"
        "input()\n"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as scheduler:
        try:
            options = Options(transport="dask", scheduler=scheduler.stdout.readline().strip())
            with anyio.fail_after(30):
                if moment == "before":
                    scheduler.send_signal(signal.SIGSTOP)
                    with pytest.raises(MoipactorError, match="cannot reach the Dask scheduler"):
                        async with open_cluster(options):
                            pass
                else:
                    async with open_cluster(options) as cluster:
                        scheduler.send_signal(signal.SIGSTOP)
                        await until(lambda: not cluster.elastic)
                        assert "has not answered" in cluster.hub.failure
        finally:
            scheduler.kill()
