"""The outputs of a run, chosen by the file's ending.

A new output is a module with `write(front, file)` and a line in `OUTPUTS`. It is imported only
when it is used, so checking a path loads no plotting library.
"""

from __future__ import annotations

import os
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from moipactor.errors import InputError
from moipactor.reports import destination, extras
from moipactor.reports.csv_file import csv_text

if TYPE_CHECKING:
    from moipactor.model.front import Front

__all__ = ["OUTPUTS", "check_output", "csv_text", "write"]


class OutputFormat(NamedTuple):
    module: str
    library: str | None = None


OUTPUTS = {
    ".csv": OutputFormat("csv_file"),
    ".solutions.csv": OutputFormat("solutions_file"),
    ".plans.csv": OutputFormat("plans_file"),
    ".json": OutputFormat("json_file"),
    ".out": OutputFormat("aira_file"),
    ".html": OutputFormat("html_file", library="plotly"),
    ".png": OutputFormat("png_file", library="matplotlib"),
}


def check_output(path: str | os.PathLike[str]) -> None:
    """Raise InputError if a result could not be saved at `path`. Change nothing there."""
    _output_for(path)
    destination.check(path)


def write(front: Front, path: str | os.PathLike[str]) -> None:
    """Save `front` at `path`, whole or not at all."""
    module = import_module(f"{__name__}.{_output_for(path).module}")
    with destination.replacing(path) as file:
        module.write(front, file)


def _output_for(path: str | os.PathLike[str]) -> OutputFormat:
    # The dot in front lets a file called just "solutions.csv" count as that ending.
    name = "." + os.path.basename(path).lower()
    endings = [ending for ending in OUTPUTS if name.endswith(ending) and name.count(".") > 1]
    if not endings:
        if os.path.isdir(path):
            raise InputError(f"cannot write {path}: it is a directory")
        raise InputError(f"cannot write {path}: the name must end in one of {', '.join(OUTPUTS)}")
    output = OUTPUTS[max(endings, key=len)]
    if output.library:
        extras.require(output.library, extra="report", purpose=f"writing {path}")
    return output
