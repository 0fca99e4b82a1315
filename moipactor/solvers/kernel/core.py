"""A core: a model in the shape that the kernel takes, often much smaller than the user's."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from moipactor.model.form import Flags, Floats, Form, Integers
from moipactor.solvers.kernel.ranges import activity_terms, shrink_coefficients

LARGEST_SUM = 2.0**50


class UnsuitableError(Exception):
    """The kernel cannot take this model. The message says why."""


@dataclass(frozen=True, eq=False)
class Core:
    """As a `Form`, but the objectives have constants and every column has a finite range.

    Sums over an objective or an `exact` row stay below `LARGEST_SUM`, so floats hold them exactly.
    Rounding may have moved the sides of any other row by its `row_error`.
    """

    costs: Floats
    constants: Floats
    row_start: Integers
    column_index: Integers
    coefficient: Floats
    row_lower: Floats
    row_upper: Floats
    exact: Flags
    row_error: Floats
    tolerances: Floats
    lower: Floats
    upper: Floats
    integer: Flags

    @property
    def shape(self) -> tuple[int, int]:
        """The rows, with the objectives, and the columns."""
        return len(self.costs) + len(self.row_lower), len(self.lower)

    @property
    def tableau(self) -> int:
        """The entries of a dense tableau."""
        rows, columns = self.shape
        return rows * columns

    @cached_property
    def row_index(self) -> Integers:
        return np.repeat(np.arange(len(self.row_lower)), np.diff(self.row_start))

    @cached_property
    def by_column(self) -> Integers:
        """The entries, in the order of their columns."""
        return np.argsort(self.column_index, kind="stable")

    @cached_property
    def digest(self) -> str:
        from hashlib import sha256

        return sha256(b"".join(getattr(self, f.name).tobytes() for f in fields(self))).hexdigest()

    def values(self, x: Floats) -> Floats:
        return self.costs @ x + self.constants

    def row_sums(self, terms: Floats) -> Floats:
        return np.bincount(self.row_index, terms, len(self.row_lower)).astype(np.float64)

    def with_rows(self, kept: Flags) -> "Core":
        entries = kept[self.row_index]
        return replace(
            self,
            row_start=np.append(0, np.cumsum(np.diff(self.row_start)[kept])),
            column_index=self.column_index[entries],
            coefficient=self.coefficient[entries],
            row_lower=self.row_lower[kept],
            row_upper=self.row_upper[kept],
            exact=self.exact[kept],
            row_error=self.row_error[kept],
            tolerances=self.tolerances[kept],
        )


def core_of(form: Form) -> Core:
    """Return the whole of a form, whose bounds do not cross, but for rows that can never bind."""
    if not np.isfinite(form.upper - form.lower).all():
        raise UnsuitableError("a variable has no finite range")
    extent = np.maximum(np.abs(form.lower), np.abs(form.upper))
    costs = form.objectives.astype(np.float64)
    least, greatest = map(form.row_sums, activity_terms(form))
    binding = (least < form.row_lower) | (greatest > form.row_upper) | ~form.exact_rows
    sums = form.row_sums(np.abs(form.coefficient) * extent[form.column_index])[binding]
    if max(sums.max(initial=0), (np.abs(costs) @ extent).max(), extent.max()) > LARGEST_SUM:
        raise UnsuitableError("its sums may pass the range in which floats are exact")
    form = shrink_coefficients(form)
    return Core(
        costs=costs,
        constants=np.zeros(len(costs)),
        row_start=np.asarray(form.row_start, np.int64),
        column_index=np.asarray(form.column_index, np.int64),
        coefficient=form.coefficient,
        row_lower=form.row_lower,
        row_upper=form.row_upper,
        exact=form.exact_rows,
        row_error=np.zeros(len(binding)),
        tolerances=form.tolerances,
        lower=form.lower,
        upper=form.upper,
        integer=form.integer,
    ).with_rows(binding)
