"""Writes a run's result to its files, or to standard output."""

from __future__ import annotations

import os
import sys
from typing import TYPE_CHECKING

from moipactor.cli.progress import Console
from moipactor.errors import MoipactorError

if TYPE_CHECKING:
    from moipactor.result import Result


def write_outputs(result: Result, paths: list[str], console: Console, quiet: bool) -> bool:
    """Write each output, and say whether all went well. If not, print the front instead."""
    from moipactor.reports import csv_text

    written = True
    for path in paths:
        if _would_lose_data(result, path):
            console.say(f"{path} is left as it was, because the search had not begun")
            continue
        # A large front takes a while, and silence would invite the second Ctrl-C that loses it.
        if console.is_live and not quiet:
            console.show(f"search ended; writing {path}")
        try:
            result.save(path)
        except Exception as error:
            reason = error if isinstance(error, MoipactorError) else f"cannot write {path}: {error}"
            console.say(f"moipactor: error: {reason}; the front goes to standard output instead")
            written = False
    console.show("")
    if (not paths or not written) and result.objective_names:
        sys.stdout.write(csv_text(result))
    return written


def _would_lose_data(result: Result, path: str) -> bool:
    """Whether a run that was stopped before its search began would replace a file's contents."""
    began = result.status != "partial" or result.stats.get("workers") or len(result.plans)
    return not began and os.path.isfile(path) and os.path.getsize(path) > 0
