"""Make a `Problem` from a gurobipy model. Nothing is solved, so no licence limits its size."""

from math import inf
from typing import Any

from moipactor.errors import InputError
from moipactor.model.constructs import (
    Construct,
    Extreme,
    Indicator,
    Junction,
    Norm,
    OrderedSet,
    Piecewise,
    ZeroOrRange,
)
from moipactor.model.conversion import add_linear, finished, limits_of
from moipactor.model.draft import ModelDraft, PlacedError
from moipactor.model.from_other import check_library
from moipactor.model.problem import Problem
from moipactor.model.rational import INFINITE


def from_gurobi(model: Any) -> Problem:
    """Return the problem of a `gurobipy.Model`, with the objectives of `setObjectiveN`.

    A negative weight reverses an objective's sense. Its size and the priorities are ignored.
    """
    check_library(model, "gurobipy")
    import gurobipy

    if not isinstance(model, gurobipy.Model):
        raise InputError(f"from_gurobi takes a gurobipy.Model, not {type(model).__name__}")
    model.update()
    _check_linear(model)
    draft = ModelDraft()
    _add_variables(draft, model)
    _add_objectives(draft, model)
    for constraint in model.getConstrs():
        name = constraint.ConstrName
        _add_row(draft, name, model.getRow(constraint), constraint.Sense, constraint.RHS)
    for ordered_set in model.getSOSs():
        size, variables, weights = model.getSOS(ordered_set)
        members = list(zip(_columns(variables), weights, strict=True))
        name = f"s{ordered_set.index}"
        draft.add_construct(OrderedSet(size, members), name, f"getSOSs()[{ordered_set.index}]")
    for index, general in enumerate(model.getGenConstrs()):
        place = f"getGenConstrs()[{index}]"
        draft.add_construct(_construct(draft, model, general, place), general.GenConstrName, place)
    return finished(draft, "state each with setObjectiveN")


def _check_linear(model: Any) -> None:
    if model.NumQNZs:
        objective = model.getObjective()
        product = f"{objective.getVar1(0).VarName} * {objective.getVar2(0).VarName}"
        raise PlacedError("the objective", f"the term '{product}' is quadratic, not linear")
    if model.NumQConstrs:
        name = model.getQConstrs()[0].QCName
        raise PlacedError("getQConstrs()[0]", f"the constraint '{name}' is quadratic, not linear")
    if getattr(model, "NumNLConstrs", 0):  # Gurobi 14 keeps these apart from general constraints.
        name = model.getNLConstrs()[0].NLCName
        raise PlacedError("getNLConstrs()[0]", f"the constraint '{name}' is not linear")
    if hasattr(model, "getNLObj") and model.getNLObj() is not None:
        raise PlacedError("the objective", f"'{model.getNLObj()}' is not linear")
    if model.NumScenarios:
        raise InputError("scenarios are not supported; convert singleScenarioModel() for each")


def _add_variables(draft: ModelDraft, model: Any) -> None:
    variables = model.getVars()
    attributes = (model.getAttr(name, variables) for name in ("VarName", "LB", "UB", "VType"))
    for name, lower, upper, kind in zip(*attributes, strict=True) if variables else ():
        place = f"variable '{name}'"
        try:
            column = draft.add_variable(name, *limits_of(lower, upper), kind in "IN")
        except ValueError as error:
            raise PlacedError(place, str(error)) from None
        if kind == "B":
            draft.binary.add(column)
        elif kind in "SN":
            draft.add_construct(ZeroOrRange(column), name, place)


def _add_objectives(draft: ModelDraft, model: Any) -> None:
    goals, chosen = [], model.Params.ObjNumber
    try:
        for number in range(model.NumObj if model.IsMultiObj else 0):
            model.Params.ObjNumber = number
            goals.append((model.ObjNName, model.getObjective(number), model.ObjNWeight))
    finally:
        if model.Params.ObjNumber != chosen:
            model.Params.ObjNumber = chosen
    for name, expression, weight in goals or [("", model.getObjective(), 1)]:
        row, constant = add_linear(draft, name, f"objective '{name}'", _terms(expression))
        is_minimised = (model.ModelSense > 0) == (weight >= 0)
        draft.add_objective(row, "min" if is_minimised else "max", constant)
    for variable in model.getVars() if model.NumPWLObjVars else ():
        if points := model.getPWLObj(variable):
            place = f"the objective term of '{variable.VarName}'"
            term = Piecewise(draft.add_cost_helper(), variable.index, points)
            draft.add_construct(term, variable.VarName, place)


def _add_row(draft: ModelDraft, name: str, expression: Any, sense: str, side: float) -> int:
    limits = None if sense == "<" else side, None if sense == ">" else side
    return add_linear(draft, name, f"constraint '{name}'", _terms(expression), limits)[0]


def _construct(draft: ModelDraft, model: Any, general: Any, place: str) -> Construct:
    from gurobipy import GRB

    kinds = {getattr(GRB, name): name[10:] for name in dir(GRB) if name.startswith("GENCONSTR_")}
    kind, name = kinds.get(general.GenConstrType, "such"), general.GenConstrName
    if kind in ("MAX", "MIN"):
        result, operands, constant = getattr(model, f"getGenConstr{kind.title()}")(general)
        constant = constant if abs(constant) < INFINITE else None
        return Extreme(1 if kind == "MAX" else -1, result.index, _columns(operands), constant)
    if kind in ("AND", "OR"):
        result, operands = getattr(model, f"getGenConstr{kind.title()}")(general)
        return Junction(kind == "AND", result.index, _columns(operands))
    if kind == "ABS":
        result, operand = model.getGenConstrAbs(general)
        return Norm(1, result.index, [operand.index])
    if kind == "INDICATOR":
        variable, value, *row = model.getGenConstrIndicator(general)
        return Indicator(variable.index, int(value), _add_row(draft, name, *row))
    if kind == "PWL":
        argument, result, xs, ys = model.getGenConstrPWL(general)
        return Piecewise(result.index, argument.index, list(zip(xs, ys, strict=True)))
    if kind == "NORM":
        result, operands, order = model.getGenConstrNorm(general)
        if order != 2:
            return Norm(order if order < INFINITE else inf, result.index, _columns(operands))
        kind = "2-norm"
    raise PlacedError(place, f"the {kind} constraint '{name}' is not linear")


def _terms(expression: Any) -> tuple[list[int], list[float], float]:
    places = range(expression.size())
    columns = _columns(map(expression.getVar, places))
    return columns, list(map(expression.getCoeff, places)), expression.getConstant()


def _columns(variables: Any) -> list[int]:
    return [variable.index for variable in variables]
