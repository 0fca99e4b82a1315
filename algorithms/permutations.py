"""Checks on the permutations that a user gives. They count from 0 here and from 1 in messages."""

from moipactor.algorithms.protocol import Setup
from moipactor.errors import InputError
from moipactor.terms.space import Vector


def given_permutations(setup: Setup) -> tuple[Vector, ...]:
    """Return the user's permutations, which may be none."""
    for place, order in enumerate(setup.permutations):
        shown = ",".join(str(objective + 1) for objective in order)
        if sorted(order) != list(range(setup.objectives)):
            raise InputError(
                f"the permutation {shown} must hold each of the numbers 1 to {setup.objectives} "
                "once, one for each objective of the model"
            )
        if order in setup.permutations[:place]:
            raise InputError(f"the permutation {shown} is given twice")
    return setup.permutations
