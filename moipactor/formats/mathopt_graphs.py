"""MathOptFormat's non-linear functions, as far as they are linear or logic.

JuMP writes `abs`, `min`, `max`, `&&` and `||` as a graph of operators.
"""

from fractions import Fraction
from functools import reduce
from math import inf

from moipactor.formats.faults import shown, unsupported
from moipactor.formats.mathopt_nodes import JsonObject
from moipactor.model.expressions import Definitions, Linear, total
from moipactor.model.rational import INFINITE, exact

_COMPARISONS = {"<=": (-inf, 0), ">=": (0, inf), "==": (0, 0)}
_OPPOSITES = {"<": ">=", ">": "<="}
_OPERAND_COUNTS = {"abs": (1,), "-": (1, 2), "/": (2,), "^": (2,)} | dict.fromkeys(
    (*_COMPARISONS, *_OPPOSITES), (2,)
)


class Graph:
    def __init__(self, function: JsonObject, define: Definitions) -> None:
        self._function, self._define = function, define
        self._shared = function.children("node_list")
        self._done: dict[int, Linear] = {}

    def outputs(self) -> list[Linear]:
        function = self._function
        if function.get("type", str) == "VectorNonlinearFunction":
            roots = function.children("rows")
        else:
            roots = [JsonObject(function.value.get("root"), f"{function.path}.root")]
        try:
            return list(map(self._value, roots))
        except RecursionError:
            raise function.fault("the expression is nested too deeply, or holds itself") from None

    def _value(self, node: JsonObject) -> Linear:
        columns = self._define.draft.columns
        if isinstance(node.value, str):
            return Linear({node.column(node.value, columns): 1})
        if isinstance(node.value, float | bool):
            return Linear(constant=exact(node.finite(float(node.value), "args")))
        kind = node.get("type", str)
        if kind == "variable":
            return Linear({node.column(node.get("name", str), columns): 1})
        if kind == "real":
            return Linear(constant=exact(node.number("value")))
        if kind == "node":
            index = node.number("index")
            if not (index.is_integer() and 1 <= index <= len(self._shared)):
                raise node.fault(f"'index' must be from 1 to {len(self._shared)}")
            if int(index) not in self._done:
                self._done[int(index)] = self._value(self._shared[int(index) - 1])
            return self._done[int(index)]
        if kind not in (*_OPERAND_COUNTS, "+", "*", "min", "max", "&&", "||"):
            raise node.fault(unsupported(f"{shown(kind)} terms", self._define.name))
        operands = list(map(self._value, node.children("args")))
        if not operands or len(operands) not in _OPERAND_COUNTS.get(kind, [len(operands)]):
            raise node.fault(f"{shown(kind)} cannot take {len(operands)} arguments")
        value = self._applied(node, kind, operands)
        numbers = value.constant, *value.terms.values()
        if not all(-INFINITE < number < INFINITE for number in numbers):
            raise node.fault("this gives numbers beyond the safe range; use larger units")
        return value

    def _applied(self, node: JsonObject, kind: str, operands: list[Linear]) -> Linear:
        define, first, last = self._define, operands[0], operands[-1]
        if kind == "+":
            return total(operands)
        if kind == "-":
            return first.minus(last) if operands[1:] else first.times(-1)
        if kind == "abs":
            return define.norm(1, operands)
        if kind in ("min", "max"):
            return define.extreme(1 if kind == "max" else -1, operands)
        if kind in ("&&", "||"):
            count = total(map(self._is_not_zero, operands))
            return define.truth(count, lower=len(operands) if kind == "&&" else 1)
        if kind in _COMPARISONS:
            return define.truth(first.minus(last), *_COMPARISONS[kind])
        if kind in _OPPOSITES:
            return self._applied(node, _OPPOSITES[kind], operands).complement()
        if kind == "*" and sum(bool(operand.terms) for operand in operands) <= 1:
            ordered = sorted(operands, key=lambda operand: not operand.terms)
            return reduce(lambda product, factor: product.times(factor.constant), ordered)
        if kind == "/" and not last.terms and last.constant:
            return first.times(1 / Fraction(last.constant))
        if kind == "^" and last == Linear(constant=1):
            return first
        raise node.fault(unsupported(f"non-linear {shown(kind)} terms", define.name))

    def _is_not_zero(self, operand: Linear) -> Linear:
        column = self._define.column(operand)
        if column in self._define.draft.binary:
            return operand
        return self._define.truth(operand, 0, 0).complement()
