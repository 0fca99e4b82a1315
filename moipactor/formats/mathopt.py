"""MathOptFormat (`.mof.json`), as JuMP writes it.

The file is often one long line, so a fault is placed by its path, as in `constraints[3].set`.
"""

import json
from contextlib import suppress
from dataclasses import dataclass
from math import inf, isinf, isnan
from typing import Any, TypeVar

from moipactor.formats.draft import Draft, FormatError, Objective, limit_fault, shown, unsupported
from moipactor.model.rational import INFINITE, exact_sum

_T = TypeVar("_T")

_KINDS = {dict: "an object", list: "a list", str: "a string", float: "a number"}
_CONES = {
    "Zeros": (0, 0),
    "Nonnegatives": (0, inf),
    "Nonpositives": (-inf, 0),
    "Reals": (-inf, inf),
}


def parse(text: str) -> Draft:
    try:
        # With every number a float, no integer is too long to convert.
        model = json.loads(text, parse_int=float)
    except json.JSONDecodeError as error:
        raise FormatError(f"line {error.lineno}, column {error.colno}", error.msg) from None
    except RecursionError:
        raise FormatError("line 1", "the JSON is nested too deeply") from None
    root = _Node(model, "")
    if isinstance(model, dict) and "points" in model and "version" not in model:
        raise root.fault("this is a result, not a model")
    if (major := root.child("version").number("major")) != 1:
        raise root.child("version").fault(f"MathOptFormat {major:g} is not supported; 1.x is")
    reader = _Reader()
    for variable in root.children("variables"):
        reader.variable(variable)
    reader.objective(root.child("objective"))
    for constraint in root.children("constraints"):
        reader.constraint(constraint)
    return reader.draft


@dataclass(slots=True)
class _Node:
    """A JSON value that should be an object, and the path to it."""

    value: Any
    path: str

    def fault(self, cause: str) -> FormatError:
        return FormatError(f"at {self.path or 'the top level'}", cause)

    def get(self, key: str, kind: type[_T]) -> _T:
        if not isinstance(self.value, dict):
            raise self.fault("expected an object")
        found = self.value.get(key)
        if not isinstance(found, kind):
            raise self.fault(
                f"'{key}' " + ("is missing" if found is None else f"must be {_KINDS[kind]}")
            )
        return found

    def name(self) -> str:
        name = self.get("name", str)
        if not name or not (name.isascii() or name.encode(errors="ignore").decode() == name):
            raise self.fault(f"{shown(name)} is not a valid name")
        return name

    def number(self, key: str) -> float:
        return self.finite(self.get(key, float), key)

    def finite(self, number: Any, key: str) -> float:
        if not (isinstance(number, float) and -INFINITE < number < INFINITE):
            raise self.fault(f"'{key}' must hold numbers below {INFINITE:g} in size")
        return number

    def limit(self, key: str) -> float:
        if isnan(limit := self.get(key, float)):
            raise self.fault(f"'{key}' must be a number")
        return limit if abs(limit) < INFINITE else limit * inf

    def child(self, key: str) -> "_Node":
        return _Node(self.get(key, dict), f"{self.path}.{key}" if self.path else key)

    def children(self, key: str) -> list["_Node"]:
        path = f"{self.path}.{key}" if self.path else key
        return [_Node(item, f"{path}[{index}]") for index, item in enumerate(self.get(key, list))]


class _Reader:
    def __init__(self) -> None:
        self.draft = Draft()

    def variable(self, node: _Node) -> None:
        if (name := node.name()) in self.draft.columns:
            raise node.fault(f"two variables are named {shown(name)}")
        self.draft.lower[self.draft.columns[name]] = -inf

    def objective(self, node: _Node) -> None:
        sense = node.get("sense", str).lower()
        if sense not in ("min", "max"):
            raise node.fault(f"the sense must be 'min' or 'max', not {shown(sense)}")
        rows = self.function(node.child("function"), "")
        if not rows:
            raise node.fault("there is no objective")
        self.draft.objectives += [Objective(row, sense, constant) for row, constant in rows]

    def constraint(self, node: _Node) -> None:
        draft, function, domain = self.draft, node.child("function"), node.child("set")
        if function.get("type", str) == "Variable":
            self.restrict(self.column(function, function.get("name", str)), domain)
            return
        rows = self.function(function, node.name() if node.value.get("name") else "")
        for (row, constant), sides in zip(rows, _sides(domain, len(rows)), strict=True):
            draft.row_lower[row], draft.row_upper[row] = (
                side if isinf(side) or not constant else exact_sum([side, -constant])
                for side in sides
            )

    def restrict(self, column: int, domain: _Node) -> None:
        draft, kind = self.draft, domain.get("type", str)
        if kind in ("Integer", "ZeroOne"):
            (draft.integer if kind == "Integer" else draft.binary).add(column)
            return
        ((lower, upper),) = _sides(domain, 1)
        draft.lower[column] = max(draft.lower[column], lower)
        draft.upper[column] = min(draft.upper.get(column, inf), upper)

    def function(self, node: _Node, name: str) -> list[tuple[int, float]]:
        """Add a row for each output of a function. Return the rows with their constants."""
        draft, kind = self.draft, node.get("type", str)
        first = len(draft.row_names)
        if kind in ("Variable", "VectorOfVariables"):
            names = [node.get("name", str)] if kind == "Variable" else node.get("variables", list)
            constants = [0.0] * len(names)
            for output, variable in enumerate(names):
                draft.add_entries(first + output, [self.column(node, variable)], [1.0])
        elif kind == "ScalarAffineFunction":
            constants = [node.number("constant")]
            self.terms(first, node)
        elif kind == "VectorAffineFunction":
            constants = [node.finite(number, "constants") for number in node.get("constants", list)]
            for term in node.children("terms"):
                position = term.number("output_index")
                if not (position.is_integer() and 1 <= position <= len(constants)):
                    raise term.fault(f"'output_index' must be from 1 to {len(constants)}")
                self.term(first + int(position) - 1, term.child("scalar_term"))
        else:
            raise node.fault(unsupported(f"functions of type {shown(kind)}"))
        return [(draft.add_row(name), constant) for constant in constants]

    def terms(self, row: int, node: _Node) -> None:
        """Add a scalar function's terms at once. Only to place a fault are they taken singly."""
        terms, known = node.get("terms", list), self.draft.columns
        with suppress(KeyError, TypeError):
            names = [term["variable"] for term in terms]
            values = [term["coefficient"] for term in terms]
            in_range = all(type(value) is float and abs(value) < INFINITE for value in values)
            if in_range and all(map(known.__contains__, names)):
                self.draft.add_entries(row, [known[name] for name in names], values)
                return
        for term in node.children("terms"):
            self.term(row, term)

    def term(self, row: int, node: _Node) -> None:
        self.draft.entry_rows.append(row)
        self.draft.entry_columns.append(self.column(node, node.get("variable", str)))
        self.draft.entry_values.append(node.number("coefficient"))

    def column(self, node: _Node, name: Any) -> int:
        if not isinstance(name, str) or name not in self.draft.columns:
            raise node.fault(f"{shown(str(name))} is not among the variables")
        return self.draft.columns[name]


def _sides(domain: _Node, count: int) -> list[tuple[float, float]]:
    """Return the limits that a set puts on each of `count` outputs."""
    kind = domain.get("type", str)
    sides: list[tuple[float, float]]
    if kind in _CONES:
        sides = [_CONES[kind]] * count if domain.number("dimension") == count else []
    elif kind in ("EqualTo", "Parameter"):
        sides = [(domain.limit("value"),) * 2]
    elif kind in ("LessThan", "GreaterThan", "Interval"):
        lower = -inf if kind == "LessThan" else domain.limit("lower")
        sides = [(lower, inf if kind == "GreaterThan" else domain.limit("upper"))]
    elif kind == "HyperRectangle":
        lowers, uppers = domain.get("lower", list), domain.get("upper", list)
        pairs = [{"lower": a, "upper": b} for a, b in zip(lowers, uppers, strict=False)]
        nodes = [_Node(pair, domain.path) for pair in pairs if len(lowers) == len(uppers)]
        sides = [(node.limit("lower"), node.limit("upper")) for node in nodes]
    else:
        raise domain.fault(unsupported(f"constraints of type {shown(kind)}"))
    if len(sides) != count:
        raise domain.fault(f"the set does not fit a function with {count} outputs")
    for lower, upper in sides:
        if cause := limit_fault(lower, upper):
            raise domain.fault(cause)
    return sides
