"""What the user sees on standard error: log lines, the progress line and the summary.

On a terminal, progress is one line that is redrawn below the log. Elsewhere it is a plain line
now and then. A standard error that is closed never ends a run.
"""

from __future__ import annotations

import logging
import math
import os
import sys
from collections import deque
from contextlib import suppress
from typing import TYPE_CHECKING

from moipactor.runtime.watching import found_so_far
from moipactor.terms.wording import at_most, counted, percent, plans_counted

if TYPE_CHECKING:
    from moipactor.result import Result
    from moipactor.runtime.background import Run

FIRST_PLAIN_SECONDS = 5.0
LONGEST_PLAIN_GAP = 60.0

_ERASE_LINE = "\r\x1b[K"


class Console(logging.Handler):
    """Standard error, shared by the log and a live line."""

    def __init__(self) -> None:
        super().__init__()
        terminal = sys.stderr is not None and sys.stderr.isatty()
        self.is_live = terminal and os.environ.get("TERM") != "dumb"
        self._line = ""
        self._next_plain = FIRST_PLAIN_SECONDS

    def emit(self, record: logging.LogRecord) -> None:
        self.say(("warning: " if record.levelno >= logging.WARNING else "") + self.format(record))

    def say(self, text: str) -> None:
        self._write(f"{_ERASE_LINE if self._line else ''}{text}\n{self._line}")

    def report_progress(self, line: str, seconds: float) -> None:
        if self.is_live:
            self.show(line)
        elif seconds >= self._next_plain:
            self.say(line)
            self._next_plain = seconds + min(seconds, LONGEST_PLAIN_GAP)

    def show(self, line: str) -> None:
        """Replace the live line. An empty one removes it."""
        with suppress(OSError):
            line = line[: (os.get_terminal_size(2).columns or 80) - 1]
        if line != self._line:
            self._line = line
            self._write(_ERASE_LINE + line)

    def _write(self, text: str) -> None:
        if sys.stderr is not None:
            with suppress(OSError):
                sys.stderr.write(text)
                sys.stderr.flush()


class ProgressLine:
    def __init__(self, console: Console) -> None:
        self._console = console
        self._recent: deque[tuple[float, int]] = deque([(0.0, 0)], maxlen=50)

    def update(self, run: Run) -> None:
        seconds, counts = run.seconds, run.counts
        if counts is None:
            line = f"setting up, {_duration(seconds)}"
        else:
            then, solves_then = self._recent[0]
            rate = (counts.solves - solves_then) / (seconds - then)
            self._recent.append((seconds, counts.solves))
            regions = counted(counts.open_regions, "open region")
            speed = f"{rate:,.0f}" if rate >= 10 else f"{rate:.1f}"
            line = f"{found_so_far(counts)}, {regions}, {speed} solves/s, {_duration(seconds)}"
        self._console.report_progress(line, seconds)


def summary(result: Result) -> str:
    stats = result.stats
    if result.status in ("infeasible", "unbounded"):
        return result.message
    found = plans_counted(len(result), sum(point.proven for point in result))
    line = f"{result.status}: {found} in {_duration(stats['seconds'])}"
    if stats["solves"]:
        line += f" ({counted(stats['solves'], 'solve')}, {counted(stats['workers'], 'worker')})"
    remarks = [result.message]
    if result.status == "partial" and result.plans is not result and len(result) > 1:
        share = stats["open_share"]
        amount = f"about {share:.0%}" if share >= 0.01 else "under 1%"
        remarks.append(f"{amount} of the box around these points is still open")
    if len(result.plans) > len(result):
        remarks.append(f"{counted(len(result.plans), 'plan')} found, with {_quality(result)}")
        remarks.append("write them with -o FILE.plans.csv, or search for plans with --gap 0")
    elif result.status != "complete" and len(result):
        remarks.append(_quality(result))
    if result.within is not None:
        remarks.append("certified" if result.certified else "proofs rest on a solver's tolerances")
    return "; ".join([line, *filter(None, remarks)])


def _quality(result: Result) -> str:
    if result.within is None or result.gap is None:
        return "no proven gap"
    pairs = zip(result.objective_names, result.within, strict=True)
    amounts = ", ".join(f"{name} {at_most(amount)}" for name, amount in pairs)
    gap = f"a proven gap of {percent(result.gap)}" if result.gap < math.inf else "a proven bound"
    return f"{gap} (within {amounts})"


def _duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
