"""What the ZeroMQ hub does with clients that it should not trust."""

import dataclasses
import logging
from contextlib import asynccontextmanager, contextmanager, suppress

import anyio
import pytest
import zmq
from anyio.abc import SocketAttribute

from moipactor.transports import framing
from moipactor.transports.background import background
from moipactor.transports.interface import Joined, Left, LinkClosedError, Received
from moipactor.transports.zmq import AbsentError, Endpoint, open_hub, open_link

HELLO = b"H\x01bare"


@asynccontextmanager
async def listening():
    with anyio.fail_after(60):
        async with open_hub() as hub:
            yield hub, hub.listen(Endpoint("127.0.0.1", 0))


@contextmanager
def bare_client(address, ticket=None, **options):
    """A DEALER that follows none of the framing's rules."""
    with zmq.Context() as context, context.socket(zmq.DEALER) as dealer:
        dealer.linger = 0
        if ticket:
            dealer.curve_serverkey = ticket.hub_public.encode()
            dealer.curve_secretkey = ticket.node_secret.encode()
            dealer.curve_publickey = zmq.curve_public(ticket.node_secret.encode())
        for name, value in options.items():
            setattr(dealer, name, value)
        with dealer.get_monitor_socket(zmq.EVENT_DISCONNECTED) as hang_ups:
            dealer.connect(f"tcp://{address}")
            yield dealer, hang_ups
            dealer.disable_monitor()


async def next_frame(socket):
    while not socket.poll(0):
        await anyio.sleep(0.005)
    return socket.recv()


async def assert_next_is_an_honest_node(hub, address):
    async with open_link(address, hub.ticket, "honest") as link:
        event = await hub.receive()
        assert event == Joined(event.peer)
        assert event.peer.startswith("honest")
        await link.send(b"work")
        assert await hub.receive() == Received(event.peer, b"work")


@pytest.mark.parametrize(("key", "half"), [("hub_public", 0), ("node_secret", 1)])
async def test_a_wrong_key_is_refused(key, half, caplog):
    caplog.set_level(logging.DEBUG)
    async with listening() as (hub, address):
        wrong = dataclasses.replace(hub.ticket, **{key: zmq.curve_keypair()[half].decode()})
        with pytest.raises(framing.RefusedError, match="key"):
            async with open_link(address, wrong, "stranger"):
                pass
        await assert_next_is_an_honest_node(hub, address)
    assert ("refused a client at 127.0.0.1" in caplog.text) == (key == "node_secret")
    assert hub.ticket.node_secret not in caplog.text + repr(hub.ticket)


@pytest.mark.parametrize("options", [{}, {"plain_username": b"a", "plain_password": b"b"}])
async def test_a_client_without_encryption_is_refused_even_on_loopback(options):
    async with listening() as (hub, address):
        with bare_client(address, **options) as (dealer, hang_ups):
            with suppress(zmq.Again):
                dealer.send(HELLO, zmq.NOBLOCK)
            await next_frame(hang_ups)
            assert not dealer.poll(0)
        await assert_next_is_an_honest_node(hub, address)


async def test_the_wire_shows_nothing_of_a_payload():
    secret, seen = b"minimise the secret cost " * 4, bytearray()

    async def copy(source, sink):
        with suppress(anyio.BrokenResourceError):
            async for data in source:
                seen.extend(data)
                await sink.send(data)

    async def relay(near):
        async with near, await anyio.connect_tcp(*address) as far, background() as tasks:
            tasks.start_soon(copy, far, near)
            await copy(near, far)

    async with (
        listening() as (hub, address),
        await anyio.create_tcp_listener(local_host="127.0.0.1") as listener,
        background() as tasks,
    ):
        tasks.start_soon(listener.serve, relay)
        tap = Endpoint(*listener.extra(SocketAttribute.local_address))
        async with open_link(tap, hub.ticket, "node") as link:
            await hub.send((await hub.receive()).peer, secret)
            assert await link.receive() == secret
    assert b"CURVE" in seen
    assert b"secret" not in seen


@pytest.mark.parametrize(
    ("first", "words"),
    [
        ([b"H\x02newer"], "transport version 2, the coordinator version 1"),
        ([b"\x80\x04pickle"], "malformed"),
        ([b""], "malformed"),
        ([HELLO, b"two parts"], "malformed"),
    ],
)
async def test_a_bad_greeting_is_explained_on_both_sides(first, words, caplog):
    async with listening() as (hub, address):
        with bare_client(address, hub.ticket) as (dealer, _):
            dealer.send_multipart(first)
            dealer.send(HELLO)
            assert words in (await next_frame(dealer)).decode()
        await assert_next_is_an_honest_node(hub, address)
    assert words in caplog.text


@pytest.mark.parametrize(
    ("frames", "words"),
    [
        ([b"?"], "malformed"),
        ([HELLO], "malformed"),
        ([b"M" + bytes(600)] * 2, "more than 1,000 bytes"),
        ([b"L" + bytes(2 * framing.LARGEST_BODY)], "connection closed"),
        ([b"Cbye\n\x1b[2J"], "bye??[2J"),
    ],
)
async def test_a_peer_that_breaks_the_rules_leaves_alone(frames, words, monkeypatch):
    monkeypatch.setattr(framing, "LARGEST_PAYLOAD", 1000)
    async with listening() as (hub, address):
        with bare_client(address, hub.ticket) as (dealer, _):
            dealer.send(HELLO)
            peer = (await hub.receive()).peer
            for frame in frames:
                dealer.send(frame)
            event = await hub.receive()
            assert event == Left(peer, event.reason)
            assert words in event.reason
        await assert_next_is_an_honest_node(hub, address)


async def test_a_peer_that_vanishes_has_left():
    async with listening() as (hub, address):
        with bare_client(address, hub.ticket) as (dealer, _):
            dealer.send(HELLO)
            peer = (await hub.receive()).peer
        assert await hub.receive() == Left(peer, "its connection closed")


async def test_too_large_a_payload_ends_the_connection(monkeypatch):
    monkeypatch.setattr(framing, "LARGEST_PAYLOAD", 1000)
    async with listening() as (hub, address), open_link(address, hub.ticket, "node") as link:
        await hub.send((await hub.receive()).peer, bytes(1001))
        assert isinstance(await hub.receive(), Left)
        with pytest.raises(LinkClosedError, match="1,000 bytes"):
            await link.receive()


async def test_a_closed_port_is_named():
    async with listening() as (hub, address):
        pass
    with pytest.raises(AbsentError, match=str(address)):
        async with open_link(address, hub.ticket, "node"):
            pass
