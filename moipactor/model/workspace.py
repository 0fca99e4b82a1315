"""A problem on its way to the integer form.

Columns keep their numbers here; a folded one only loses its entries. Numbers stay floats until
arithmetic touches them, and are exact from then on.
"""

import math
from collections import defaultdict
from fractions import Fraction

import numpy as np

from moipactor.model.form import Flags
from moipactor.model.problem import Problem
from moipactor.model.rational import Exact, Limit, exact, exact_limit


class Workspace:
    """Minimise `costs @ x + offsets`. A column with a unit takes only whole multiples of it.

    A `first_edition` gets only the treatment that the first release gave, whose checkpoints know
    their model by its form.
    """

    def __init__(self, problem: Problem, first_edition: bool = False) -> None:
        self.problem, self.first_edition = problem, first_edition
        self.signs = [1 if sense == "min" else -1 for sense in problem.senses]
        self.costs = problem.objectives * np.array(self.signs)[:, None]
        self.offsets: list[Exact] = [
            sign * exact(constant)
            for sign, constant in zip(self.signs, problem.constants.tolist(), strict=True)
        ]
        self.rows = problem.rows
        self.moved_sides: dict[int, tuple[Limit, Limit]] = {}
        self.moved_by: dict[int, Exact] = defaultdict(int)
        """The size of the terms that moved a row's sides, which their noise is relative to."""
        self.lower, self.upper = problem.lower.copy(), problem.upper.copy()
        for bounds, inwards in ((self.lower, math.ceil), (self.upper, math.floor)):
            for column in np.flatnonzero(problem.integer & (bounds != np.round(bounds))):
                bounds[column] = inwards(exact(bounds[column]))
        self.kept = np.ones(len(self.lower), bool)
        self.continuous = ~problem.integer
        self.units: dict[int, Fraction] = {}

    def sides(self, row: int) -> tuple[Limit, Limit]:
        return self.moved_sides.get(row) or (
            exact_limit(self.problem.row_lower[row]),
            exact_limit(self.problem.row_upper[row]),
        )

    def bounds(self, column: int) -> tuple[Limit, Limit]:
        return exact_limit(self.lower[column]), exact_limit(self.upper[column])

    def per_unit(self, column: int, coefficient: float) -> Exact:
        """Return what one unit of an integer column adds to a row or an objective."""
        unit = self.units.get(column)
        return exact(coefficient) if unit is None else exact(coefficient) * unit

    def set_unit(self, column: int, unit: Fraction) -> None:
        """Treat a continuous column as an integer number of `unit` from now on."""
        self.continuous[column] = False
        self.units[column] = unit

    def has_unit(self) -> Flags:
        flags = np.zeros(len(self.lower), bool)
        flags[list(self.units)] = True
        return flags

    def remove(self, columns: Flags) -> None:
        if columns.any():
            self.rows = self.rows.only(~columns[self.rows.column])
            self.costs[:, columns] = 0
            self.kept &= ~columns
            self.continuous &= ~columns
