"""What an algorithm is, and the messages that every algorithm shares.

An algorithm has one `Director`, beside the collector of points, and any number of `Searcher`
actors, each with a solver process of its own. All objectives are minimised and all objective
values are integers. Bounds are inclusive.

What a driver (the runtime, or the simulator) promises:

- An actor's reports reach the director once and in order, until the actor is done or lost.
  After that nothing more is heard from it, and its number is never used again.
- The points in a `Reaction` are stored before its tells are sent, and a checkpoint holds the
  points and `Director.save()` of one moment.
- A tell may be late, repeated, out of order or lost. It can save work but never be needed.
- A request is answered by a proven outcome, or the run ends as partial. Searchers meet no
  solver failures.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from moipactor.terms.messages import Message, message
from moipactor.terms.requests import Outcome, Request
from moipactor.terms.space import Part, Point, Vector


@message
class Setup(Message):
    """What an algorithm is told of a run.

    Points below `lower` are not wanted; an algorithm may skip them or leave them to be filtered.
    `lower` and `resolution` come together only on one and the same objective, so that an unwanted
    point never stands in for a wanted one.
    `workers` is the number of slots expected at the start; more or fewer may turn up.
    A run that `is_saved` has a checkpoint, so its jobs should show progress every few seconds.
    """

    objectives: int
    workers: int
    lower: Vector
    resolution: Vector
    permutations: tuple[Vector, ...] = ()
    is_saved: bool = False


@message
class Tally(Message):
    """What only a searcher can count, since its last report."""

    cache_hits: int = 0
    bounds_sent: int = 0
    bounds_adopted: int = 0


@message
class Report(Message):
    """From a searcher to the director. With `done`, the searcher ends and its slot is free."""

    note: Message
    done: bool = False
    tally: Tally = Tally()


@dataclass(frozen=True)
class Tell:
    """From the director to one running searcher."""

    actor: int
    note: Message


@dataclass(frozen=True)
class Reaction:
    """Points now proven non-dominated (repeats are harmless), and tells to send.

    `plans` are checked solutions that may yet be dominated.
    """

    points: Sequence[Point] = ()
    tells: Sequence[Tell] = ()
    plans: Sequence[Point] = ()


@dataclass(frozen=True)
class Step:
    """A searcher's move: send the reports, then solve the request.

    There is no request exactly when the last report is `done`.
    """

    reports: Sequence[Report] = ()
    request: Request | None = None


class Searcher(Protocol):
    """One actor, working on one job."""

    def step(self, outcome: Outcome | None) -> Step:
        """Take the outcome of the last request (None at the start) and make the next move."""

    def hear(self, note: Message) -> None:
        """Take a tell. It may come while a request is being solved."""


class Director(Protocol):
    """Hands out jobs, relays bounds, and knows at every moment what is left to do."""

    def assign(self, actor: int) -> Message | None:
        """Return the job for a new actor on a free slot, or None if there is none just now.

        Free slots are offered again after every `hear` and `lose`.
        """

    def on_idle(self, slots: int) -> Sequence[Tell]:
        """Learn, after each round of offers, how many slots stayed free (perhaps none)."""

    def hear(self, actor: int, report: Report) -> Reaction:
        """Take a running actor's report."""

    def lose(self, actor: int) -> None:
        """Take back the job of an actor that died, as of its last report."""

    @property
    def finished(self) -> bool:
        """Whether the front is complete. Actors that still run are then stopped."""

    @property
    def open_regions(self) -> int:
        """A cheap count of the pieces left, for the progress line."""

    def open_parts(self) -> Sequence[Part]:
        """Return parts that hold every non-dominated point not yet given in a `Reaction`."""

    def save(self) -> Message:
        """Return the state from which a new director goes on, as if all actors were lost."""


@dataclass(frozen=True)
class Algorithm:
    """The two halves of an algorithm. Its module offers it as `ALGORITHM`.

    `director(setup, saved)` raises `InputError` for a set-up that it cannot handle.
    """

    director: Callable[[Setup, Any], Director]
    searcher: Callable[[Setup, Any], Searcher]
