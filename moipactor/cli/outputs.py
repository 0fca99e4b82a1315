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
        _print(csv_text(result))
    return written


def _print(text: str) -> None:
    if sys.stdout is None:
        raise MoipactorError("standard output is closed; name a file with -o")
    try:
        try:
            sys.stdout.write(text)
        except UnicodeEncodeError:  # the locale cannot spell an objective's name
            sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise MoipactorError(f"cannot write to standard output: {error.strerror}") from error
