"""What the ways of starting nodes have in common."""

import logging
import random
import time
from collections.abc import Callable
from dataclasses import dataclass

from moipactor.transports.interface import Hub

log = logging.getLogger("moipactor.cluster")


@dataclass(frozen=True)
class RemoteCluster:
    """A hub, and the number of slots expected at the start."""

    hub: Hub
    slots: int
    expects_nodes: Callable[[], bool]

    @property
    def elastic(self) -> bool:
        """Whether a node may yet join or come back, so that having none is no failure."""
        return self.expects_nodes()


class NodeError(Exception):
    """A node did not start, or has stopped. The message is the reason.

    `attempts` is how many starts a node deserves that fails so before it has ever joined.
    """

    def __init__(self, reason: str, attempts: int = 1) -> None:
        super().__init__(reason)
        self.attempts = attempts


class Retries:
    """Paces the attempts to bring one node back, and tells when that is pointless."""

    _STEADY_SECONDS = 30
    _MOST_BRIEF_LIVES = 5
    _LONGEST_PAUSE = 30

    def __init__(self) -> None:
        self._joined_at: float | None = None
        self.failures = 0
        self._brief_lives = 0
        self.ever_joined = False

    def joined(self, at: float | None = None) -> None:
        self._joined_at = time.monotonic() if at is None else at
        self.ever_joined = True

    def failed(self) -> float:
        """Count the end of an attempt, and return the seconds to wait before the next."""
        if self._joined_at is not None:
            steady = time.monotonic() - self._joined_at > self._STEADY_SECONDS
            self._brief_lives = 0 if steady else self._brief_lives + 1
            self.failures = self._brief_lives
        self._joined_at = None
        self.failures += 1
        pause = min(0.125 * (1 << min(self.failures, 10)), self._LONGEST_PAUSE)
        return pause * random.uniform(0.5, 1)  # nodes that failed together must not return together

    @property
    def hopeless(self) -> bool:
        """Whether the node keeps joining only to be lost again at once."""
        return self._brief_lives >= self._MOST_BRIEF_LIVES
