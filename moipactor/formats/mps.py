"""The MPS format and its multi-objective form, MOP, in which every `N` row is an objective.

Fields are separated by blanks. Only if that reading fails is the old layout in fixed columns
tried, where names may contain blanks.
"""

from collections.abc import Callable
from contextlib import suppress
from math import copysign, inf, isinf, isnan

from moipactor.formats.draft import Draft, FormatError, Objective, limit_fault, shown, unsupported
from moipactor.model.rational import INFINITE, exact_sum

_UNSUPPORTED = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), "quadratic terms"),
    **dict.fromkeys(("SOS", "SETS"), "SOS constraints"),
    "CSECTION": "cone constraints",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear terms",
    "SCENARIOS": "scenarios",
}
_BOUNDS_WITH_VALUE = ("UP", "LO", "FX", "LI", "UI")
_BOUNDS_WITHOUT_VALUE = ("FR", "MI", "PL", "BV")
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))


class _LineError(Exception):
    """What is wrong with the line being read."""


def parse(text: str) -> Draft:
    lines = text.split("\n")
    try:
        return _Reader().read(lines, str.split)
    except FormatError:
        with suppress(FormatError):
            return _Reader().read(lines, _fixed_fields)
        raise


def _fixed_fields(line: str) -> list[str]:
    if not line.startswith(" "):
        return line.split()
    fields = [line[start:end].strip() for start, end in _FIXED_FIELDS]
    if "".join(fields).replace(" ", "") != line.replace(" ", ""):
        raise _LineError("this line is not in fixed columns")
    return [field for field in fields if field]


def _number(word: str) -> float:
    try:
        value = float(word)
    except ValueError:
        try:  # Fortran writes 1.5D+2.
            value = float(word.lower().replace("d", "e").replace("\u2212", "-"))
        except ValueError:
            hint = "; decimals take a point" if "," in word else ""
            raise _LineError(f"expected a number, but found {shown(word)}{hint}") from None
    if isnan(value) or "_" in word:
        raise _LineError(f"expected a number, but found {shown(word)}")
    return value if -INFINITE < value < INFINITE else copysign(inf, value)


def _finite(word: str) -> float:
    if isinf(value := _number(word)):
        raise _LineError(f"{shown(word)} is beyond the safe range; use larger units")
    return value


class _Reader:
    def __init__(self) -> None:
        self.draft = Draft()
        self.maximise = False
        self.rows: dict[str, int] = {}
        self.kinds: list[str] = []
        self.sides: dict[int, float] = {}
        self.ranges: dict[int, float] = {}
        self.set_names: dict[str, str] = {}
        self.in_marker = False
        self.marked: set[int] = set()
        self.bounded: set[tuple[str, int]] = set()
        self.sections: dict[str, Callable[[list[str]], None]] = {
            "OBJSENSE": self.sense,
            "ROWS": self.row,
            "LAZYCONS": self.row,
            "USERCUTS": self.row,
            "COLUMNS": self.column,
            "RHS": self.side,
            "RANGES": self.range,
            "BOUNDS": self.bound,
            "ENDATA": self.after_end,
        }

    def read(self, lines: list[str], split: Callable[[str], list[str]]) -> Draft:
        section, last = "", 1
        handle: Callable[[list[str]], None] = self.before_sections
        for number, line in enumerate(lines, 1):
            try:
                fields = split(line)
                if not fields or (fields[0][0] == "*" and self.is_comment(line, fields, section)):
                    # PuLP states the sense in this comment alone.
                    self.maximise |= line.upper().startswith("*SENSE:MAX")
                    continue
                last = number
                if len(fields) < 3 and (opened := self.header(fields, line)):
                    section, handle = opened, self.sections[opened]
                else:
                    handle(fields)
            except _LineError as error:
                raise FormatError(f"line {number}", str(error)) from None
        if section != "ENDATA":
            raise FormatError(f"line {last}", "'ENDATA' is missing; is the file cut short?")
        if not self.draft.objectives:
            raise FormatError(f"line {last}", "there is no objective, which is a row of type N")
        return self.finish()

    def is_comment(self, line: str, fields: list[str], section: str) -> bool:
        """A comment has its star in the first column. Elsewhere, only if it cannot be data."""
        if line[0] == "*" or section not in ("COLUMNS", "RHS", "RANGES"):
            return True
        if fields[0] in self.rows:
            return False
        has_pairs = len(fields) in (3, 5)
        ends_in_number = fields[0].strip("*") and fields[-1][-1] in "0123456789."
        return not (has_pairs and (fields[1] in self.rows or ends_in_number or "'MARKER'" in line))

    def header(self, fields: list[str], line: str) -> str | None:
        """Return the section that a line of one or two fields opens."""
        word = fields[0].upper()
        if word in _UNSUPPORTED and (len(fields) == 1 or not line[0].isspace()):
            raise _LineError(unsupported(_UNSUPPORTED[word]))
        if word == "OBJSENSE" and len(fields) == 2:
            self.sense(fields[1:])
            return word
        if len(fields) == 1 and word in self.sections:
            return word
        if (
            len(fields) == 1
            and self.rows
            and not line[0].isspace()
            and word[:3] not in ("MIN", "MAX")
        ):
            raise _LineError(f"{shown(fields[0])} is not a section that can be read")
        return None

    def before_sections(self, fields: list[str]) -> None:
        if fields[0].upper() != "NAME":
            raise _LineError(f"expected 'NAME', 'OBJSENSE' or 'ROWS', but found {shown(fields[0])}")

    def after_end(self, fields: list[str]) -> None:
        raise _LineError(f"found {shown(fields[0])} after 'ENDATA'")

    def sense(self, fields: list[str]) -> None:
        word = " ".join(fields).upper()
        if fields[0].upper() == "NAME":
            return
        if word not in ("MIN", "MINIMIZE", "MINIMISE", "MAX", "MAXIMIZE", "MAXIMISE"):
            raise _LineError(f"expected 'MIN' or 'MAX', but found {shown(' '.join(fields))}")
        self.maximise = word.startswith("MAX")

    def row(self, fields: list[str]) -> None:
        kind = fields[0].upper()
        if kind not in ("N", "L", "G", "E") or len(fields) not in ((2, 6) if kind == "N" else (2,)):
            raise _LineError("expected a row type (N, L, G or E) and a name")
        if fields[1] in self.rows:
            raise _LineError(f"two rows are named {shown(fields[1])}")
        self.rows[fields[1]] = row = self.draft.add_row(fields[1])
        self.kinds.append(kind)
        if kind == "N":
            attributes = [_number(field) for field in fields[2:]]
            reverse = bool(attributes) and attributes[1] < 0
            self.draft.objectives.append(Objective(row, "max" if reverse else "min"))

    def column(self, fields: list[str]) -> None:
        if len(fields) not in (3, 5):
            raise _LineError("expected a variable, then one or two pairs of a row and a number")
        if fields[1] not in self.rows and fields[-2].strip("'\"").upper() == "MARKER":
            self.marker(fields[-1].strip("'\"").upper())
            return
        draft = self.draft
        column = draft.columns[fields[0]]
        if column < len(draft.columns) - 1:
            draft.repeated.append(fields[0])
        if self.in_marker:
            self.marked.add(column)
        for at in range(1, len(fields), 2):
            draft.entry_rows.append(self.known_row(fields[at]))
            draft.entry_columns.append(column)
            draft.entry_values.append(_finite(fields[at + 1]))

    def marker(self, word: str) -> None:
        if word.startswith("SOS"):
            raise _LineError(unsupported("SOS constraints"))
        if word not in ("INTORG", "INTEND"):
            raise _LineError(f"expected 'INTORG' or 'INTEND', but found {shown(word)}")
        self.in_marker = word == "INTORG"

    def side(self, fields: list[str]) -> None:
        for row, word in self.pairs("RHS", fields, self.sides):
            kind = self.kinds[row]
            self.sides[row] = side = _finite(word) if kind == "N" else _number(word)
            if cause := limit_fault(side if kind in "GE" else 0, side if kind in "LE" else 0):
                raise _LineError(cause)

    def range(self, fields: list[str]) -> None:
        for row, word in self.pairs("RANGES", fields, self.ranges):
            if self.kinds[row] == "N":
                raise _LineError("an objective cannot have a range")
            self.ranges[row] = _number(word)

    def pairs(
        self, section: str, fields: list[str], given: dict[int, float]
    ) -> list[tuple[int, str]]:
        """Return the rows and values on a line, whose set name may be missing."""
        if not 2 <= len(fields) <= 5:
            raise _LineError("expected a set name, then one or two pairs of a row and a number")
        if len(fields) % 2:
            self.same_set(section, fields.pop(0))
        for name in fields[::2]:
            if self.known_row(name) in given or fields[::2].count(name) > 1:
                raise _LineError(f"row {shown(name)} is in {section} twice")
        return [
            (self.rows[name], word) for name, word in zip(fields[::2], fields[1::2], strict=True)
        ]

    def bound(self, fields: list[str]) -> None:
        draft, kind, rest = self.draft, fields[0].upper(), fields[1:]
        if kind in ("SC", "SI"):
            raise _LineError(unsupported("semi-continuous variables"))
        if kind not in _BOUNDS_WITH_VALUE + _BOUNDS_WITHOUT_VALUE:
            raise _LineError(f"{shown(fields[0])} is not a type of bound")
        # Some writers give a value, which means nothing, to the types that need none.
        spare = len(rest) == 3 or (
            len(rest) == 2 and rest[0] in draft.columns and rest[1] not in draft.columns
        )
        value = _number(rest.pop()) if rest and (kind in _BOUNDS_WITH_VALUE or spare) else 0.0
        if len(rest) not in (1, 2):
            raise _LineError("expected a type of bound, a set name, a variable and a number")
        if len(rest) == 2:
            self.same_set("BOUNDS", rest[0])
        if rest[-1] not in draft.columns:
            raise _LineError(f"variable {shown(rest[-1])} is not in COLUMNS")
        column = draft.columns[rest[-1]]
        if (kind, column) in self.bounded:
            draft.repeated.append(rest[-1])
        self.bounded.add((kind, column))
        if kind in ("LO", "LI", "FX", "BV", "FR", "MI"):
            draft.lower[column] = {"BV": 0, "FR": -inf, "MI": -inf}.get(kind, value)
        if kind in ("UP", "UI", "FX", "BV", "FR", "PL"):
            draft.upper[column] = {"BV": 1, "FR": inf, "PL": inf}.get(kind, value)
        if kind in ("UP", "UI") and value < 0:
            draft.lower.setdefault(column, -inf)
        if kind in ("LI", "UI", "BV"):
            draft.integer.add(column)
        if cause := limit_fault(draft.lower.get(column, 0), draft.upper.get(column, 0)):
            raise _LineError(cause)

    def known_row(self, name: str) -> int:
        try:
            return self.rows[name]
        except KeyError:
            raise _LineError(f"row {shown(name)} is not in ROWS") from None

    def same_set(self, section: str, name: str) -> None:
        if (first := self.set_names.setdefault(section, name)).lower() != name.lower():
            raise _LineError(f"{section} has two sets, {shown(first)} and {shown(name)}; keep one")

    def finish(self) -> Draft:
        draft = self.draft
        for objective in draft.objectives:
            objective.constant = 0.0 - self.sides.get(objective.row, 0.0)
            if self.maximise:
                objective.sense = "max" if objective.sense == "min" else "min"
        for row, kind in enumerate(self.kinds):
            side = self.sides.get(row, 0.0)
            width = self.ranges.get(row, 0.0 if kind == "E" else inf)
            shift = {"L": -abs(width), "G": abs(width)}.get(kind, width)
            other = shift if isinf(shift) or isinf(side) else exact_sum([side, shift])
            if isinf(side):  # No range can be measured from there.
                other = -side
            draft.row_lower[row], draft.row_upper[row] = sorted((side, other))
        draft.integer |= self.marked
        draft.default_to_binary(self.marked)
        return draft
