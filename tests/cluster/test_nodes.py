"""Nodes that the coordinator starts: directly, or through a stand-in for ssh."""

import logging
import shlex
import subprocess
import sys
from contextlib import asynccontextmanager
from itertools import accumulate
from unittest.mock import patch

import anyio
import psutil
import pytest

import moipactor
from moipactor.cluster import launch, open_cluster, over_zmq
from moipactor.cluster.common import Retries
from moipactor.errors import InputError, MoipactorError
from moipactor.options import Options
from moipactor.transports.interface import Left
from tests.cluster.support import (
    is_gone,
    listening_addresses,
    next_event,
    next_hello,
    points_of,
    until,
)


@pytest.fixture
def hosts(tmp_path, ssh, python_with_moipactor):
    """Return a writer of a host list, in which PYTHON stands for a Python that will do."""

    def write(text):
        python = f"python={shlex.quote(str(python_with_moipactor))}"
        (tmp_path / "hosts.txt").write_text(text.replace("PYTHON", python))
        return tmp_path / "hosts.txt"

    return write


@asynccontextmanager
async def cluster_of(nodes=None, **options):
    with anyio.fail_after(90):
        async with open_cluster(Options(transport="zmq", nodes=nodes, **options)) as cluster:
            yield cluster


def node_process(ssh, host):
    return psutil.Process(int(ssh.with_suffix(f".{host}.pid").read_text()))


@pytest.mark.parametrize("algorithm", ["zones", "spread"])
def test_every_kind_of_node_serves_one_run(algorithm, case, hosts):
    nodes = hosts("localhost slots=1\nlocalhost slots=1 PYTHON\nfar slots=1 PYTHON\nrefusing\n")
    before = set(psutil.Process().children(recursive=True))
    result = moipactor.solve(
        case.problem, transport="zmq", nodes=nodes, algorithm=algorithm, solver="scip"
    )
    assert points_of(result) == case.front
    assert set(psutil.Process().children(recursive=True)) <= before


def test_a_remote_node_can_do_all_the_work(case, hosts):
    nodes = hosts("far slots=1 PYTHON")
    result = moipactor.solve(case.problem, transport="zmq", nodes=nodes, solver="scip")
    assert points_of(result) == case.front
    assert [actor["node"] for actor in result.stats["actors"]] == ["far#1"]


async def test_alone_it_has_local_slots_and_listens_on_loopback():
    before = listening_addresses()
    async with cluster_of(workers=2) as cluster:
        assert cluster.slots == (await next_hello(cluster.hub))[1] == 2
        assert [address.ip for address in listening_addresses() - before] == ["127.0.0.1"]
    assert listening_addresses() <= before


async def test_keys_reach_a_node_by_its_input_alone(ssh, hosts, caplog):
    caplog.set_level(logging.DEBUG)
    async with cluster_of(hosts("ada@far slots=1 port=2222 PYTHON")) as cluster:
        node = node_process(ssh, "far")
        arguments = ssh.with_suffix(".arguments").read_text()
        visible = [arguments, *node.cmdline(), *node.environ().values()]
    for key in vars(cluster.hub.ticket).values():
        assert not any(key in text for text in [*visible, caplog.text])
    assert arguments.splitlines()[-7:-1] == ["-p", "2222", "-l", "ada", "--", "far"]
    assert "HostKey" not in arguments
    assert is_gone(node)


async def test_each_host_that_fails_is_named_with_its_reason(hosts, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    bare = tmp_path / "bare"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", bare], check=True)
    lines_and_reasons = {
        "refusing": "refusing: ssh: connect to host refusing port 22: Connection refused",
        f"bare python={bare}/bin/python": f"bare: moipactor is not installed for {bare}/bin/python",
        "empty python=/no/python": "empty: Python cannot be started",
        "localhost python=/no/python": "localhost: cannot run /no/python",
        "old": "old: it has moipactor 0.0.1",
        "unknown-origin PYTHON": "Give --listen",
    }
    with pytest.raises(MoipactorError, match="no node could be started") as failure:
        async with cluster_of(hosts("\n".join(lines_and_reasons))):
            pass
    for reason in lines_and_reasons.values():
        assert reason in str(failure.value)


async def test_a_silent_host_is_left_out_and_the_rest_go_on(ssh, hosts, caplog, monkeypatch):
    monkeypatch.setattr(launch, "START_SECONDS", 0.2)
    async with cluster_of(hosts("silent slots=5\nlocalhost slots=1")) as cluster:
        assert cluster.slots == 1
    assert "node silent is left out: no answer in 0.2 s" in caplog.text


async def test_cancelling_the_start_leaves_nothing(ssh, hosts):
    async def start():
        async with cluster_of(hosts("silent")):
            pass

    pid = ssh.with_suffix(".silent.pid")
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(start)
        await until(lambda: pid.exists() and pid.read_text())
        process = node_process(ssh, "silent")
        tasks.cancel_scope.cancel()
    assert is_gone(process)


async def test_a_node_that_is_killed_or_dropped_comes_back_as_a_new_peer(ssh, hosts, monkeypatch):
    async with cluster_of(hosts("far slots=1 PYTHON")) as cluster:
        first, _ = await next_hello(cluster.hub)
        node_process(ssh, "far").kill()
        second, _ = await next_hello(cluster.hub)
        assert not cluster.hub.seconds_alone
        await until(lambda: len(cluster.hub.routes) == 1)
        await cluster.hub.drop(second, "it was silent")
        assert cluster.elastic
        with monkeypatch.context() as patch:
            patch.setattr(over_zmq, "PATIENCE_SECONDS", 0)
            assert not cluster.elastic
        third, _ = await next_hello(cluster.hub)
    assert len({first, second, third}) == 3


async def test_a_node_that_is_lost_again_and_again_is_given_up(caplog, monkeypatch):
    monkeypatch.setattr(Retries, "_LONGEST_PAUSE", 0)
    async with cluster_of(workers=1) as cluster:
        for _ in range(5):
            assert cluster.elastic
            await cluster.hub.drop((await next_hello(cluster.hub))[0], "it is broken")
        await until(lambda: not cluster.elastic)
    assert "node localhost is left out: the connection was ended: it is broken" in caplog.text


async def test_a_frozen_node_does_not_hold_up_the_end(ssh, hosts):
    """Nor is it polled: asyncio prints a warning about a child that it did not reap itself."""
    polled, poll = [], subprocess.Popen.poll
    with patch.object(subprocess.Popen, "poll", lambda it: polled.append(it.pid) or poll(it)):
        async with cluster_of(hosts("far slots=1 PYTHON")):
            node = node_process(ssh, "far")
            node.suspend()
    assert is_gone(node)
    assert node.pid not in polled


async def test_nodes_exit_when_the_coordinator_is_killed(ssh, hosts):
    program = (
        "import anyio, sys\n"
        "from moipactor.cluster import open_cluster\n"
        "from moipactor.options import Options\n"
        "async def main():\n"
        "    async with open_cluster(Options(transport='zmq', nodes=sys.argv[1])):\n"
        "        print(flush=True)\n"
        "        await anyio.sleep(60)\n"
        "anyio.run(main)\n"
    )
    command = [sys.executable, "-c", program, hosts("far slots=1 PYTHON")]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as coordinator:
        assert coordinator.stdout.readline()
        node = node_process(ssh, "far")
        await until(node.children)
        family = [node, *node.children()]
        coordinator.kill()
    await until(lambda: all(map(is_gone, family)))


async def test_a_node_that_is_told_to_go_has_left(ssh, hosts):
    async with cluster_of(hosts("far slots=1 PYTHON")) as cluster:
        peer, _ = await next_hello(cluster.hub)
        node_process(ssh, "far").terminate()
        assert (await next_event(cluster.hub, Left)).peer == peer


@pytest.mark.parametrize(
    "listen", ["", "127.0.0.1:70000", "a b:1", "tcp://127.0.0.1:x", "::1:5", "a..b:1", "a" * 64]
)
async def test_a_bad_address_is_refused(listen):
    with pytest.raises(InputError, match="is not an address"):
        async with cluster_of(listen=listen):
            pass


async def test_a_port_in_use_is_refused(tmp_path):
    async with await anyio.create_tcp_listener(local_host="127.0.0.1") as taken:
        port = taken.extra(anyio.abc.SocketAttribute.local_port)
        with pytest.raises(InputError, match=f"cannot listen on 127.0.0.1:{port}: .*in use"):
            async with cluster_of(listen=f"127.0.0.1:{port}"):
                pass


def test_no_transport_is_imported_before_it_is_asked_for():
    program = (
        "import sys, moipactor.cluster, moipactor.cli.worker\n"
        "assert not {'zmq', 'dask', 'distributed'} & set(sys.modules)\n"
        "import moipactor.cluster.over_zmq\n"
        "assert not {'dask', 'distributed'} & set(sys.modules)\n"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


async def test_a_server_that_hangs_up_is_tried_again_but_a_refused_login_is_not(ssh, hosts):
    async with cluster_of(hosts("busy slots=1 PYTHON\nlocked")) as cluster:
        assert (await next_hello(cluster.hub))[0] == "busy#1"
    assert ssh.with_suffix(".locked").read_text() == "x\n"


async def test_one_server_never_gets_ten_logins_at_once(ssh, hosts):
    with pytest.raises(MoipactorError, match="no node could be started"):
        async with cluster_of(hosts("slow\n" * 20)):
            pass
    steps = [1 if word == "in" else -1 for word in ssh.with_suffix(".slow").read_text().split()]
    assert (len(steps), max(accumulate(steps)) < 10) == (40, True)
