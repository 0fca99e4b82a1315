"""`moipactor worker`, and the key file that lets it in."""

import json
import socket
import subprocess
import sys
from contextlib import contextmanager

import anyio
import pytest
import zmq

import moipactor
from moipactor.cli import main
from moipactor.cluster import open_cluster
from moipactor.cluster.access import default_key_file, parse_address, publish_key, read_key
from moipactor.cluster.worker import work
from moipactor.errors import InputError, MoipactorError
from moipactor.options import Options
from moipactor.runtime.codec import encode
from moipactor.runtime.wire import Stop
from moipactor.transports.interface import Left
from moipactor.transports.zmq import Endpoint, Ticket, open_hub
from tests.cluster.support import next_event, next_hello, points_of, until


@pytest.fixture
def address():
    """A loopback address at which nothing listens yet."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return Endpoint(*probe.getsockname())


@pytest.fixture
def key_file(tmp_path):
    return tmp_path / "run.key"


def new_ticket():
    return Ticket(*(key.decode() for key in zmq.curve_keypair()))


@contextmanager
def worker(address, key_file):
    command = [sys.executable, "-m", "moipactor", "worker", "--connect", str(address)]
    command += ["--key-file", key_file, "--workers", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


async def exit_of(process):
    await until(lambda: process.poll() is not None)
    return process.returncode, process.stderr.read()


def only_workers(address, key_file):
    return {"transport": "zmq", "workers": 0, "listen": str(address), "key_file": key_file}


async def test_a_worker_that_comes_early_serves_the_whole_run(case, address, key_file):
    with worker(address, key_file) as early:
        assert "trying again" in early.stderr.readline()
        result = await moipactor.solve_async(
            case.problem, solver="scip", time_limit=60, **only_workers(address, key_file)
        )
        status, said = await exit_of(early)
    assert points_of(result) == case.front
    assert status == 0, said
    assert not key_file.exists()


async def test_a_wrong_key_learns_nothing_and_the_run_goes_on(case, address, key_file, caplog):
    options = {"solver": "scip", "time_limit": 60, **only_workers(address, key_file)}
    async with moipactor.stream(case.problem, **options) as run:
        await until(key_file.exists)
        assert key_file.stat().st_mode & 0o777 == 0o600
        ticket = read_key(key_file)

        # The worst case: the stranger knows the coordinator's public key.
        wrong = Ticket(ticket.hub_public, new_ticket().node_secret)
        with zmq.Context() as context, context.socket(zmq.DEALER) as stranger:
            stranger.linger = 0
            stranger.curve_serverkey = ticket.hub_public.encode()
            stranger.curve_publickey, stranger.curve_secretkey = zmq.curve_keypair()
            stranger.connect(f"tcp://{address}")
            stranger.send_multipart([b"H\x01stranger"])
            await until(lambda: "its key is not this run's" in caplog.text)

            wrong_file = key_file.with_name("wrong.key")
            with publish_key(wrong, wrong_file), pytest.raises(MoipactorError, match="refused by"):
                await work(address, wrong_file, 1, patience=0)
            await work(address, key_file, 1, patience=60)
            result = await run.result()
            assert not stranger.poll(0)
    assert points_of(result) == case.front
    assert len(result.stats["actors"]) == 1


async def test_workers_join_leave_and_come_back(address, key_file):
    with anyio.fail_after(90):
        async with open_cluster(Options(**only_workers(address, key_file))) as cluster:
            hub = cluster.hub
            assert cluster.elastic
            with worker(address, key_file) as leaver:
                peer, slots = await next_hello(hub)
                leaver.terminate()
                assert await next_event(hub, Left) == Left(peer, "the node has left")
                assert (slots, (await exit_of(leaver))[0]) == (1, 0)
            with worker(address, key_file) as stayer:
                dropped, _ = await next_hello(hub)
                await hub.drop(dropped, "it was silent")
                again, _ = await next_hello(hub)
                await hub.send(again, encode(Stop()))
                status, said = await exit_of(stayer)
    assert len({peer, dropped, again}) == 3
    assert status == 0
    assert "it was silent" in said


async def test_a_worker_exits_when_the_coordinator_is_gone(address, key_file):
    with worker(address, key_file) as orphan:
        async with open_hub() as hub:
            hub.listen(address)
            with publish_key(hub.ticket, key_file), anyio.fail_after(60):
                await next_hello(hub)
        status, said = await exit_of(orphan)
    assert status == 1
    assert "the coordinator is gone" in said


async def test_a_worker_gives_up_when_nobody_listens(address, key_file):
    with publish_key(new_ticket(), key_file), pytest.raises(MoipactorError, match=str(address)):
        await work(address, key_file, 1, patience=0)


async def test_without_a_key_file_the_home_folder_carries_the_key(address, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    path = tmp_path / ".moipactor" / f"{address.port}.key"
    async with open_cluster(Options(**only_workers(address, None))) as cluster:
        assert read_key(default_key_file(address.port)) == read_key(path) == cluster.hub.ticket
        assert path.parent.stat().st_mode & 0o777 == 0o700
    assert not path.exists()


def test_only_a_key_file_is_ever_replaced(key_file):
    key_file.write_text("Minimize")
    with pytest.raises(InputError, match="not a key file"), publish_key(new_ticket(), key_file):
        pass
    assert key_file.read_text() == "Minimize"

    key_file.unlink()
    earlier, later = publish_key(new_ticket(), key_file), publish_key(new_ticket(), key_file)
    earlier.__enter__()
    first = read_key(key_file)
    with later:
        earlier.__exit__(None, None, None)
        assert read_key(key_file) not in (first, None)
    assert not list(key_file.parent.iterdir())


@pytest.mark.parametrize(
    "content",
    ["", "[]", "[" * 2000, json.dumps({"format": "moipactor-key-1", "hub": "short", "node": 1})],
    ids=range(4),
)
def test_a_damaged_key_file_is_refused(content, key_file):
    key_file.write_text(content)
    with pytest.raises(InputError, match="not a key file"):
        read_key(key_file)


def test_a_key_file_open_to_all_is_refused(key_file):
    with publish_key(new_ticket(), key_file):
        key_file.chmod(0o644)
        with pytest.raises(InputError, match="chmod 600"):
            read_key(key_file)


@pytest.mark.parametrize(
    ("text", "parsed"),
    [
        ("head:5555", ("head", 5555)),
        ("tcp://head.lab:5555", ("head.lab", 5555)),
        ("[::1]:5555", ("::1", 5555)),
        ("head", ("head", 0)),
        (":5555", ("", 5555)),
        ("*:5555", ("", 5555)),
        ("5555", ("", 5555)),
    ],
)
def test_addresses(text, parsed):
    assert parse_address(text, "--listen") == parsed


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--connect", "127.0.0.1"], "a host and a port"),
        (["--connect", "127.0.0.1:1", "--workers", "0"], "--workers must be"),
        (["--connect", "127.0.0.1:1", "--wait", "nan"], "--wait must be"),
        (["--connect", "127.0.0.1:1", "--key-file", "."], "cannot read the key file"),
    ],
)
def test_bad_flags(flags, words, capsys):
    assert main(["worker", *flags]) == 2
    assert words in capsys.readouterr().err
