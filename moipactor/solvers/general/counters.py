"""Counters with too many steps for a solver to tell apart. It sees them as continuous.

A goal with such a *fluid* counter has no whole units, and is minimised to the solver's tolerance.
"""

from dataclasses import replace

import numpy as np

from moipactor.model.form import Floats, Form
from moipactor.solvers.general.digits import BASE, PLAIN_COEFFICIENT

_FINE_TOLERANCE = 0.01
"""A counter whose row may miss by this many steps stands for a tolerance, not for a resolution."""

_LARGEST_COST = 2**24


def are_fine(form: Form) -> bool:
    """Whether it is plain from the outset that the counters should be fluid."""
    is_large = np.abs(form.costs[form.counted]) > PLAIN_COEFFICIENT
    return bool(is_large.any() or (form.tolerances[form.counter_rows] > _FINE_TOLERANCE).any())


def with_fluid_counters(form: Form) -> Form:
    """Return a form whose counters are continuous, and count in larger units.

    Its objectives are the form's before they are rounded up.
    """
    columns, rows = form.counter_columns, form.counter_rows
    units = np.array([_unit(costs) for costs in form.costs[form.counted]])
    column_unit, row_unit = np.ones(len(form.lower)), np.ones(len(form.row_lower))
    column_unit[columns] = row_unit[rows] = units
    integer, row_upper = form.integer.copy(), form.row_upper.copy()
    integer[columns] = False
    row_upper[rows] += form.tolerances[rows] / 2
    return replace(
        form,
        objectives=form.objectives * column_unit.astype(np.int64),
        coefficient=form.coefficient * column_unit[form.column_index] / row_unit[form.row_index],
        row_upper=row_upper / row_unit,
        lower=form.lower / column_unit,
        upper=form.upper / column_unit,
        integer=integer,
    )


def _unit(costs: Floats) -> float:
    sizes = np.abs(costs[costs != 0]) if costs.any() else np.ones(1)
    unit = max(min(float(np.median(sizes)), BASE), sizes.max() / _LARGEST_COST, 1.0)
    return float(2 ** np.round(np.log2(unit)))
