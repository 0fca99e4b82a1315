"""Linear statements in exact numbers, and alternatives between them."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from moipactor.model.form import Floats
from moipactor.model.rational import Exact, Limit, exact, exact_limit
from moipactor.model.sparse import SparseRows


class Statement(NamedTuple):
    """`lower <= sum(coefficient * x[column]) <= upper`. No coefficient is zero."""

    terms: dict[int, Exact]
    lower: Limit = -inf
    upper: Limit = inf


Cases = Sequence[Sequence[Statement]]
"""In every solution, at least one of the cases has all of its statements true."""


def statement(*terms: tuple[int, Exact], lower: Limit = -inf, upper: Limit = inf) -> Statement:
    """Make a statement from pairs of a column and a coefficient, in which columns may repeat."""
    sums: dict[int, Exact] = {}
    for column, coefficient in terms:
        sums[column] = sums.get(column, 0) + coefficient
    return Statement({column: total for column, total in sums.items() if total}, lower, upper)


def equation(*terms: tuple[int, Exact], side: Exact = 0) -> Statement:
    return statement(*terms, lower=side, upper=side)


def stated_by(rows: SparseRows, row: int, lower: Floats, upper: Floats) -> Statement:
    terms = {column: exact(value) for column, value in rows.entries(row)}
    return Statement(terms, exact_limit(lower[row]), exact_limit(upper[row]))
