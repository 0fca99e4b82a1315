"""The fields of a line in an MPS file."""

import re
from math import copysign, inf, isinf, isnan

from moipactor.formats.faults import shown
from moipactor.model.rational import INFINITE

_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))


class LineError(Exception):
    """What is wrong with the line being read."""


def fixed_fields(line: str) -> list[str]:
    if not line.startswith(" "):
        return line.split()
    fields = [line[start:end].strip() for start, end in _FIXED_FIELDS]
    if "".join(fields).replace(" ", "") != line.replace(" ", ""):
        raise LineError("this line is not in fixed columns")
    return [field for field in fields if field]


def ascii_fields(line: str) -> list[str]:
    return re.findall(r"\S+", line, re.ASCII)


def number(word: str) -> float:
    try:
        value = float(word)
    except ValueError:
        try:  # Fortran writes 1.5D+2.
            value = float(word.lower().replace("d", "e").replace("\u2212", "-"))
        except ValueError:
            hint = "; decimals take a point" if "," in word else ""
            raise LineError(f"expected a number, but found {shown(word)}{hint}") from None
    if isnan(value) or "_" in word:
        raise LineError(f"expected a number, but found {shown(word)}")
    return value if -INFINITE < value < INFINITE else copysign(inf, value)


def finite(word: str) -> float:
    if isinf(value := number(word)):
        raise LineError(f"{shown(word)} is beyond the safe range; use larger units")
    return value
