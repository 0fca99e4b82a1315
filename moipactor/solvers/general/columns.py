"""Digits for integer columns whose values are large, as `digits` has them for rows.

Such a column becomes `x = x0 + B * x1 + B**2 * x2 + ...`, with all but the last digit between 0
and `B - 1`. Its rows then have large coefficients, and are split in their turn.
"""

from collections.abc import Mapping

import numpy as np

from moipactor.model.form import Floats, Form
from moipactor.solvers.general.digits import BASE, PLAIN_COEFFICIENT, PLAIN_VALUE


def origin_of(form: Form) -> Floats:
    """Return the point from which a solver measures: for an integer, its value nearest to zero."""
    return np.where(form.integer, np.clip(0.0, form.lower, form.upper), 0.0)


def stretch_of(form: Form) -> Floats:
    """Return the power of two by which a solver sees each column magnified.

    It takes a very narrow continuous column for fixed, however large its coefficients are.
    """
    largest = np.ones(len(form.lower))
    np.maximum.at(largest, form.column_index, np.abs(form.coefficient))
    width = np.where(~form.integer & (form.lower < form.upper), form.upper - form.lower, 1.0)
    width[form.counter_columns] = 1.0
    stretch: Floats = 2.0 ** np.floor(-np.log2(np.clip(width, 1 / largest, 1.0)))
    return stretch


class Columns:
    """A form in which each column `j` in `places` is written with that many digits."""

    def __init__(self, original: Form, places: Mapping[int, int]) -> None:
        self._original = original
        self._places = np.ones(len(original.lower), np.int64)
        self._places[list(places)] = list(places.values())
        self._first = np.cumsum(self._places) - self._places
        self._source = np.repeat(np.arange(len(self._places)), self._places)
        self._worth = BASE ** (np.arange(len(self._source)) - self._first[self._source])
        self.form = self._in_digits() if places else original
        self._origin = origin_of(self.form)

    @property
    def are_split(self) -> bool:
        return self.form is not self._original

    def joined(self, x: Floats) -> Floats:
        """Return a solution of `form` in the original columns."""
        return np.add.reduceat(x * self._worth, self._first)

    def widened_for(self, x: Floats) -> "Columns | None":
        """Return columns with enough digits for this solution of `form`, if these have too few."""
        wide = self._source[self.form.integer & (np.abs(x - self._origin) > PLAIN_VALUE)]
        if not len(wide):
            return None
        places = {j: count for j, count in enumerate(self._places.tolist()) if count > 1}
        sizes = np.abs(self.joined(x))
        for j in wide.tolist():
            places[j] = places.get(j, 1) + 1
            while sizes[j] > PLAIN_COEFFICIENT * BASE ** (places[j] - 1):
                places[j] += 1
        return Columns(self._original, places)

    def _in_digits(self) -> Form:
        form, source, worth = self._original, self._source, self._worth
        # The bounds of a split column become a row.
        split = np.flatnonzero(self._places > 1)
        row_start = np.r_[form.row_start, form.row_start[-1] + 1 + np.arange(len(split))]
        column = np.r_[form.column_index, split]
        coefficient = np.r_[form.coefficient, np.ones(len(split))]
        copies = self._places[column]
        start = np.r_[0, np.cumsum(copies)]
        digit = np.repeat(self._first[column] - start[:-1], copies) + np.arange(start[-1])
        coefficient = np.repeat(coefficient, copies) * worth[digit]
        costs = np.abs(form.objectives).max(axis=0)[source] * worth.astype(float)
        if max(np.abs(coefficient).max(), costs.max()) > 2.0**62:
            raise OverflowError("a term of the model is beyond the safe range")
        last = np.r_[source[1:] != source[:-1], True]
        lower, upper = form.lower[source] / worth, form.upper[source] / worth
        whole = form.integer[source]
        return Form(
            objectives=form.objectives[:, source] * worth,
            row_start=start[row_start],
            column_index=digit,
            coefficient=coefficient,
            row_lower=np.r_[form.row_lower, form.lower[split]],
            row_upper=np.r_[form.row_upper, form.upper[split]],
            lower=np.where(last, np.where(whole, np.floor(lower), lower), 0.0),
            upper=np.where(last, np.where(whole, np.floor(upper), upper), BASE - 1.0),
            integer=whole,
            counter_columns=self._first[form.counter_columns],
            counter_rows=form.counter_rows,
        )
