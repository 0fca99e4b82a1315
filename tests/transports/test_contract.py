"""The promises of `transports/interface.py`, held against every transport."""

import random
from contextlib import asynccontextmanager, closing

import anyio
import pytest

from moipactor.cluster.over_dask import connect
from moipactor.transports import dask, zmq
from moipactor.transports.inproc import InprocHub
from moipactor.transports.interface import Joined, Left, LinkClosedError, Received
from tests.cluster.dask_support import loopback_cluster


@pytest.fixture(scope="module")
def scheduler():
    with loopback_cluster(workers=0) as cluster:
        yield cluster


@pytest.fixture(params=["inproc", "zmq", "dask"])
def star(request):
    """Return an opener of a hub, and of links to it, that fails a test which hangs."""
    cluster = request.getfixturevalue("scheduler") if request.param == "dask" else None

    @asynccontextmanager
    async def over_inproc():
        @asynccontextmanager
        async def join():
            with closing(hub.connect()) as link:
                yield link

        with closing(InprocHub()) as hub:
            yield hub, join

    @asynccontextmanager
    async def over_zmq():
        async with zmq.open_hub() as hub:
            address = hub.listen(zmq.Endpoint("127.0.0.1", 0))
            yield hub, lambda: zmq.open_link(address, hub.ticket, "node")

    @asynccontextmanager
    async def over_dask():
        @asynccontextmanager
        async def join():
            async with (
                connect(cluster.scheduler_address, None) as own_client,
                dask.open_link(own_client, hub.name, dask.new_route(), "node") as link,
            ):
                yield link

        async with connect(cluster.scheduler_address, None) as client, dask.open_hub(client) as hub:
            yield hub, join

    @asynccontextmanager
    async def open_star():
        opener = {"inproc": over_inproc, "zmq": over_zmq, "dask": over_dask}[request.param]
        with anyio.fail_after(60):
            async with opener() as opened:
                yield opened

    return open_star


async def joined(hub):
    event = await hub.receive()
    assert isinstance(event, Joined)
    return event.peer


async def test_payloads_of_any_size_arrive_whole_and_in_order(star):
    rng = random.Random(1)
    payloads = [
        rng.randbytes(size) for size in (0, 1, 2**20 - 1, 2**20, 2**20 + 1, 0, 5 * 2**20, 3)
    ]
    async with star() as (hub, join), join() as link:
        peer = await joined(hub)
        for payload in payloads:
            await link.send(payload)
            await hub.send(peer, payload[::-1])
        for payload in payloads:
            assert await hub.receive() == Received(peer, payload)
            assert await link.receive() == payload[::-1]


async def test_peers_do_not_hear_each_other(star):
    async with star() as (hub, join), join() as first:
        first_name = await joined(hub)
        async with join() as second:
            second_name = await joined(hub)
            for number in range(50):
                await first.send(b"a%d" % number)
                await second.send(b"b%d" % number)
            for _ in range(100):
                event = await hub.receive()
                assert event.peer == (first_name if event.payload[:1] == b"a" else second_name)
                await hub.send(event.peer, event.payload)
            for number in range(50):
                assert await first.receive() == b"a%d" % number
                assert await second.receive() == b"b%d" % number


async def test_a_peer_that_does_not_read_holds_up_nothing_and_loses_nothing(star):
    async with star() as (hub, join), join() as link:
        peer = await joined(hub)
        for number in range(3000):  # beyond ZeroMQ's usual limit on queues
            await hub.send(peer, b"%1000d" % number)
        await link.send(b"still heard")
        assert await hub.receive() == Received(peer, b"still heard")
        assert [int(await link.receive()) for _ in range(3000)] == list(range(3000))


async def test_last_words_come_before_left_and_names_are_not_reused(star):
    names = set()
    async with star() as (hub, join):
        for _ in range(3):
            async with join() as link:
                await link.send(b"last words")
            peer = await joined(hub)
            await hub.send(peer, b"too late")
            assert await hub.receive() == Received(peer, b"last words")
            event = await hub.receive()
            assert event == Left(peer, event.reason)
            assert event.reason
            await hub.send(peer, b"much too late")
            names.add(peer)
    assert len(names) == 3


async def test_a_dropped_peer_is_told_why_and_never_heard_again(star):
    async with star() as (hub, join):
        async with join() as link:
            peer = await joined(hub)
            await link.send(b"read")
            await link.send(b"unread")
            assert await hub.receive() == Received(peer, b"read")
            await hub.send(peer, b"before")
            await hub.drop(peer, "it was silent")
            await hub.drop(peer, "twice")
            await hub.send(peer, b"after")
            assert await link.receive() == b"before"
            for _ in range(2):
                with pytest.raises(LinkClosedError, match="it was silent"):
                    await link.receive()
            with pytest.raises(LinkClosedError):
                await link.send(b"hello?")
        async with join():
            assert await joined(hub) != peer


async def test_a_closing_hub_delivers_what_it_sent_then_ends_the_link(star):
    heard, closed = [], anyio.Event()

    async def node(join):
        async with join() as link:
            await closed.wait()
            heard.append(await link.receive())
            with pytest.raises(LinkClosedError, match="coordinator"):
                await link.receive()

    with anyio.fail_after(60):
        async with anyio.create_task_group() as tasks:
            async with star() as (hub, join):
                tasks.start_soon(node, join)
                await hub.send(await joined(hub), b"stop")
            closed.set()
    assert heard == [b"stop"]


async def test_cancelled_waits_lose_nothing(star):
    async def collect(receive):
        items = []
        while len(items) < 100:
            for seconds in (0, 0.001):
                with anyio.move_on_after(seconds):
                    items.append(await receive())
        return items

    async def talk():
        for number in range(100):
            await link.send(b"%d" % number)
            await hub.send(peer, b"%d" % number)
            await anyio.sleep(0.001 * (number % 3))

    async def listen_at_hub():
        assert [int(event.payload) for event in await collect(hub.receive)] == list(range(100))

    async with star() as (hub, join), join() as link, anyio.create_task_group() as tasks:
        peer = await joined(hub)
        tasks.start_soon(talk)
        tasks.start_soon(listen_at_hub)
        assert [int(payload) for payload in await collect(link.receive)] == list(range(100))


async def test_an_error_in_the_block_comes_out_as_itself(star):
    with pytest.raises(KeyError):
        async with star() as (_, join), join():
            raise KeyError


async def test_dask_leaves_no_queue_on_the_scheduler(scheduler):
    queues = scheduler.scheduler.extensions["queues"].queues
    with anyio.fail_after(60):
        async with (
            connect(scheduler.scheduler_address, None) as client,
            dask.open_hub(client) as hub,
            dask.open_link(client, hub.name, dask.new_route(), "node"),
        ):
            assert sum(name.startswith(hub.name) for name in list(queues)) == 2
        while any(name.startswith(hub.name) for name in list(queues)):
            await anyio.sleep(0.01)
