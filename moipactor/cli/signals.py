"""Signals that stop a run. The first asks for its result; a later one insists."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from moipactor.cli import INTERRUPTED

INSISTENCE_SECONDS = 2.0
"""A second signal this long after the first ends the process at once."""


def stop_signals() -> list[signal.Signals]:
    """Return the signals that ask for a stop. Under `nohup`, a hang-up is not one of them."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    return numbers


@contextmanager
def stopping_on_signals(stop: Callable[[], None]) -> Iterator[None]:
    from moipactor.reports.destination import discard_drafts

    first: list[float] = []

    def on_signal(number: int, frame: object) -> None:
        first.append(time.monotonic())
        if first[-1] - first[0] > INSISTENCE_SECONDS:
            discard_drafts()
            os._exit(INTERRUPTED)
        stop()

    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = stop_signals() if in_main_thread else []
    previous = {number: signal.signal(number, on_signal) for number in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
