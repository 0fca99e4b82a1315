"""Read the components of a Pyomo block into a draft. This module imports Pyomo: import it late."""

from math import inf
from typing import Any

from pyomo.core import BooleanVar, Objective, Var, value
from pyomo.repn import generate_standard_repn

from moipactor.errors import InputError
from moipactor.model.constructs import Indicator, OrderedSet
from moipactor.model.conversion import add_linear, limits_of
from moipactor.model.draft import ModelDraft, PlacedError
from moipactor.model.expressions import Definitions, Linear, total
from moipactor.model.rational import Limit, exact

_INERT = (
    *("BooleanVar", "BuildAction", "BuildCheck", "ContinuousSet", "Expression", "ExternalFunction"),
    *("Objective", "Param", "Port", "RangeSet", "Set", "SetOf", "Suffix", "Var"),
)
"""The kinds of component that constrain nothing by themselves."""

_COUNTS = {
    "ExactlyExpression": (0, 0),
    "AtLeastExpression": (0, inf),
    "AtMostExpression": (-inf, 0),
}


class BlockReader:
    """A `condition` is the indicator column of the disjunct that a component is in, if any."""

    def __init__(self) -> None:
        self.draft = ModelDraft()
        self._column_of: dict[int, int] = {}
        self._variables: dict[int, Any] = {}

    def objective(self, name: str, goal: Any, sense: str | None) -> None:
        name = name or (goal.name if hasattr(goal, "parent_component") else "")
        place = f"objective '{name or goal}'"
        if getattr(goal, "ctype", None) is Objective:
            goal, sense = goal.expr, sense or ("min" if goal.is_minimizing() else "max")
        if sense is None:
            raise PlacedError(place, "this is no Objective, so senses must say 'min' or 'max'")
        row, constant = add_linear(self.draft, name, place, self._terms(goal, place))
        self.draft.add_objective(row, sense, constant)

    def block(self, block: Any, condition: int | None = None) -> None:
        readers = {
            "Block": self.block,
            "Constraint": self._constraint,
            "Disjunct": self._disjunct,
            "Disjunction": self._disjunction,
            "LogicalConstraint": self._logical_constraint,
            "SOSConstraint": self._ordered_set,
        }
        for component in block.component_objects(active=True, descend_into=False):
            if (kind := component.ctype.__name__) in _INERT:
                continue
            for member in component.values() if hasattr(component, "values") else [component]:
                if getattr(member, "active", True):
                    if kind not in readers:
                        raise InputError(
                            f"'{member.name}' is a {kind}, which is not linear as it stands; "
                            "apply the Pyomo transformation for it first"
                        )
                    readers[kind](member, condition)

    def variables_in_order(self, model: Any) -> dict[int, Any]:
        """Return the variables in use and the fixed ones, by column, as the model declares them."""
        declared = [
            self._column(variable)
            for variable in model.component_data_objects((Var, BooleanVar), descend_into=True)
            if id(variable) in self._column_of
            or (variable.ctype is Var and variable.fixed and variable.value is not None)
        ]
        return {column: self._variables[column] for column in [*declared, *self._variables]}

    def _column(self, variable: Any) -> int:
        if id(variable) not in self._column_of:
            try:
                column = self.draft.add_variable(variable.name, *_domain(variable))
            except (TypeError, ValueError) as error:
                raise PlacedError(f"variable '{variable.name}'", str(error)) from None
            self._column_of[id(variable)], self._variables[column] = column, variable
        return self._column_of[id(variable)]

    def _terms(self, expression: Any, place: str) -> tuple[list[int], Any, Any]:
        try:
            parts = generate_standard_repn(expression, quadratic=False)
        except (ArithmeticError, AttributeError, TypeError, ValueError) as error:
            raise PlacedError(place, " ".join(str(error).split())) from None
        if not parts.is_linear():
            term = str(parts.nonlinear_expr)
            raise PlacedError(place, f"'{term[:100] + ' ...' * (len(term) > 100)}' is not linear")
        return list(map(self._column, parts.linear_vars)), parts.linear_coefs, parts.constant

    def _linear(self, expression: Any, place: str) -> Linear:
        columns, coefficients, constant = self._terms(expression, place)
        return Linear(dict(zip(columns, map(exact, coefficients), strict=True)), exact(constant))

    def _hold(self, row: int, condition: int | None, place: str) -> None:
        if condition is not None:
            self.draft.add_construct(Indicator(condition, 1, row), self.draft.row_names[row], place)

    def _constraint(self, constraint: Any, condition: int | None) -> None:
        name = constraint.name
        place = f"constraint '{name}'"
        try:
            body, limits = constraint.body, (constraint.lb, constraint.ub)
        except (TypeError, ValueError) as error:
            raise PlacedError(place, " ".join(str(error).split())) from None
        row, _ = add_linear(self.draft, name, place, self._terms(body, place), limits)
        self._hold(row, condition, place)

    def _ordered_set(self, constraint: Any, condition: int | None) -> None:
        place = f"constraint '{constraint.name}'"
        if condition is not None:
            raise PlacedError(place, "an SOS constraint inside a disjunct is not supported")
        members = [(self._column(x), float(value(w))) for x, w in constraint.get_items()]
        self.draft.add_construct(OrderedSet(constraint.level, members), constraint.name, place)

    def _disjunct(self, disjunct: Any, condition: int | None) -> None:
        self.block(disjunct, column := self._column(disjunct.binary_indicator_var))
        if condition is not None:
            define = Definitions(self.draft, disjunct.name, "")
            define.row(Linear({column: 1, condition: -1}), upper=0)

    def _disjunction(self, disjunction: Any, condition: int | None) -> None:
        columns = (self._column(part.binary_indicator_var) for part in disjunction.disjuncts)
        chosen = total(Linear({column: 1}) for column in columns)
        needed = Linear(constant=1) if condition is None else Linear({condition: 1})
        define = Definitions(self.draft, disjunction.name, "")
        define.row(chosen.minus(needed), 0, 0 if disjunction.xor else inf)

    def _logical_constraint(self, constraint: Any, condition: int | None) -> None:
        define = Definitions(self.draft, constraint.name, f"constraint '{constraint.name}'")
        self._hold(define.row(*self._comparison(constraint.expr, define)), condition, define.place)

    def _truth(self, proposition: Any, define: Definitions) -> Linear:
        """Return what is 1 if a proposition holds, and otherwise 0."""
        if not hasattr(proposition, "is_constant") or proposition.is_constant():
            return Linear(constant=int(bool(value(proposition))))
        if not proposition.is_expression_type():
            if not proposition.is_logical_type():
                raise PlacedError(define.place, f"'{proposition}' is not a Boolean variable")
            binary = proposition.get_associated_binary()
            column = self._column(proposition if binary is None or proposition.fixed else binary)
            return Linear({column: 1})
        if type(proposition).__name__ == "NotExpression":
            return self._truth(proposition.args[0], define).complement()
        return define.truth(*self._comparison(proposition, define))

    def _comparison(self, proposition: Any, define: Definitions) -> tuple[Linear, Limit, Limit]:
        """Return an expression, and the limits that it keeps just if the proposition holds."""
        kind, arguments = type(proposition).__name__, getattr(proposition, "args", ())
        if not arguments or kind == "NotExpression":
            return self._truth(proposition, define), 1, inf
        if kind == "EqualityExpression" or (
            kind == "InequalityExpression" and not proposition.strict
        ):
            difference = self._linear(arguments[0] - arguments[1], define.place)
            return difference, 0 if kind == "EqualityExpression" else -inf, 0
        if kind in _COUNTS:
            count = total(self._truth(argument, define) for argument in arguments[1:])
            return count.minus(self._linear(arguments[0], define.place)), *_COUNTS[kind]
        if kind in ("ImplicationExpression", "EquivalenceExpression"):
            left, right = (self._truth(argument, define) for argument in arguments)
            return right.minus(left), 0, 0 if kind == "EquivalenceExpression" else inf
        limits = {
            "AndExpression": (len(arguments), inf),
            "OrExpression": (1, inf),
            "XorExpression": (1, 1),
        }
        if kind not in limits:
            raise PlacedError(define.place, f"'{proposition}' has no linear form that is known")
        return total(self._truth(argument, define) for argument in arguments), *limits[kind]


def _domain(variable: Any) -> tuple[float, float, bool]:
    if variable.fixed:
        if variable.value is None:
            raise ValueError("it is fixed, but has no value")
        return float(variable.value), float(variable.value), float(variable.value).is_integer()
    if variable.is_logical_type():
        return 0, 1, True
    is_integer = variable.is_integer()
    if not (is_integer or variable.is_continuous()):
        raise ValueError(f"its domain, {variable.domain}, is no range of reals or of integers")
    return *limits_of(*variable.bounds), is_integer
