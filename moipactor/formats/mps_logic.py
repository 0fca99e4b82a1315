"""The sections of an MPS file that hold logic: SOS, indicators, functions and piecewise terms."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf

from moipactor.formats.faults import shown, unsupported
from moipactor.formats.file_draft import FileDraft
from moipactor.formats.functions import FUNCTIONS, function_of
from moipactor.formats.mps_fields import LineError, finite, number
from moipactor.model.constructs import Construct, Indicator, OrderedSet, Piecewise, ZeroOrRange
from moipactor.model.draft import PlacedError

_DIRECTIONS = {"IF": (True, False), "OI": (False, True), "FF": (True, True)}
"""Whether the column's value implies the row, and whether the row implies that value."""


@dataclass
class _GeneralConstraint:
    """A general constraint, whose lines may still be coming. The first column is its result."""

    kind: str
    name: str
    place: str
    order: float
    columns: list[int] = field(default_factory=list)
    constants: list[float] = field(default_factory=list)
    points: list[tuple[float, float]] = field(default_factory=list)


class LogicReader:
    """A construct is added at its first line. Later lines add to the lists that it holds."""

    def __init__(self, draft: FileDraft, known_row: Callable[[str], int]) -> None:
        self.line_number = 1
        self.sections: dict[str, Callable[[list[str]], None]] = {
            "SOS": self._ordered_set,
            "SETS": self._ordered_set,
            "INDICATORS": self._indicator,
            "GENCONS": self._function,
            "PWLOBJ": self._objective_term,
            "PWLNAM": self._piecewise,
            "PWLCON": self._piecewise_point,
        }
        self._draft, self._known_row = draft, known_row
        self._members: dict[str, list[tuple[int, float]]] = {}
        self._points: dict[str | int, list[tuple[float, float]]] = {}
        self._open: _GeneralConstraint | None = None

    def semi_continuous(self, column: int, name: str) -> None:
        self._add(ZeroOrRange(column), name)

    def close(self) -> None:
        """Finish the general constraint being read, if any."""
        function, self._open = self._open, None
        if function is None:
            return
        kind, columns = function.kind, function.columns
        try:
            if not columns:
                raise ValueError(f"{kind} constraint {shown(function.name)} has no variables")
            construct = (
                Piecewise(columns[1], columns[0], function.points)
                if kind == "PWL"
                else function_of(
                    kind, function.name, columns[0], columns[1:], function.constants, function.order
                )
            )
        except ValueError as error:
            raise PlacedError(function.place, str(error)) from None
        self._draft.add_construct(construct, function.name, function.place)

    def _add(self, construct: Construct, name: str) -> None:
        self._draft.add_construct(construct, name, f"line {self.line_number}")

    def _column(self, name: str) -> int:
        if name not in self._draft.columns:
            raise LineError(f"variable {shown(name)} is not in COLUMNS")
        return self._draft.columns[name]

    def _ordered_set(self, fields: list[str]) -> None:
        """Take `S1 name`, or members as `a 1`, `a:1` or `name a 1`. The key "" is the last set."""
        is_member = len(fields) == 2 and fields[0] in self._draft.columns and _is_number(fields[1])
        if fields[0].upper() in ("S1", "S2") and not is_member:
            names = fields[2:] if fields[1:2] == ["SOS"] and fields[2:] else fields[1:]
            name = names[0] if names else ""
            self._members[""] = self._members[name] = []
            self._add(OrderedSet(int(fields[0][1]), self._members[name]), name)
            return
        if len(fields) == 1:
            fields = fields[0].rsplit(":", 1)
        name = fields.pop(0) if len(fields) % 2 else ""
        if name not in self._members or not fields:
            raise LineError("expected 'S1' or 'S2' and a name, or a variable and its weight")
        pairs = zip(fields[::2], fields[1::2], strict=True)
        self._members[name] += [(self._column(member), number(weight)) for member, weight in pairs]

    def _indicator(self, fields: list[str]) -> None:
        if (
            len(fields) != 4
            or fields[0].upper() not in _DIRECTIONS
            or number(fields[3]) not in (0, 1)
        ):
            raise LineError("expected 'IF', a row, a variable, and 0 or 1")
        row, column = self._known_row(fields[1]), self._column(fields[2])
        if any(objective.row == row for objective in self._draft.objectives):
            raise LineError("an objective cannot have an indicator")
        indicator = Indicator(column, int(number(fields[3])), row, *_DIRECTIONS[fields[0].upper()])
        self._add(indicator, fields[1].partition("\0")[0])

    def _function(self, fields: list[str]) -> None:
        function, is_variable = self._open, fields[0] in self._draft.columns
        is_piecewise = function is not None and function.kind == "PWL"
        if function and is_piecewise and len(fields) == 2 and not function.columns:
            function.columns += map(self._column, fields)
        elif function and is_piecewise and len(fields) == 2 and _is_number(fields[0]):
            function.points.append((finite(fields[0]), finite(fields[1])))
        elif function and not is_piecewise and len(fields) == 1 and is_variable:
            function.columns.append(self._column(fields[0]))
        elif function and not is_piecewise and len(fields) == 1 and _is_number(fields[0]):
            function.constants.append(number(fields[0]))
        elif (kind := fields[0].upper()) in FUNCTIONS:
            self.close()
            order = number(fields.pop(1)) if kind == "NORM" and fields[1:] else inf
            self._open = _GeneralConstraint(
                kind, " ".join(fields[1:]), f"line {self.line_number}", order
            )
        elif len(fields) == 1:
            raise LineError(f"variable {shown(fields[0])} is not in COLUMNS")
        else:
            raise LineError(unsupported(f"{shown(kind)} constraints", fields[-1]))

    def _objective_term(self, fields: list[str]) -> None:
        if len(fields) != 3:
            raise LineError("expected a variable and the two coordinates of a point")
        draft, column = self._draft, self._column(fields[0])
        if column not in self._points and draft.objectives:
            result = draft.add_cost_helper()
            self._add(Piecewise(result, column, self._points.setdefault(column, [])), fields[0])
        self._points.setdefault(column, []).append((finite(fields[1]), finite(fields[2])))

    def _piecewise(self, fields: list[str]) -> None:
        if len(fields) != 5:
            raise LineError("expected a name, two variables and two slopes")
        name, result, argument = fields[0], self._column(fields[1]), self._column(fields[2])
        if name in self._points:
            raise LineError(f"two piecewise-linear constraints are named {shown(name)}")
        points = self._points.setdefault(name, [])
        self._add(Piecewise(result, argument, points, (finite(fields[3]), finite(fields[4]))), name)

    def _piecewise_point(self, fields: list[str]) -> None:
        if len(fields) != 3 or fields[0] not in self._points:
            raise LineError("expected a name from PWLNAM and the two coordinates of a point")
        self._points[fields[0]].append((finite(fields[1]), finite(fields[2])))


def _is_number(word: str) -> bool:
    try:
        number(word)
    except LineError:
        return False
    return True
