"""Rows like `a @ x <= M * y`, in which a binary column switches several others off.

Each says that `x[j] <= upper[j] * y` too, which its relaxation does not. Together with branching
on the switches first, that is much of what presolving and cuts would find again in every solve.
"""

from typing import NamedTuple

import numpy as np

from moipactor.model.form import Form, Integers
from moipactor.solvers.general.digits import BASE


class Switches(NamedTuple):
    """Column `switched[i]` is zero whenever column `switch[i]` is."""

    switched: Integers
    switch: Integers


def switches_of(form: Form) -> Switches:
    """Return the pairs whose bound is tighter than the row that implies it."""
    rows, columns = form.row_index, form.column_index
    is_binary = form.integer & (form.lower == 0) & (form.upper == 1)
    pairs = []
    for sign, sides in ((1, form.row_upper), (-1, form.row_lower)):
        values = sign * form.coefficient
        opens = values < 0
        is_odd = np.where(opens, ~is_binary[columns], form.lower[columns] != 0)
        fits = (
            (sides == 0)
            & (form.row_sums(opens.astype(float)) == 1)
            & (form.row_sums(is_odd.astype(float)) == 0)
        )
        big_m = form.row_sums(-values * opens)[rows]
        switch = form.row_sums(np.where(opens, columns, 0.0)).astype(np.int64)[rows]
        upper = form.upper[columns]
        gains = fits[rows] & ~opens & (values * upper < big_m) & (upper >= 1) & (upper <= BASE // 4)
        pairs.append(np.c_[columns[gains], switch[gains]])
    return Switches(*np.unique(np.vstack(pairs), axis=0).T)
