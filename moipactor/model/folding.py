"""Fold away fixed columns and continuous slacks, which solvers' files add to integer models.

Folding changes neither the objective vectors nor the values that the other columns can take.
"""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from moipactor.model.rational import Exact, Limit, cleaned, exact
from moipactor.model.workspace import Workspace


@dataclass(frozen=True)
class Slack:
    """A folded column, with its row's sides as they were just before."""

    column: int
    coefficient: Exact
    bounds: tuple[Limit, Limit]
    sides: tuple[Limit, Limit]

    def value(self, activity: Exact) -> Exact:
        """Return the value nearest zero that completes the rest of the row."""
        least, most = sorted((side - activity) / Fraction(self.coefficient) for side in self.sides)
        value = min(max(min(max(0, least), most), self.bounds[0]), self.bounds[1])
        assert not isinstance(value, float)
        return value


def fold_fixed(space: Workspace) -> dict[int, Exact]:
    """Remove columns with one possible value, and continuous ones that nothing uses.

    Return those of their values that are not zero.
    """
    rows = space.rows
    used = space.costs.any(axis=0)
    used[rows.column] = True
    unused = space.continuous & ~used & (space.lower <= space.upper)
    fixed = unused | (space.lower == space.upper)
    level = np.where(fixed, np.clip(0, space.lower, space.upper), 0)
    values = {column: exact(level[column]) for column in np.flatnonzero(level).tolist()}

    shifting = rows.only(level[rows.column] != 0)
    for row in np.flatnonzero(np.diff(shifting.start)).tolist():
        terms = [exact(factor) * values[column] for column, factor in shifting.entries(row)]
        lower, upper = space.sides(row)
        space.moved_sides[row] = lower - sum(terms), upper - sum(terms)
        space.moved_by[row] += sum(max(term, -term) for term in terms)
    for objective, costs in enumerate(space.costs):
        terms = [exact(costs[column]) * values[column] for column in values]
        space.offsets[objective] += sum(terms if space.first_edition else map(cleaned, terms))
    space.remove(fixed)
    return values


def fold_slacks(space: Workspace) -> dict[int, list[Slack]]:
    """Widen each row by the continuous columns that occur nowhere else, and remove them."""
    rows = space.rows
    lonely = np.bincount(rows.column, minlength=rows.width) == 1
    lonely &= space.continuous & ~space.costs.any(axis=0) & (space.lower <= space.upper)
    slacks = defaultdict(list)
    for entry in np.flatnonzero(lonely[rows.column]).tolist():
        row, column = int(rows.row[entry]), int(rows.column[entry])
        lower, upper = space.sides(row)
        if lower > upper:  # Widening would make an impossible row possible.
            lonely[column] = False
            continue
        slack = Slack(column, exact(rows.value[entry]), space.bounds(column), (lower, upper))
        least, most = sorted(slack.coefficient * bound for bound in slack.bounds)
        space.moved_sides[row] = lower - most, upper - least
        space.moved_by[row] += sum(max(t, -t) for t in (least, most) if not isinstance(t, float))
        slacks[row].append(slack)
    space.remove(lonely)
    return dict(slacks)
