"""What the caller of `solve` sees while it waits, and what is left if it is interrupted."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from moipactor.errors import MoipactorError
from moipactor.runtime.background import Counts, Run
from moipactor.terms.wording import percent, plans_counted

_REDRAW_SECONDS = 0.2


def found_so_far(counts: Counts) -> str:
    gap = f", gap {percent(counts.gap)}" if counts.gap < math.inf else ""
    return plans_counted(counts.plans, counts.points) + gap


@contextmanager
def progress_bar(run: Run, time_limit: float) -> Iterator[None]:
    """Draw a live bar on standard error. The run must be done when the block ends.

    The bar is the share of the time limit that is used or, without one, a guess.
    """
    from tqdm import tqdm

    ended = threading.Event()

    def keep_drawing() -> None:
        while not ended.wait(_REDRAW_SECONDS):
            counts = run.counts
            if time_limit < math.inf:
                bar.n = min(run.seconds / time_limit, 1)
            elif counts:
                bar.n = _guessed_share(counts)
            bar.set_description_str(found_so_far(counts) if counts else "setting up")

    with tqdm(desc="setting up", total=1, bar_format="|{bar:20}| {elapsed}, {desc}") as bar:
        drawing = threading.Thread(target=keep_drawing, name="moipactor progress", daemon=True)
        drawing.start()
        try:
            yield
        finally:
            ended.set()
            drawing.join()
            if headline := _headline(run):
                bar.n = bar.n if run.result().status == "partial" else 1
                bar.set_description_str(headline, refresh=False)


def _guessed_share(counts: Counts) -> float:
    """Nothing tells how much work is left. Half is for a gap down to 1%, and half for proofs."""
    closeness = math.log(min(max(counts.gap, 0.01), 1), 0.01)
    proven = counts.points / (max(counts.plans, counts.points) + counts.open_regions + 1)
    return (closeness + proven) / 2


@contextmanager
def keeping_points(run: Run) -> Iterator[None]:
    """Give a `KeyboardInterrupt` that leaves the block the `result` of the run that it ended."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        if headline := _headline(run):
            vars(interrupt)["result"] = run.result()
            interrupt.add_note(
                f"This exception's `result` holds what was found ({headline}). "
                "At a prompt or in a notebook: import sys; result = sys.last_value.result"
            )
        raise


def _headline(run: Run) -> str | None:
    if run.done:
        from moipactor.reports.captions import headline

        with suppress(MoipactorError):
            return headline(run.result())
    return None
