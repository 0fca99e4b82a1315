"""MathOptFormat (`.mof.json`), as JuMP writes it."""

import json
from contextlib import suppress
from math import inf, isinf
from typing import Any

from moipactor.formats.faults import limit_fault, shown, unsupported
from moipactor.formats.file_draft import FileDraft
from moipactor.formats.mathopt_graphs import Graph
from moipactor.formats.mathopt_nodes import JsonObject
from moipactor.model.cases import statement
from moipactor.model.constructs import Indicator, OrderedSet, ZeroOrRange
from moipactor.model.draft import PlacedError
from moipactor.model.expressions import Definitions, Linear
from moipactor.model.rational import INFINITE, Exact, exact, exact_limit, exact_sum

_GRAPHS = ("ScalarNonlinearFunction", "VectorNonlinearFunction")
_NORMS = {"NormOneCone": 1, "NormInfinityCone": inf}
_CONES = {
    "Zeros": (0, 0),
    "Nonnegatives": (0, inf),
    "Nonpositives": (-inf, 0),
    "Reals": (-inf, inf),
}


def parse(text: str) -> FileDraft:
    try:
        # With every number a float, no integer is too long to convert.
        model = json.loads(text, parse_int=float)
    except json.JSONDecodeError as error:
        raise PlacedError(f"line {error.lineno}, column {error.colno}", error.msg) from None
    except RecursionError:
        raise PlacedError("line 1", "the JSON is nested too deeply") from None
    root = JsonObject(model, "")
    if isinstance(model, dict) and "points" in model and "version" not in model:
        raise root.fault("this is a result, not a model")
    if (major := root.child("version").number("major")) != 1:
        raise root.child("version").fault(f"MathOptFormat {major:g} is not supported; 1.x is")
    reader = _MathOptReader()
    for variable in root.children("variables"):
        reader.variable(variable)
    # Bounds and types come first: an expression needs to know which variables are binary.
    others = [node for node in root.children("constraints") if not reader.restriction(node)]
    reader.objective(root.child("objective"))
    for constraint in others:
        reader.constraint(constraint)
    return reader.draft


class _MathOptReader:
    def __init__(self) -> None:
        self.draft = FileDraft()

    def variable(self, node: JsonObject) -> None:
        if (name := node.name()) in self.draft.columns:
            raise node.fault(f"two variables are named {shown(name)}")
        self.draft.lower[self.draft.columns[name]] = -inf

    def objective(self, node: JsonObject) -> None:
        sense = node.get("sense", str).lower()
        if sense == "feasibility":
            self.draft.add_objective(self.draft.add_row(""), "min")
            return
        if sense not in ("min", "max"):
            raise node.fault(f"the sense must be 'min' or 'max', not {shown(sense)}")
        rows = self.function(node.child("function"), "")
        if not rows:
            raise node.fault("there is no objective")
        for row, constant in rows:
            self.draft.add_objective(row, sense, constant)

    def restriction(self, node: JsonObject) -> bool:
        """Take a constraint if it is on a single variable."""
        draft, function, domain = self.draft, node.child("function"), node.child("set")
        if function.get("type", str) != "Variable":
            return False
        name, kind = function.get("name", str), domain.get("type", str)
        column = self.column(function, name)
        if kind in ("Integer", "Semiinteger", "ZeroOne"):
            (draft.binary if kind == "ZeroOne" else draft.integer).add(column)
        if kind in ("Semicontinuous", "Semiinteger"):
            limits = domain.limit("lower"), domain.limit("upper")
            if cause := limit_fault(*limits):
                raise domain.fault(cause)
            draft.add_construct(ZeroOrRange(column, limits), name, node.place)
        elif kind not in ("Integer", "ZeroOne"):
            ((lower, upper),) = _sides(domain, 1, "")
            draft.lower[column] = max(draft.lower[column], lower)
            draft.upper[column] = min(draft.upper.get(column, inf), upper)
        return True

    def constraint(self, node: JsonObject) -> None:
        draft, domain = self.draft, node.child("set")
        name, kind = node.name() if node.value.get("name") else "", domain.get("type", str)
        if kind in ("Indicator", "SOS1", "SOS2", *_NORMS):
            outputs = self.expressions(node.child("function"), name)
            self.logic(Definitions(draft, name, node.place), outputs, domain)
            return
        rows = self.function(node.child("function"), name)
        for (row, constant), sides in zip(rows, _sides(domain, len(rows), name), strict=True):
            draft.row_constants.update({row: constant} if constant else {})
            draft.row_lower[row], draft.row_upper[row] = (
                side if isinf(side) or not constant else exact_sum([side, -constant])
                for side in sides
            )

    def logic(self, define: Definitions, outputs: list[Linear], domain: JsonObject) -> None:
        kind, misfit = domain.get("type", str), _misfit(domain, len(outputs))
        if kind == "Indicator":
            activation = domain.get("activate_on", str)
            if activation not in ("zero", "one"):
                raise domain.fault(f"'activate_on' is 'zero' or 'one', not {shown(activation)}")
            if len(outputs) < 2:
                raise misfit
            column = define.column(outputs[0])
            sides = _sides(domain.child("set"), len(outputs) - 1, define.name)
            for output, limits in zip(outputs[1:], sides, strict=True):
                row = define.row(output, *map(exact_limit, limits))
                define.add(Indicator(column, int(activation == "one"), row))
        elif kind in _NORMS:
            if len(outputs) < 2 or domain.number("dimension") != len(outputs):
                raise misfit
            define.row(define.norm(_NORMS[kind], outputs[1:]).minus(outputs[0]), upper=0)
        else:
            weights = [domain.finite(weight, "weights") for weight in domain.get("weights", list)]
            if len(weights) != len(outputs):
                raise misfit
            members = list(zip(map(define.column, outputs), weights, strict=True))
            define.add(OrderedSet(int(kind[-1]), members))

    def expressions(self, node: JsonObject, name: str) -> list[Linear]:
        """Return the outputs of a function, and leave no row of it in the draft."""
        draft = self.draft
        if node.get("type", str) in _GRAPHS:
            return Graph(node, Definitions(draft, name, node.place)).outputs()
        whole, self.draft = draft, FileDraft(columns=draft.columns)
        rows = self.function(node, name)
        apart, self.draft = self.draft, whole
        outputs: list[list[tuple[int, Exact]]] = [[] for _ in rows]
        entries = zip(apart.entry_rows, apart.entry_columns, apart.entry_values, strict=True)
        for row, column, value in entries:
            outputs[row].append((column, exact(value)))
        return [Linear(statement(*outputs[row]).terms, exact(constant)) for row, constant in rows]

    def function(self, node: JsonObject, name: str) -> list[tuple[int, float]]:
        """Add a row for each output of a function. Return the rows with their constants."""
        draft, kind = self.draft, node.get("type", str)
        if kind in _GRAPHS:
            define, outputs = Definitions(draft, name, node.place), self.expressions(node, name)
            return [(define.row(output), float(output.constant)) for output in outputs]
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
            raise node.fault(unsupported(f"functions of type {shown(kind)}", name))
        return [(draft.add_row(name), constant) for constant in constants]

    def terms(self, row: int, node: JsonObject) -> None:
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

    def term(self, row: int, node: JsonObject) -> None:
        self.draft.entry_rows.append(row)
        self.draft.entry_columns.append(self.column(node, node.get("variable", str)))
        self.draft.entry_values.append(node.number("coefficient"))

    def column(self, node: JsonObject, name: Any) -> int:
        return node.column(name, self.draft.columns)


def _misfit(domain: JsonObject, count: int) -> PlacedError:
    return domain.fault(f"the set does not fit a function with {count} outputs")


def _sides(domain: JsonObject, count: int, name: str) -> list[tuple[float, float]]:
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
        nodes = [JsonObject(pair, domain.path) for pair in pairs if len(lowers) == len(uppers)]
        sides = [(node.limit("lower"), node.limit("upper")) for node in nodes]
    else:
        raise domain.fault(unsupported(f"constraints of type {shown(kind)}", name))
    if len(sides) != count:
        raise _misfit(domain, count)
    for lower, upper in sides:
        if cause := limit_fault(lower, upper):
            raise domain.fault(cause)
    return sides
