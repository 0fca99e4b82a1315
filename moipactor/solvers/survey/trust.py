"""How far a general solver's bounds are believed, which depends on the model's numbers."""

from enum import Enum

import numpy as np

from moipactor.model.form import Form
from moipactor.solvers.general.digits import PLAIN_COEFFICIENT, PLAIN_VALUE

_TAME_RATIO, _TAME_VALUE = 1e6, 1e9


class Numbers(Enum):
    PLAIN = "as the exact search would show them to a solver, so a bound may close a zone"
    TAME = "a bound may narrow the gap, but the last steps are left to the exact search"
    WILD = "a bound may be far off, so only safe bounds and the exact layer count"


def numbers_of(form: Form) -> Numbers:
    rows = form.uncounted
    entries = np.abs(np.append(rows.coefficient, 1.0))
    limits = np.abs(np.concatenate([rows.lower, rows.upper, rows.row_lower, rows.row_upper]))
    largest = limits[limits < np.inf].max(initial=0)
    if entries.max() > _TAME_RATIO * entries.min() or largest > _TAME_VALUE:
        return Numbers.WILD
    is_large = max(entries.max(), np.abs(form.objectives).max()) > PLAIN_COEFFICIENT
    return Numbers.TAME if is_large or largest > PLAIN_VALUE else Numbers.PLAIN
