"""Make a `Problem` from a Pyomo model, and carry solutions back. The model is not changed."""

from collections.abc import Mapping, Sequence
from typing import Any

from moipactor.errors import InputError
from moipactor.model.conversion import finished, named_objectives
from moipactor.model.from_other import check_library
from moipactor.model.problem import Problem


def from_pyomo(
    model: Any,
    objectives: Sequence[Any] | Mapping[str, Any] | None = None,
    senses: str | Sequence[str] | Mapping[str, str] | None = None,
) -> Problem:
    """Return the problem of a concrete Pyomo model, with every `Objective`, active or not.

    `objectives` picks others: `Objective` components or their names, or expressions, in a list or
    in a dict by name. `senses` is "min" or "max", for all or for each; an expression needs one.
    Parameters and fixed variables count with the values that they have now.
    """
    check_library(model, "pyomo")
    from pyomo.common.gc_manager import PauseGC
    from pyomo.core import Block, Objective

    from moipactor.model.pyomo_blocks import BlockReader

    if getattr(model, "ctype", None) is not Block or model.is_indexed():
        raise InputError(f"from_pyomo takes a ConcreteModel, not {type(model).__name__}")
    if not model.is_constructed():
        raise InputError("this Pyomo model is abstract; pass model.create_instance(data)")
    if objectives is None:
        blocks = model.block_data_objects(active=True)
        found = (b.component_data_objects(Objective, descend_into=False) for b in blocks)
        objectives = list({id(goal): goal for goals in found for goal in goals}.values())
    if isinstance(objectives, str) or hasattr(objectives, "is_component_type"):
        objectives = [objectives]
    if not isinstance(objectives, Mapping) and hasattr(objectives, "__iter__"):
        objectives = [member for given in objectives for member in _members(model, given)]
    reader = BlockReader()
    # The collector would walk the whole model again and again as the rows pile up.
    with PauseGC():
        for name, goal, sense in named_objectives(objectives, senses, is_one=False):
            reader.objective(name, goal, sense)
        reader.block(model)
        variables = reader.variables_in_order(model)
        return finished(reader.draft, "add an Objective for each", variables, _store)


def _members(model: Any, given: Any) -> list[Any]:
    """Return the objectives that a name or an indexed component stands for."""
    component = model.find_component(given) if isinstance(given, str) else given
    if component is None:
        raise InputError(f"the model has no component named {given!r}")
    is_indexed = hasattr(component, "is_indexed") and component.is_indexed()
    return list(component.values()) if is_indexed else [component]


def _store(variable: Any, value: float) -> None:
    if not variable.fixed:
        variable.set_value(bool(value) if variable.is_logical_type() else value, True)
