"""The async shell around a `Dispatcher`: it talks to the nodes and says why the search ended.

A node that is silent, malformed or of another version is dropped with a log line, its jobs go
to others, and the run goes on. One task does all the sending, so messages keep their order.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import anyio

from moipactor import __version__
from moipactor.options import MOST_WORKERS
from moipactor.runtime import wire
from moipactor.runtime.codec import MalformedError, decode, encode
from moipactor.runtime.dispatcher import Dispatcher
from moipactor.runtime.overseer import Overseer
from moipactor.runtime.wire import ErrandDone, Heartbeat, Hello, Progress, Stop, Stuck, Welcome
from moipactor.runtime.work import Notice, Refused, Unbounded
from moipactor.terms.messages import Message
from moipactor.transports.interface import Event, Hub, Joined, Left, Received

logger = logging.getLogger(__name__)

TICK_SECONDS = 0.05


class Cluster(Protocol):
    """A hub, the slots expected at the start, and whether nodes may still join."""

    @property
    def hub(self) -> Hub: ...

    @property
    def slots(self) -> int: ...

    @property
    def elastic(self) -> bool: ...


@dataclass(frozen=True)
class Finished:
    pass


@dataclass(frozen=True)
class Satisfied:
    """The plans are as good as was asked, though the exact search is not finished."""


@dataclass(frozen=True)
class Unfinished:
    reason: str


Ending = Finished | Satisfied | Unfinished | Unbounded | Refused


class Coordinator:
    """Runs one search. It calls `on_points` whenever the dispatcher has new points."""

    def __init__(
        self,
        cluster: Cluster,
        dispatcher: Dispatcher,
        welcome: Welcome,
        on_points: Callable[[], None],
        overseer: Overseer | None = None,
    ) -> None:
        self._overseer = overseer
        self._cluster = cluster
        self._dispatcher = dispatcher
        self._welcome = welcome
        self._on_points = on_points
        self._silence: dict[str, int] = {}
        self._nodes: set[str] = set()
        self._noticed: set[str] = set()
        self._beats_alone = 0
        self._last_loss = "none joined"
        self._ending: Ending | None = None

    async def run(self) -> Ending:
        """Search to an ending. Even when cancelled, tell the nodes to stop."""
        hub, dispatcher = self._cluster.hub, self._dispatcher
        next_beat = anyio.current_time() + wire.BEAT_SECONDS
        next_tick = anyio.current_time()
        try:
            while self._ending is None:
                event = None
                if anyio.current_time() < next_beat:
                    with anyio.CancelScope(deadline=min(next_beat, next_tick)):
                        event = await hub.receive()
                known = len(dispatcher.points)
                if event is not None:
                    await self._handle(event)
                elif anyio.current_time() >= next_beat:
                    await self._beat()
                    next_beat = anyio.current_time() + wire.BEAT_SECONDS
                if len(dispatcher.points) > known:
                    self._on_points()
                self._ending = self._ending or self._conclusion()
                if self._ending is None and anyio.current_time() >= next_tick:
                    self._tick()
                    next_tick = anyio.current_time() + TICK_SECONDS
                while dispatcher.outbox and self._ending is None:
                    peer, message = dispatcher.outbox.popleft()
                    await hub.send(peer, encode(message))
            return self._ending
        except Exception:
            dispatcher.sound = False
            raise
        finally:
            with anyio.move_on_after(0.5, shield=True):
                for peer in self._silence:
                    await hub.send(peer, encode(Stop()))

    def _conclusion(self) -> Ending | None:
        if self._dispatcher.director.finished:
            return Finished()
        if self._dispatcher.stalled and not (self._overseer and self._overseer.can_go_on):
            return Unfinished(self._dispatcher.failure or "internal error: the search stalled")
        if self._beats_alone >= 2:
            return Unfinished(f"no node is left ({self._last_loss})")
        return None

    def _tick(self) -> None:
        if self._overseer is not None:
            self._overseer.tick()
            if self._overseer.is_satisfied():
                self._ending = Satisfied()

    async def _beat(self) -> None:
        for peer in list(self._silence):
            self._silence[peer] += 1
            if self._silence[peer] > wire.NODE_SILENCE:
                await self._drop(peer, f"silent for {wire.NODE_SILENCE * wire.BEAT_SECONDS:g} s")
            else:
                self._dispatcher.outbox.append((peer, Heartbeat()))
        alone = not self._silence and not self._cluster.elastic
        self._beats_alone = self._beats_alone + 1 if alone else 0

    async def _handle(self, event: Event) -> None:
        match event:
            case Received(peer, payload) if peer in self._silence:
                self._silence[peer] = 0
                try:
                    await self._hear(peer, decode(payload))
                except MalformedError as error:
                    await self._drop(peer, str(error))
            case Joined(peer):
                self._silence[peer] = 0
            case Left(peer, reason) if peer in self._silence:
                self._forget("lost", peer, reason)

    async def _hear(self, peer: str, message: Message) -> None:
        if peer not in self._nodes:
            self._admit(peer, message)
            return
        match message:
            case Progress():
                self._dispatcher.progress(peer, message)
                if message.reports:
                    self._dispatcher.offer()
            case ErrandDone() if self._overseer is not None:
                self._overseer.hear(peer, message)
            case Heartbeat():
                pass
            case Stuck():
                self._dispatcher.stuck(peer, message)
                if self._dispatcher.is_broken(peer):
                    await self._drop(peer, message.reason)
                else:
                    self._notice(logging.WARNING, f"a region stays open: {message.reason}")
                    self._dispatcher.offer()
            case Notice(text):
                self._notice(logging.INFO, text)
            case Unbounded(objective) if 0 <= objective < self._welcome.setup.objectives:
                self._ending = message
            case Refused():
                self._ending = message
            case _:
                raise MalformedError(f"unexpected message {type(message).__name__}")

    def _admit(self, peer: str, hello: Message) -> None:
        if not isinstance(hello, Hello):
            raise MalformedError(f"expected Hello, got {type(hello).__name__}")
        if hello.version != __version__:
            raise MalformedError(
                f"version mismatch: the node runs moipactor {hello.version!r:.40}, "
                f"the coordinator {__version__!r}"
            )
        if not 1 <= hello.slots <= MOST_WORKERS:
            raise MalformedError(f"it offers {hello.slots} slots")
        logger.debug("node %s joined with %d slots", peer, hello.slots)
        self._nodes.add(peer)
        self._dispatcher.outbox.append((peer, self._welcome))
        self._dispatcher.join(peer, hello.slots)
        if self._overseer is not None:
            self._overseer.tick()
        self._dispatcher.offer()

    async def _drop(self, peer: str, reason: str) -> None:
        self._forget("dropped", peer, reason)
        await self._cluster.hub.drop(peer, reason)

    def _forget(self, verb: str, peer: str, reason: str) -> None:
        del self._silence[peer]
        self._nodes.discard(peer)
        self._last_loss = f"{peer}: {reason}"
        jobs = self._dispatcher.leave(peer)
        redoing = f"; redoing {jobs} job{'s' * (jobs > 1)}" if jobs else ""
        logger.warning("%s node %s: %s%s", verb, peer, reason, redoing)
        self._dispatcher.offer()

    def _notice(self, level: int, text: str) -> None:
        """Log a line once, however many workers have it to say."""
        logger.log(logging.DEBUG if text in self._noticed else level, "%s", text)
        self._noticed.add(text)
