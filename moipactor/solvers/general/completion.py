"""Continuous values for fixed integers, where SCIP's own miss a row.

SCIP's tolerances grow with a row's side, and ours hardly do. So a linear program seeks the least
correction to the values at hand. Its sides are what the rows have to spare, which is near zero
wherever it matters. If that is not yet precise enough, the next round is magnified.
"""

import time

import numpy as np
from pyscipopt import Expr, Model
from pyscipopt.scip import Term

from moipactor.model.form import Floats, Form
from moipactor.solvers.general.rows import INFINITY
from moipactor.solvers.general.settings import Settings, configure
from moipactor.solvers.interface import OutOfTimeError, UnprovenError

_ROUNDS = ((0.0, 1.0), (0.5, 1.0), (0.5, 1e3), (0.5, 1e6), (0.5, 1e9))
"""The share of its allowance that each row is given, and the magnification."""


def completed(form: Form, x: Floats, deadline: float) -> Floats | None:
    """Return a solution with the integers of the rounded `x`, or None if there is none.

    Raises `UnprovenError` on doubt.
    """
    if form.admits(x):
        return x
    if ((x < form.lower) | (x > form.upper)).any() or form.broken_rows(x)[form.exact_rows].any():
        return None
    for share, zoom in _ROUNDS:
        status, step = _correction(form, x, share * form.allowance(x), zoom, deadline)
        # Without room to spare, rounding alone could be why nothing fits.
        if status == "infeasible" and share:
            return None
        if status == "timelimit":
            raise OutOfTimeError("SCIP ran out of time")
        if form.admits(x := form.rounded(x + step)):
            return x
    raise UnprovenError("SCIP cannot meet a row with continuous variables to within the tolerance")


def _correction(
    form: Form, x: Floats, room: Floats, zoom: float, deadline: float
) -> tuple[str, Floats]:
    """Return SCIP's status, and the shortest step that brings each row within `room` of holding."""

    def magnified(distances: Floats) -> list[float]:
        return [float(d) for d in np.clip(zoom * distances, -INFINITY, INFINITY)]

    model, step = Model(), np.zeros(len(x))
    model.hideOutput()
    configure(model, Settings.BARE, delicate=True)
    model.setParam("limits/time", min(max(deadline - time.monotonic(), 0.0), INFINITY))
    above, below = magnified(form.upper - x), magnified(x - form.lower)
    moves = {
        j: (model.addVar(ub=above[j], obj=1), model.addVar(ub=below[j], obj=1))
        for j in np.flatnonzero(~form.integer).tolist()
    }
    activity = form.activity(x)
    lower = magnified(form.row_lower - activity - room)
    upper = magnified(form.row_upper - activity + room)
    for row in np.flatnonzero(~form.exact_rows).tolist():
        span, terms = slice(form.row_start[row], form.row_start[row + 1]), {}
        for j, value in zip(form.column_index[span].tolist(), form.coefficient[span], strict=True):
            if j in moves:
                terms[Term(moves[j][0])], terms[Term(moves[j][1])] = value, -value
        model.chgLhs(model.addCons(Expr(terms) <= upper[row]), lower[row])
    try:
        model.optimizeNogil()
    except Exception:  # PySCIPOpt raises plain `Exception` for SCIP's own errors.
        return "failed", step
    if (status := model.getStatus()) == "optimal":
        for j, (rise, fall) in moves.items():
            step[j] = (model.getVal(rise) - model.getVal(fall)) / zoom
    return status, step
