"""Lays a model out for `tree/recombination.py`, and passes solutions in and out of it."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from moipactor.model.form import Floats, Integers, unpack_solution
from moipactor.solvers.kernel.core import Core
from moipactor.solvers.kernel.jit.library import Library
from moipactor.solvers.kernel.jit.native import aligned, view
from moipactor.solvers.kernel.prepare import POINTS_IN_A_TREE, ZONES_IN_A_TREE
from moipactor.solvers.kernel.tree.recombination import KNOWN, MADE
from moipactor.solvers.kernel.tree.state import Changes, Goal, Stock
from moipactor.solvers.kernel.zones import make_zones, write_zones
from moipactor.terms.space import Point

_STOCK_FLOATS = 4_000_000
_MOST_CHANGES, _LONGEST_CHANGE = 4096, 48
_LONGEST_TYING_ROW = 64  # A longer inequality is mostly a budget, which would tie all columns.


def _make_changes(objectives: int) -> Changes:
    return Changes(
        capacity=_MOST_CHANGES,
        longest=_LONGEST_CHANGE,
        length=np.zeros(_MOST_CHANGES, np.int64),
        column=np.zeros(_MOST_CHANGES * _LONGEST_CHANGE, np.int64),
        step=np.zeros(_MOST_CHANGES * _LONGEST_CHANGE),
        effect=np.zeros(_MOST_CHANGES * objectives),
        signature=np.zeros(_MOST_CHANGES, np.int64),
        widest=np.zeros(objectives),
    )


def _make_stock(core: Core, goal: Goal) -> Stock:
    count, columns = core.costs.shape
    capacity = min(max(_STOCK_FLOATS // columns, 16), POINTS_IN_A_TREE)
    entries = np.bincount(core.column_index, minlength=columns)
    is_movable = core.integer.copy()
    is_movable[core.column_index[~core.exact[core.row_index]]] = False
    is_short = np.diff(core.row_start) <= _LONGEST_TYING_ROW
    return Stock(
        goal=goal,
        zones=make_zones(count, count, 2 * ZONES_IN_A_TREE),
        hits=make_zones(count, count, ZONES_IN_A_TREE // 8),
        changes=_make_changes(count),
        columns=columns,
        costs=np.ascontiguousarray(core.costs),
        lower=core.lower,
        upper=core.upper,
        is_movable=is_movable.astype(np.int64),
        column_start=np.append(0, np.cumsum(entries)),
        column_row=core.row_index[core.by_column],
        row_start=core.row_start,
        row_column=core.column_index,
        row_value=core.coefficient,
        row_lower=core.row_lower,
        row_upper=core.row_upper,
        is_tying=(is_short | (core.row_lower == core.row_upper)).astype(np.int64),
        capacity=capacity,
        solutions=np.zeros(capacity * columns),
        values=np.zeros(capacity * count),
        origin=np.zeros(capacity, np.int64),
        tried=np.zeros(capacity, np.int64),
        difference=np.zeros(2 * columns),
        group=np.zeros(columns, np.int64),
        vector=aligned(count),
    )


class Recombiner:
    """`whole` is the whole model, and `goal` that of the trees. Solutions outlast a sweep.

    `checked` turns solutions and their vectors into points, or raises if any is unsound.
    """

    def __init__(
        self,
        whole: Core,
        goal: Goal,
        code: Library,
        checked: Callable[[Floats, Integers], list[Point]],
    ) -> None:
        self._whole, self._goal, self._code, self._checked = whole, goal, code, checked

    @cached_property
    def _stock(self) -> Stock:
        return _make_stock(self._whole, self._goal)

    def seek(self, zones: Floats) -> None:
        """From now on, make only solutions that lie in these zones."""
        write_zones(self._stock.zones, zones)
        view(self._stock.tried)[:] = 0

    def take(self, points: Sequence[Point]) -> None:
        whole = self._whole
        solutions = np.array([unpack_solution(each.solution, len(whole.lower)) for each in points])
        values = np.array([each.values for each in points], float)
        # A general solver's may lie beyond the bounds under which the rows were simplified.
        fits = ((solutions >= whole.lower) & (solutions <= whole.upper)).all(axis=1)
        self._code.take_solutions(self._stock, solutions[fits], values[fits], int(fits.sum()))

    def make(self, work: float) -> list[Point]:
        """Return solutions in the zones that beat all that it has had so far."""
        stock = self._stock
        self._code.recombine(stock, int(work))
        made = np.flatnonzero(view(stock.origin) == MADE)
        view(stock.origin)[made] = KNOWN
        solutions = view(stock.solutions).reshape(stock.capacity, -1)[made]
        vectors = view(stock.values).reshape(stock.capacity, -1)[made].astype(np.int64)
        return self._checked(solutions, vectors) if len(made) else []
