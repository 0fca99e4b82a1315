"""The messages between the coordinator and a node.

A node says `Hello` and gets a `Welcome`. Then `Assign` and `Told` go out, and `Progress` and
`Stuck` come back, with whatever `Notice`, `Unbounded` or `Refused` a worker gave, until `Stop`.
Between an actor's requests, an `Errand` borrows its slot for the survey and `ErrandDone` answers.
Both sides send a `Heartbeat` on every beat, from the event loop that does their real work.

Silence is counted in the listener's own beats, so a process that was itself suspended or
starved does not blame the other side.
"""

from moipactor.algorithms.protocol import Report, Setup
from moipactor.runtime.work import Load
from moipactor.terms.messages import Message, message
from moipactor.terms.requests import Survey, Surveyed

BEAT_SECONDS = 1.0

NODE_SILENCE = 15
"""The beats after which the coordinator gives up a silent node."""

COORDINATOR_SILENCE = 30
"""The beats after which a node gives up a silent coordinator."""

WELCOME_SILENCE = 300
"""The same before the `Welcome`, which may be large, or wait for other nodes to start."""


@message
class Hello(Message):
    """Its fields never change, so that any two releases can tell that they differ."""

    version: str
    slots: int


@message
class Welcome(Message):
    algorithm: str
    setup: Setup
    load: Load


@message
class Assign(Message):
    actor: int
    slot: int
    job: Message


@message
class Told(Message):
    actor: int
    note: Message


@message
class Progress(Message):
    """An actor's reports from one step, and the cost of the request before that step."""

    actor: int
    reports: tuple[Report, ...]
    solves: int = 0
    ips: int = 0
    seconds: float = 0.0
    certified: bool = True


@message
class Stuck(Message):
    """The actor has ended with its job undone, after every retry. Its slot is free."""

    actor: int
    reason: str


@message
class Errand(Message):
    """Take the slot for this request, and keep it until an errand with none gives it back."""

    slot: int
    request: Survey | None


@message
class ErrandDone(Message):
    slot: int
    outcome: Surveyed
    seconds: float


@message
class Heartbeat(Message):
    pass


@message
class Stop(Message):
    pass
