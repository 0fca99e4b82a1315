"""The front as CSV: a header of objective names, then one row for each point.

A name from a model never becomes a formula in a spreadsheet.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, BinaryIO

from moipactor.reports.decimals import decimal_text

if TYPE_CHECKING:  # the command line imports this before it takes signals, so NumPy must wait
    from moipactor.model.front import Front

# In many countries a spreadsheet also starts a new cell at a semicolon or a tab.
_FORMULA_START = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]|^$')


def csv_text(front: Front) -> str:
    rows = [",".join(map(decimal_text, point.exact)) for point in front]
    return "\n".join([header(front.objective_names), *rows, ""])


def write(front: Front, file: BinaryIO) -> None:
    file.write(csv_text(front).encode())


def header(names: Iterable[str]) -> str:
    return ",".join(map(_cell, names))


def _cell(name: str) -> str:
    text = _FORMULA_START.sub(r"\1'", name.encode(errors="backslashreplace").decode())
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
