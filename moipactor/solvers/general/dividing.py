"""Divides the solutions of a long solve, the way the top of a branch-and-bound tree does.

The tree only suggests where to cut. Each cut yields both of its sides, even one that the tree has
pruned, so the branches cover every solution whatever the solver claims.
"""

from collections.abc import Sequence

from moipactor.model.form import Floats, Form
from moipactor.solvers.backends.interface import Decision
from moipactor.terms.space import FAR, Vector

Bounds = tuple[Vector, ...]


def partition(paths: Sequence[Sequence[Decision]], form: Form) -> list[Bounds]:
    """Return bounds on integer columns, of which every solution meets exactly one set."""
    if not paths or not all(paths):
        return [()]
    column, value, _ = paths[0][0]
    if column >= len(form.lower) or not form.integer[column] or column in form.counter_columns:
        return [()]
    pieces: list[Bounds] = []
    for is_up, bound in (False, (column, -FAR, value)), (True, (column, value + 1, FAR)):
        below = [path[1:] for path in paths if path[0] == (column, value, is_up)]
        pieces += [(bound, *piece) for piece in partition(below, form)]
    return pieces


def narrowed_by(form: Form, bounds: Bounds) -> tuple[Floats, Floats]:
    lower, upper = form.lower.copy(), form.upper.copy()
    for column, least, most in bounds:
        if least > -FAR:
            lower[column] = max(lower[column], least)
        if most < FAR:
            upper[column] = min(upper[column], most)
    return lower, upper
