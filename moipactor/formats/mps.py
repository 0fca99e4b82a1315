"""The MPS format and its multi-objective form, MOP, in which every `N` row is an objective.

Fields are separated by blanks. Only if that reading fails is the old layout in fixed columns
tried, where names may contain blanks, and then names with blanks that are not ASCII.
"""

from collections.abc import Callable
from contextlib import suppress
from math import inf, isinf

from moipactor.formats import mps_namesakes
from moipactor.formats.faults import limit_fault, shown, unsupported
from moipactor.formats.file_draft import FileDraft
from moipactor.formats.mps_dialects import CBC_OBJECTIVE, OR_TOOLS_HEADING, allow_for_writer
from moipactor.formats.mps_fields import LineError, ascii_fields, finite, fixed_fields, number
from moipactor.formats.mps_logic import LogicReader
from moipactor.model.draft import PlacedError
from moipactor.model.rational import exact_sum

_UNSUPPORTED = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "BILINEAR"), "quadratic terms"),
    **dict.fromkeys(("NLOBJ", "NLCONS"), "non-linear terms"),
    "CSECTION": "cone constraints",
    "SCENARIOS": "scenarios",
}
_BOUNDS_WITH_VALUE = ("UP", "LO", "FX", "LI", "UI")
_BOUNDS_WITHOUT_VALUE = ("FR", "MI", "PL", "BV")
_SEMI_BOUNDS = ("SC", "SI")


def parse(text: str) -> FileDraft:
    draft = _read_in_any_layout(text.split("\n"))
    allow_for_writer(draft, text)
    return draft


def _read_in_any_layout(lines: list[str]) -> FileDraft:
    try:
        return _read(lines, str.split)
    except PlacedError:
        for split in (fixed_fields, ascii_fields):
            with suppress(PlacedError):
                return _read(lines, split)
        raise


def _read(lines: list[str], split: Callable[[str], list[str]]) -> FileDraft:
    with suppress(_NamesakeError):
        return _MpsReader().read(lines, split)
    draft = _MpsReader(allows_namesakes=False).read(mps_namesakes.numbered(lines), split)
    draft.row_names = list(map(mps_namesakes.plain, draft.row_names))
    return draft


def _is_maximum(word: str) -> bool:
    if word.upper() not in ("MIN", "MINIMIZE", "MINIMISE", "MAX", "MAXIMIZE", "MAXIMISE"):
        raise LineError(f"expected 'MIN' or 'MAX', but found {shown(word)}")
    return word.upper().startswith("MAX")


class _NamesakeError(Exception):
    """Two rows share a name, so the file needs a closer look."""


class _MpsReader:
    def __init__(self, *, allows_namesakes: bool = True) -> None:
        self.draft = FileDraft()
        self.allows_namesakes = allows_namesakes
        self.maximise = False
        self.omits_unused_columns = False
        self.own_senses: dict[int, bool] = {}
        self.objective_name = ""
        self.rows: dict[str, int] = {}
        self.kinds: list[str] = []
        self.sides: dict[int, float] = {}
        self.ranges: dict[int, float] = {}
        self.set_names: dict[str, str] = {}
        self.in_marker = False
        self.marked: set[int] = set()
        self.bounded: set[tuple[str, int]] = set()
        self.logic = LogicReader(self.draft, self.known_row)
        self.sections: dict[str, Callable[[list[str]], None]] = {
            "OBJSENSE": self.sense,
            "OBJNAME": self.name_objective,
            **dict.fromkeys(mps_namesakes.ROW_SECTIONS, self.row),
            "COLUMNS": self.column,
            "RHS": self.side,
            "RANGES": self.range,
            "BOUNDS": self.bound,
            **self.logic.sections,
            **dict.fromkeys(("REFROW", "BRANCH"), self.hint),
            "ENDATA": self.after_end,
        }

    def read(self, lines: list[str], split: Callable[[str], list[str]]) -> FileDraft:
        section, logic = "", self.logic
        handle: Callable[[list[str]], None] = self.before_sections
        for line_number, line in enumerate(lines, 1):
            try:
                fields = split(line)
                if not fields or (fields[0][0] == "*" and self.is_comment(line, fields, section)):
                    # PuLP states the sense in this comment alone.
                    self.maximise |= line.upper().startswith("*SENSE:MAX")
                    self.omits_unused_columns |= line.startswith(OR_TOOLS_HEADING)
                    continue
                if "$" in line:
                    fields = self.without_remark(fields, section)
                logic.line_number = line_number
                if len(fields) < 3 and (opened := self.header(fields, line, section)):
                    logic.close()
                    section, handle = opened, self.sections[opened]
                else:
                    handle(fields)
            except LineError as error:
                raise PlacedError(f"line {line_number}", mps_namesakes.plain(str(error))) from None
        last = f"line {logic.line_number}"
        if section != "ENDATA":
            raise PlacedError(last, "'ENDATA' is missing; is the file cut short?")
        if not self.draft.objectives:
            raise PlacedError(last, "there is no objective, which is a row of type N")
        if self.objective_name:
            self.keep_named_objective(last)
        return self.finish()

    def is_comment(self, line: str, fields: list[str], section: str) -> bool:
        """A comment has its star in the first column. Elsewhere, only if it cannot be data."""
        if line[0] != "*" and (fields[0] in self.rows or fields[0] in self.draft.columns):
            return False
        if line[0] == "*" or section not in ("COLUMNS", "RHS", "RANGES"):
            return True
        has_pairs = len(fields) in (3, 5)
        ends_in_number = fields[0].strip("*") and fields[-1][-1] in "0123456789."
        return not (has_pairs and (fields[1] in self.rows or ends_in_number or "'MARKER'" in line))

    def without_remark(self, fields: list[str], section: str) -> list[str]:
        """A `$` opens a remark where a line is complete, unless a row is named so."""
        ends = {"ROWS": (2,), "COLUMNS": (3, 5), "RHS": (3, 5), "RANGES": (3, 5), "BOUNDS": (3, 4)}
        for end in ends.get(section, ()):
            if fields[end:] and fields[end][0] == "$" and fields[end] not in self.rows:
                return fields[:end]
        return fields

    def header(self, fields: list[str], line: str, section: str) -> str | None:
        """Return the section that a line of one or two fields opens."""
        word, at_margin = fields[0].upper(), not line[0].isspace()
        if section in self.logic.sections and not at_margin and fields[0] in self.draft.columns:
            return None
        if word in _UNSUPPORTED and (len(fields) == 1 or at_margin):
            raise LineError(unsupported(_UNSUPPORTED[word], " ".join(fields[1:])))
        if len(fields) == 2 and (word == "OBJSENSE" or (word == "OBJNAME" and not self.rows)):
            self.sections[word](fields[1:])
            return word
        if word == "LAZYCONS" and fields[-1] in ("1", "2", "3") and not self.draft.columns:
            return word
        if len(fields) == 1 and word in self.sections:
            return word
        is_data = word[:3] in ("MIN", "MAX") or fields[0] in self.draft.columns
        if len(fields) == 1 and self.rows and at_margin and not is_data:
            raise LineError(f"{shown(fields[0])} is not a section that can be read")
        return None

    def before_sections(self, fields: list[str]) -> None:
        if fields[0].upper() != "NAME":
            raise LineError(f"expected 'NAME', 'OBJSENSE' or 'ROWS', but found {shown(fields[0])}")

    def after_end(self, fields: list[str]) -> None:
        raise LineError(f"found {shown(fields[0])} after 'ENDATA'")

    def sense(self, fields: list[str]) -> None:
        if fields[0].upper() != "NAME":
            self.maximise = _is_maximum(" ".join(fields))

    def name_objective(self, fields: list[str]) -> None:
        self.objective_name = " ".join(fields)

    def hint(self, fields: list[str]) -> None:
        """Take advice on how to branch, which changes no solution."""

    def row(self, fields: list[str]) -> None:
        kind = fields[0].upper()
        if kind not in ("N", "L", "G", "E") or len(fields) not in (
            (2, 6, 7) if kind == "N" else (2,)
        ):
            raise LineError("expected a row type (N, L, G or E) and a name")
        if fields[1] in self.rows:
            if self.allows_namesakes:
                raise _NamesakeError
            raise LineError(f"two rows are named {shown(fields[1])}")
        self.rows[fields[1]] = row = self.draft.add_row(fields[1])
        self.kinds.append(kind)
        if kind == "N":
            attributes = [number(field) for field in fields[2:6]]
            reverse = bool(attributes) and attributes[1] < 0
            if fields[6:]:  # COPT adds each objective's own sense.
                self.own_senses[row] = _is_maximum(fields[6])
            self.omits_unused_columns |= fields[1] == CBC_OBJECTIVE
            self.draft.add_objective(row, "max" if reverse else "min")

    def column(self, fields: list[str]) -> None:
        if len(fields) == 4 and fields[2] == "'MARKER'":
            self.marker(fields[-1].strip("'").upper())
            return
        if len(fields) not in (3, 5):
            raise LineError("expected a variable, then one or two pairs of a row and a number")
        is_entry = fields[1] in self.rows and fields[-1][0] != "'"
        if not is_entry and fields[-2].strip("'\"").upper() == "MARKER":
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
            draft.entry_values.append(finite(fields[at + 1]))

    def marker(self, word: str) -> None:
        if word.startswith("SOS"):
            raise LineError("SOS markers cannot be read; list the sets in an SOS section")
        if word not in ("INTORG", "INTEND"):
            raise LineError(f"expected 'INTORG' or 'INTEND', but found {shown(word)}")
        self.in_marker = word == "INTORG"

    def side(self, fields: list[str]) -> None:
        for row, word in self.pairs("RHS", fields, self.sides):
            kind = self.kinds[row]
            self.sides[row] = side = finite(word) if kind == "N" else number(word)
            if cause := limit_fault(side if kind in "GE" else 0, side if kind in "LE" else 0):
                raise LineError(cause)

    def range(self, fields: list[str]) -> None:
        for row, word in self.pairs("RANGES", fields, self.ranges):
            if self.kinds[row] == "N":
                raise LineError("an objective cannot have a range")
            self.ranges[row] = number(word)

    def pairs(
        self, section: str, fields: list[str], given: dict[int, float]
    ) -> list[tuple[int, str]]:
        """Return the rows and values on a line, whose set name may be missing."""
        if not 2 <= len(fields) <= 5:
            raise LineError("expected a set name, then one or two pairs of a row and a number")
        if len(fields) % 2:
            self.same_set(section, fields.pop(0))
        for name in fields[::2]:
            if self.known_row(name) in given or fields[::2].count(name) > 1:
                raise LineError(f"row {shown(name)} is in {section} twice")
        return [
            (self.rows[name], word) for name, word in zip(fields[::2], fields[1::2], strict=True)
        ]

    def bound(self, fields: list[str]) -> None:
        draft, kind, rest = self.draft, fields[0].upper(), fields[1:]
        if kind not in _BOUNDS_WITH_VALUE + _BOUNDS_WITHOUT_VALUE + _SEMI_BOUNDS:
            raise LineError(f"{shown(fields[0])} is not a type of bound")
        # Some writers give a value to the types that need none, and some give none to SC.
        spare = len(rest) == 3 or (
            len(rest) == 2 and rest[0] in draft.columns and rest[1] not in draft.columns
        )
        value = number(rest.pop()) if rest and (kind in _BOUNDS_WITH_VALUE or spare) else inf
        if len(rest) not in (1, 2):
            raise LineError("expected a type of bound, a set name, a variable and a number")
        if len(rest) == 2:
            self.same_set("BOUNDS", rest[0])
        if rest[-1] not in draft.columns and not (self.omits_unused_columns and rest[1:]):
            raise LineError(f"variable {shown(rest[-1])} is not in COLUMNS")
        column = draft.columns[rest[-1]]
        if (kind, column) in self.bounded:
            draft.repeated.append(rest[-1])
        self.bounded.add((kind, column))
        if kind == "BV":  # Gurobi fixes a binary by FX, and then says BV.
            draft.lower[column] = max(draft.lower.get(column, 0), 0)
            draft.upper[column] = min(draft.upper.get(column, 1), 1)
        if kind in ("LO", "LI", "FX", "FR", "MI"):
            draft.lower[column] = -inf if kind in ("FR", "MI") else value
        if kind in _SEMI_BOUNDS:
            self.logic.semi_continuous(column, rest[-1])
        if kind in ("UP", "UI", "FX", "FR", "PL", *_SEMI_BOUNDS):
            draft.upper[column] = inf if kind in ("FR", "PL") else value
        if kind in ("UP", "UI") and value < 0:
            draft.lower.setdefault(column, -inf)
        if kind in ("LI", "UI", "BV", "SI"):
            draft.integer.add(column)
        if cause := limit_fault(draft.lower.get(column, 0), draft.upper.get(column, 0)):
            raise LineError(cause)

    def known_row(self, name: str) -> int:
        try:
            return self.rows[name]
        except KeyError:
            raise LineError(f"row {shown(name)} is not in ROWS") from None

    def same_set(self, section: str, name: str) -> None:
        if (first := self.set_names.setdefault(section, name)).lower() != name.lower():
            raise LineError(f"{section} has two sets, {shown(first)} and {shown(name)}; keep one")

    def keep_named_objective(self, place: str) -> None:
        draft, row = self.draft, self.rows.get(self.objective_name)
        if row is None or self.kinds[row] != "N":
            raise PlacedError(place, f"OBJNAME {shown(self.objective_name)} is no row of type N")
        draft.free_rows = [objective.row for objective in draft.objectives if objective.row != row]
        draft.row_constants = {free: -self.sides.get(free, 0.0) for free in draft.free_rows}
        draft.objectives = [objective for objective in draft.objectives if objective.row == row]

    def finish(self) -> FileDraft:
        draft = self.draft
        for objective in draft.objectives:
            objective.constant = 0.0 - self.sides.get(objective.row, 0.0)
            if self.own_senses.get(objective.row, self.maximise):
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
