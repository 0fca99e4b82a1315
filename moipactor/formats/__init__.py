"""Model files. A reader takes all of a file or refuses it, naming the line: it skips nothing."""

import os
import re
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from moipactor.errors import InputError
from moipactor.formats.file_draft import FileDraft
from moipactor.formats.lp_writer import lp_text, write_lp
from moipactor.formats.objectives import read_choices, settle_objectives
from moipactor.formats.text import read_text, unpacked_name
from moipactor.model.draft import PlacedError
from moipactor.model.problem import Problem

__all__ = ["lp_text", "read", "write_lp"]

# Each module offers `parse(text) -> FileDraft`, and is imported only when it is needed.
_READERS = {".lp": "lp", ".mps": "mps", ".mop": "mps", ".json": "mathopt"}
_OPENINGS = {
    "mathopt": r"\s*+\{",
    "mps": r"(?:\s|\*.*)*+(?:name|rows|objsense)\b",
    "lp": r"(?:\s|\\.*)*+(?:min|max)",
}


def read(
    path: str | os.PathLike[str],
    *,
    objective: str | Sequence[str] | None = None,
    trailing_rows: bool | None = None,
) -> Problem:
    """Read an LP, MPS, MOP or MathOptFormat file, which may be packed by gzip, bzip2, xz or zip.

    `objective` names the objectives, as in `["min:cost", "max:served"]`. Each is a variable, a row
    or an objective of the file. They replace the file's own, but a single new one joins them.

    `trailing_rows` says whether the last rows are the objectives, with their number as the last
    right-hand side. By default they are in an LP file that has an empty objective and looks so.
    """
    choices, text = read_choices(objective), read_text(path)
    try:
        draft: FileDraft = import_module(f"{__name__}.{_reader(Path(path), text)}").parse(text)
        if not draft.columns:
            raise InputError("the model has no variables")
        draft.warn_of_repeats()
        settle_objectives(draft, choices, trailing_rows)
        return draft.problem()
    except PlacedError as error:
        raise InputError(f"{path}, {error}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _reader(path: Path, text: str) -> str:
    """Choose by how the text opens, since files get renamed; failing that, by the extension."""
    if not text or text.isspace():
        raise InputError("the file is empty")
    for reader, opening in _OPENINGS.items():
        if re.match(opening, text, re.IGNORECASE):
            return reader
    extension = Path(unpacked_name(path.name)).suffix
    if extension not in _READERS:
        raise InputError("this is not an LP, MPS, MOP or MathOptFormat model")
    return _READERS[extension]
