"""Make integers of the cvxpy helpers whose grid the reduction cannot see from their rows.

Those are the threshold of a sum of largest entries, and a maximum inside an `abs`. At its true
value a helper rests on one of its rows, so it is on a grid if the terms of those rows are.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from moipactor.model.cases import Statement, stated_by
from moipactor.model.form import Flags, Floats
from moipactor.model.implied_units import ImpliedUnits
from moipactor.model.ranges import Ranges
from moipactor.model.sparse import SparseRows

if TYPE_CHECKING:
    from moipactor.model.cvxpy_affine import Helper


def put_on_grids(
    helpers: Sequence["Helper"],
    condition_starts: Sequence[int],
    matrix: Any,
    sides: tuple[Floats, Floats],
    domains: tuple[Floats, Floats, Flags],
) -> Floats:
    """Change `domains`, and return for each column the unit in which it now counts."""
    entries = matrix.tocoo()
    rows = SparseRows.from_entries(entries.row, entries.col, entries.data, matrix.shape)
    first = start = rows.width - sum(helper.variable.size for helper in helpers)
    rests: dict[int, list[list[Statement]]] = defaultdict(list)
    wanted: set[int] = set()
    for helper in helpers:
        end = start + helper.variable.size
        for condition in helper.conditions:
            for row in range(condition_starts[condition], condition_starts[condition + 1]):
                terms, _, side = stated_by(rows, row, *sides)
                terms = {column: a for column, a in terms.items() if column < end}
                if side < np.inf:
                    rests[max(terms)].append([Statement(terms, side, side)])
                wanted.update(j for j in terms if helper.pins_its_terms and first <= j < start)
        wanted.update(range(start, end) if helper.is_threshold else ())
        start = end

    units = np.ones(rows.width)
    if wanted:
        implied = ImpliedUnits(rows, sides, domains, list(rests.values())).units
        columns = sorted(wanted & implied.keys())
        units[columns] = [float(implied[column]) for column in columns]
        least, most = Ranges(rows, sides, domains, list(rests.values())).bounds[:, columns]
        lower, upper, integer = domains
        lower[columns] = np.floor(least / units[columns])
        upper[columns] = np.ceil(most / units[columns])
        integer[columns] = True
    return units
