"""Make a `Problem` from a PuLP model, and carry solutions back."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

from moipactor.errors import InputError
from moipactor.model.constructs import OrderedSet
from moipactor.model.conversion import add_linear, finished, limits_of, named_objectives
from moipactor.model.draft import ModelDraft, PlacedError
from moipactor.model.from_other import check_library
from moipactor.model.problem import Problem


def from_pulp(
    model: Any,
    objectives: Mapping[str, Any] | Sequence[Any] | None = None,
    senses: str | Sequence[str] | Mapping[str, str] | None = None,
) -> Problem:
    """Return the problem with the constraints of an `LpProblem` and these objectives.

    `objectives` are PuLP expressions or variables, in a dict by name or in a list. They take the
    place of the model's own. `senses` is "min" or "max", for all or for each; by default, the
    model's sense.
    """
    check_library(model, "pulp")
    import pulp

    if not isinstance(model, pulp.LpProblem):
        raise InputError(f"from_pulp takes an LpProblem, not {type(model).__name__}")
    if objectives is None:
        objectives = [] if model.objective is None else [model.objective]
    is_one = isinstance(objectives, pulp.LpAffineExpression | pulp.LpVariable)
    goals = named_objectives(objectives, senses, is_one=is_one)
    reader = _PulpReader()
    draft = reader.draft
    for variable in model.variables():
        reader.columns([variable])
    for number, (name, goal, sense) in enumerate(goals, 1):
        place = f"objective '{name}'" if name else f"objective number {number}"
        is_linear = isinstance(goal, pulp.LpAffineExpression | pulp.LpVariable | Real)
        is_constraint = getattr(goal, "sense", None) is not None
        if is_constraint or not is_linear:
            found = "a constraint" if is_constraint else type(goal).__name__
            raise PlacedError(place, f"expected a PuLP expression, not {found}")
        name = name or getattr(goal, "name", "") or ""
        terms = reader.terms(pulp.lpSum([goal]))
        row, constant = add_linear(draft, name, place, terms)
        draft.add_objective(row, sense or ("min" if model.sense > 0 else "max"), constant)
    # From PuLP 3.3 on, the constraints are a list to ask for; before, they are a dict.
    listed = model.constraints() if callable(model.constraints) else model.constraints.values()
    for number, constraint in enumerate(listed, 1):
        name, sense = constraint.name or "", constraint.sense
        place = f"constraint '{name}'" if name else f"constraint number {number}"
        limits = None if sense < 0 else 0, None if sense > 0 else 0
        add_linear(draft, name, place, reader.terms(constraint), limits)
    for size, key, weights in _ordered_sets(model):
        members = list(zip(*reader.terms(weights)[:2], strict=True))
        draft.add_construct(OrderedSet(size, members), str(key or ""), f"sos{size}[{key!r}]")
    advice = "pass several, as in from_pulp(model, {'cost': cost, 'value': value})"
    return finished(draft, advice, reader.variables, _store)


def _ordered_sets(model: Any) -> Iterator[tuple[int, Any, dict[Any, float]]]:
    if hasattr(model, "sos1"):
        for size, sets in ((1, model.sos1), (2, model.sos2)):
            yield from ((size, key, weights) for key, weights in sets.items())
    elif model.has_sos():  # PuLP 4's only public listing, `toDataclass`, changes the model.
        variables = model.variables()
        for size, key, pairs in model._model.sos_export():
            yield size, key, {variables[number]: weight for number, weight in pairs}


def _identity(variable: Any) -> Hashable:
    """PuLP 4 makes a new object each time it hands out a variable, and numbers them instead."""
    return (variable.id, variable.name) if hasattr(type(variable), "id") else id(variable)


class _PulpReader:
    def __init__(self) -> None:
        self.draft = ModelDraft()
        self.variables: dict[int, Any] = {}
        self._column_of: dict[Hashable, int] = {}

    def terms(self, expression: Any) -> tuple[list[int], list[Any], Any]:
        # PuLP puts a variable that is fixed at 0 into what would be empty.
        pairs = [pair for pair in expression.items() if pair[0].name != "__dummy"]
        columns = self.columns([variable for variable, _ in pairs])
        return columns, [value for _, value in pairs], getattr(expression, "constant", 0)

    def columns(self, variables: list[Any]) -> list[int]:
        known, keys = self._column_of, list(map(_identity, variables))
        for key, variable in zip(keys, variables, strict=True):
            if key not in known and variable.name != "__dummy":
                known[key] = self._added(variable)
        return [known[key] for key in keys if key in known]

    def _added(self, variable: Any) -> int:
        name, category = variable.name or "x", variable.cat
        try:
            if category not in ("Continuous", "Integer", "Binary"):
                raise ValueError(f"{category!r} is not 'Continuous', 'Integer' or 'Binary'")
            lower, upper = limits_of(variable.lowBound, variable.upBound)
        except (TypeError, ValueError) as error:
            raise PlacedError(f"variable '{name}'", str(error)) from None
        column = self.draft.add_variable(name, lower, upper, category == "Integer")
        self.draft.binary.update([column] if category == "Binary" else [])
        self.variables[column] = variable
        return column


def _store(variable: Any, value: float) -> None:
    variable.varValue = value
