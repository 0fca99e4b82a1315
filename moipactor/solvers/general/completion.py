"""Continuous values for fixed integers, where a solver's own miss a row.

Its tolerances grow with a row's side, and ours hardly do. So a linear program seeks the least
correction to the values at hand. Its sides are what the rows have to spare, which is near zero
wherever it matters. If that is not yet precise enough, the next round is magnified.
"""

import time

import numpy as np

from moipactor.model.form import Flags, Floats, Form
from moipactor.solvers.backends.interface import Claim, Job, Matrix
from moipactor.solvers.general.linear import solve_linear
from moipactor.solvers.interface import OutOfTimeError, UnprovenError

_ROUNDS = ((0.0, 1.0), (0.5, 1.0), (0.5, 1e3), (0.5, 1e6), (0.5, 1e9))
"""The share of its allowance that each row is given, and the magnification."""


def completed(form: Form, x: Floats, deadline: float) -> Floats | None:
    """Return a solution with the integers of the rounded `x`, or None if there is none.

    Raises `UnprovenError` on doubt.
    """
    if form.admits(x):
        return x
    if ((x < form.lower) | (x > form.upper)).any() or form.broken_rows(x)[
        ~_has_continuous(form)
    ].any():
        return None
    for share, zoom in _ROUNDS:
        claim, step = _correction(form, x, share * form.allowance(x), zoom, deadline)
        # Without room to spare, rounding alone could be why nothing fits.
        if claim is Claim.EMPTY and share:
            return None
        if claim is Claim.OUT_OF_TIME:
            raise OutOfTimeError("the solver ran out of time")
        if form.admits(x := form.rounded(x + step)):
            return x
    raise UnprovenError("cannot meet a row with continuous variables to within the tolerance")


def _has_continuous(form: Form) -> Flags:
    return form.row_sums(np.where(form.integer[form.column_index], 0.0, 1.0)) > 0


def _correction(
    form: Form, x: Floats, room: Floats, zoom: float, deadline: float
) -> tuple[Claim, Floats]:
    """Return the shortest step that brings each row within `room` of holding.

    Each continuous column has a rise and, beside it, a fall.
    """
    free, rows = ~form.integer, _has_continuous(form)
    entries = free[form.column_index]
    rise = 2 * (np.cumsum(free) - 1)[form.column_index[entries]]
    values, count = form.coefficient[entries], 2 * int(free.sum())
    start = 2 * np.r_[0, np.cumsum(form.row_sums(entries.astype(float))[rows])].astype(np.int64)
    matrix = Matrix(
        start, np.c_[rise, rise + 1].ravel(), np.c_[values, -values].ravel(), np.zeros(count, bool)
    )
    activity = form.activity(x)
    job = Job(
        costs=np.ones(count),
        lower=np.zeros(count),
        upper=zoom * np.c_[form.upper - x, x - form.lower][free].ravel(),
        row_lower=zoom * (form.row_lower - activity - room)[rows],
        row_upper=zoom * (form.row_upper - activity + room)[rows],
        seconds=max(deadline - time.monotonic(), 0.0),
    )
    answer, step = solve_linear(matrix, job), np.zeros(len(x))
    if answer.claim is Claim.OPTIMAL:
        step[free] = (answer.solutions[-1][::2] - answer.solutions[-1][1::2]) / zoom
    return answer.claim, step
