"""Bring a result and a problem to the same terms, so that one can be verified against the other.

`write_lp` changes some names, and a solution leaves the helpers out. Nothing here is trusted:
whatever it fills in goes through the same exact check as the rest of a solution.
"""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any

import numpy as np

from moipactor.formats.lp_writer import legal_names
from moipactor.model.form import TOLERANCE, Floats
from moipactor.model.pivots import limit_pivots
from moipactor.model.problem import Problem, own_names
from moipactor.model.rational import exact_sum


def renamed(
    problem: Problem, objective_names: Sequence[str], variable_names: Sequence[str]
) -> Problem:
    """Return the problem under a result's names, if `write_lp` turns one set into the other."""
    problem = copy(problem)
    if _correspond(objective_names, problem.objective_names):
        problem.objective_names = tuple(objective_names)
    count = len(variable_names)
    if count >= len(own_names(problem)) and _correspond(
        variable_names, problem.variable_names[:count]
    ):
        problem.variable_names = (*variable_names, *problem.variable_names[count:])
    return problem


def _correspond(given: Sequence[str], wanted: Sequence[str]) -> bool:
    return set(given) != set(wanted) and legal_names(given) == legal_names(wanted)


class HelperValues:
    """Finds the best values of a problem's helpers, once the user's variables are given."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._first = len(own_names(problem))
        self._column_of = {name: j for j, name in enumerate(problem.variable_names)}
        rows = problem.rows
        self._helper_part = rows.only(problem.is_helper[rows.column])
        self._rows = np.flatnonzero(np.diff(self._helper_part.start))
        self._own_part = rows.only(~problem.is_helper[rows.column])
        self._room = TOLERANCE * rows.rows_with(~problem.integer[rows.column])[self._rows]

    def completed(self, solution: Mapping[str, int | float]) -> Mapping[str, int | float]:
        """Return the solution with its helpers. One that has any, from an old result, is whole."""
        problem, first = self._problem, self._first
        if not problem.is_helper.any() or any(
            self._column_of.get(name, first) >= first for name in solution
        ):
            return solution
        x = np.zeros(len(problem.variable_names))
        x[[self._column_of[name] for name in solution]] = list(solution.values())
        own = self._own_part
        terms = own.value * x[own.column]
        activity = np.array(
            [exact_sum(terms[own.span(row)].tolist()) for row in self._rows.tolist()]
        )
        values = self._solved(
            problem.row_lower[self._rows] - activity, problem.row_upper[self._rows] - activity
        )
        values = np.where(problem.integer[first:], np.round(values), values)
        found = zip(problem.variable_names[first:], values.tolist(), strict=True)
        return {**solution, **{name: value for name, value in found if value}}

    def _solved(self, row_lower: Floats, row_upper: Floats) -> Floats:
        import highspy

        problem, first, part = self._problem, self._first, self._helper_part
        starts, columns = part.start[self._rows], part.column - first
        integer, factors = problem.integer[first:], part.value.copy()
        # A row with one integer helper is a bound on it. Rounding that leaves no big-M to leak.
        alone = (np.diff(part.start)[self._rows] == 1) & integer[columns[starts]]
        sides = np.stack([row_lower - self._room, row_upper + self._room])[:, alone]
        least, most = np.sort(sides / factors[starts[alone]], axis=0)
        row_lower[alone] = np.ceil(least - 1e-13 * np.abs(least))
        row_upper[alone] = np.floor(most + 1e-13 * np.abs(most))
        factors[starts[alone]] = 1

        signs = np.where(np.array(problem.senses) == "min", 1, -1)
        costs = problem.objectives[:, first:] * signs[:, None]
        sizes = np.abs(costs).max(axis=1, keepdims=True)
        every = np.arange(len(integer))
        highs: Any = highspy.Highs()
        highs.silent()
        for option, value in (("mip_rel_gap", 0.0), ("primal_feasibility_tolerance", TOLERANCE)):
            highs.setOptionValue(option, value)
        highs.addVars(len(every), problem.lower[first:], problem.upper[first:])
        highs.changeColsCost(len(every), every, (costs / np.where(sizes, sizes, 1)).sum(axis=0))
        highs.changeColsIntegrality(len(every), every, integer.astype(np.uint8))
        highs.addRows(len(starts), row_lower, row_upper, len(factors), starts, columns, factors)
        limit_pivots(highs)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            # Break as little as possible, so that the check names the row that is at fault.
            highs.feasibilityRelaxation(-1, -1, 1)
        values = np.array(highs.getSolution().col_value)
        return values if values.shape == every.shape else np.zeros(len(every))
