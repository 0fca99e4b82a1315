"""The director of AIRA, SPREAD and CLUSTER: the paper's Algorithm 2.

Each actor searches the whole problem under a permutation of its own, so the front is complete as
soon as any one of them ends. Bounds pass through here, after the points behind them, and only to
the peers whose permutations let them use those bounds.

Permutations are handed out in order, and that of a lost actor goes to the next free worker.
Workers beyond the last permutation stand by; permutations beyond the last worker wait for one.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice

from moipactor.algorithms.position import Position, adopt, agreement, open_part, start
from moipactor.algorithms.protocol import Reaction, Report, Setup, Tell
from moipactor.algorithms.recursion import Recurse, Recursed
from moipactor.terms.messages import Message, message
from moipactor.terms.space import Part, Vector


@message
class SavedPositions(Message):
    finished: bool
    positions: tuple[Position, ...]


class SharingDirector:
    """A `Director` with one actor for each of `orders`, which may be too many to list."""

    def __init__(self, setup: Setup, saved: SavedPositions | None, orders: Iterable[Vector]):
        saved = saved or SavedPositions(finished=False, positions=())
        self._setup = setup
        self._later_orders = iter(orders)
        self._orders = list(islice(self._later_orders, max(1, setup.workers)))
        self._positions = {position.order: position for position in saved.positions}
        self._running: dict[int, Vector] = {}
        self.finished = saved.finished

    def assign(self, actor: int) -> Recurse | None:
        if len(self._running) == len(self._orders):
            self._orders.extend(islice(self._later_orders, 1))
        if self.finished or len(self._running) == len(self._orders):
            return None
        taken = set(self._running.values())
        order = next(order for order in self._orders if order not in taken)
        self._running[actor] = order
        shared = [agreement(order, other) + 1 for other in self._orders if other != order]
        return Recurse(self._best_position(order), max(shared, default=0))

    def on_idle(self, slots: int) -> Sequence[Tell]:
        return ()

    def hear(self, actor: int, report: Report) -> Reaction:
        note = report.note
        assert isinstance(note, Recursed)
        points = [note.point] if note.point else []
        if report.done:
            del self._running[actor]
            self.finished = True
            return Reaction(points)
        position = self._positions[note.position.order] = note.position
        tells = []
        for peer, order in self._running.items():
            usable = agreement(order, position.order) + 1
            if peer != actor and note.unmoved < usable:
                tells.append(Tell(peer, replace(position, levels=position.levels[:usable])))
        return Reaction(points, tells)

    def lose(self, actor: int) -> None:
        del self._running[actor]

    @property
    def open_regions(self) -> int:
        return 0 if self.finished else max(1, len(self._running))

    def open_parts(self) -> Sequence[Part]:
        return [] if self.finished else [open_part(self._best_position(self._orders[0]))]

    def save(self) -> SavedPositions:
        return SavedPositions(self.finished, tuple(self._positions.values()))

    def _best_position(self, order: Vector) -> Position:
        """Return where a search in this order stands, given all that has been reported."""
        position = self._positions.get(order) or start(order, len(order), self._setup.lower)
        for peer in self._positions.values():
            position, _ = adopt(position, peer)
        return position
