"""When a run's checkpoint is written. A failed write costs a warning, never the run."""

import logging
import time

import anyio

from moipactor.runtime.checkpoint import Checkpoint
from moipactor.runtime.dispatcher import Dispatcher
from moipactor.runtime.ledger import Ledger
from moipactor.terms.findings import Findings
from moipactor.terms.messages import Message, message
from moipactor.terms.space import Point

logger = logging.getLogger(__name__)

SAVE_SECONDS = 1.0
PAUSE_FACTOR = 20
"""A pause is at least this many times the processor time of the save before it."""


@message
class SavedSearch(Message):
    """A checkpoint's state. The first release saved the director's state alone."""

    director: Message
    findings: Findings
    certified: bool


def saved_search(checkpoint: Checkpoint) -> SavedSearch | None:
    state = checkpoint.state
    if state is None or isinstance(state, SavedSearch):
        return state
    return SavedSearch(state, Findings(), certified=False)


class Saver:
    def __init__(self, checkpoint: Checkpoint, dispatcher: Dispatcher, ledger: Ledger) -> None:
        self._ledger = ledger
        self._checkpoint = checkpoint
        self._dispatcher = dispatcher
        self._saved_changes = dispatcher.changes
        self._failing = False

    async def keep_saving(self) -> None:
        cost = 0.0
        while True:
            await anyio.sleep(max(SAVE_SECONDS, PAUSE_FACTOR * cost))
            if self._due():
                started = time.thread_time()
                moment = self._moment()
                cost = time.thread_time() - started
                # The disk may be slow, and the search goes on meanwhile.
                cost += await anyio.to_thread.run_sync(self._write, *moment)

    def save_now(self) -> None:
        if self._due():
            self._write(*self._moment())

    def _due(self) -> bool:
        return self._dispatcher.sound and self._dispatcher.changes != self._saved_changes

    def _moment(self) -> tuple[int, list[Point], Message]:
        dispatcher = self._dispatcher
        state = SavedSearch(dispatcher.director.save(), self._ledger.saved(), dispatcher.certified)
        return dispatcher.changes, list(dispatcher.points), state

    def _write(self, changes: int, points: list[Point], state: Message) -> float:
        started = time.thread_time()
        try:
            self._checkpoint.save(points, state)
        except OSError as error:
            if not self._failing:
                name = self._checkpoint.name
                logger.warning("cannot write the checkpoint %s: %s", name, error.strerror)
            self._failing = True
        else:
            self._saved_changes, self._failing = changes, False
        return time.thread_time() - started
