"""Gurobi's general constraints, as both LP and MPS files name them."""

from collections.abc import Sequence
from math import inf

from moipactor.formats.faults import unsupported
from moipactor.model.constructs import Construct, Extreme, Junction, Norm

FUNCTIONS = ("MAX", "MIN", "ABS", "AND", "OR", "NORM", "PWL")


def function_of(
    kind: str,
    name: str,
    result: int,
    operands: Sequence[int],
    constants: Sequence[float],
    order: float,
) -> Construct:
    """Return any function but PWL, or raise a `ValueError`. Only a NORM has an `order`."""
    if kind in ("MAX", "MIN"):
        sign, pick = (1, max) if kind == "MAX" else (-1, min)
        return Extreme(sign, result, operands, pick(constants, default=None))
    if constants:
        raise ValueError(f"{kind} takes variables only, but found {constants[0]:g}")
    if kind in ("AND", "OR"):
        return Junction(kind == "AND", result, operands)
    if kind == "ABS" and len(operands) != 1:
        raise ValueError(f"ABS takes one variable, but found {len(operands)}")
    if order not in (0, 1, inf):
        raise ValueError(unsupported(f"{order:g}-norms", name))
    return Norm(order, result, operands)
