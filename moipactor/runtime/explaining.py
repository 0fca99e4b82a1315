"""Say why a model is infeasible.

The solves run in a process of their own, so that the time allowed and a stop hold whatever the
solver does. Nothing that goes wrong there changes the verdict: it only leaves it unexplained.
"""

import json
import logging
import os
import pickle
import selectors
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from moipactor.model.inquiry import Inquiry, inquiry_into
from moipactor.model.problem import Problem
from moipactor.result import Result
from moipactor.runtime.process import ONE_THREAD

logger = logging.getLogger(__name__)

MOST_SECONDS = 10.0
_NAMES_IN_A_MESSAGE = 12


def explain(result: Result, problem: Problem, seconds: float, stop: socket.socket) -> None:
    """Give an infeasible result its `conflict`, within `seconds` and until `stop` is readable."""
    inquiry = inquiry_into(problem, result.bound, min(seconds, MOST_SECONDS))
    try:
        *lines, _ = _inquire(inquiry, stop).split(b"\n")
    except OSError:
        logger.debug("the search for a conflict failed", exc_info=True)
        return
    if lines:
        names, minimal = json.loads(lines[-1])
        result.conflict = tuple(names)
        result.message += _in_words(names, minimal)


def _in_words(names: list[str], minimal: bool) -> str:
    if len(names) <= 1:
        return "".join(f": '{name}' cannot hold" for name in names)
    # That variables are not negative is rarely news, and there may be hundreds of them.
    notable = [name for name in names if not name.endswith(" >= 0")]
    shown = (notable if len(names) > _NAMES_IN_A_MESSAGE else names)[:_NAMES_IN_A_MESSAGE]
    listed = ", ".join(f"'{name}'" for name in shown)
    if more := len(names) - len(shown):
        kind = " of the form 'x >= 0'" if shown == notable else ""
        listed += f" and {more:,} more{kind} (the result's conflict has them all)"
    doubt = "" if minimal else "; there was no time to see if each is needed"
    return f": these cannot all hold: {listed}{doubt}"


def _inquire(inquiry: Inquiry, stop: socket.socket) -> bytes:
    """Return what the search for a conflict prints before it ends or is ended."""
    deadline = time.monotonic() + inquiry.seconds
    search_path = os.pathsep.join(str(entry) or os.curdir for entry in sys.path)
    with (
        selectors.DefaultSelector() as selector,
        subprocess.Popen(
            [sys.executable, "-P", "-m", "moipactor.solvers.conflict"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | ONE_THREAD | {"PYTHONPATH": search_path},
            start_new_session=True,
        ) as process,
        ThreadPoolExecutor(1) as thread,
    ):
        try:
            selector.register(stop, selectors.EVENT_READ)
            exchange = thread.submit(process.communicate, pickle.dumps(inquiry))
            while not (exchange.done() or time.monotonic() > deadline or selector.select(0.01)):
                pass
        finally:
            process.kill()
        return exchange.result()[0]
