"""Lays a core out in the records that a tree works on, and sizes every array."""

import numpy as np

from moipactor.model.form import Floats, Integers
from moipactor.solvers.kernel.core import Core
from moipactor.solvers.kernel.jit.native import LANES, aligned, whole_blocks
from moipactor.solvers.kernel.ranges import WIDE
from moipactor.solvers.kernel.tree import state
from moipactor.solvers.kernel.zones import make_zones

ZONES_IN_A_TREE = 4096
POINTS_IN_A_TREE = 4096
_SOLUTION_FLOATS = 8_000_000
_STACK_FLOATS = 24_000_000  # only the pages that a search reaches take memory
_DEEPEST = 50_000
_COUNTING = 10_000  # a column with more values than this is all but continuous
_IGNORED = 1e-7


def _integers(count: int) -> Integers:
    return np.zeros(count, np.int64)


def _filled(values: Floats) -> Floats:
    array = aligned(len(values))
    array[: len(values)] = values
    return array


def _typical(squares: Floats, counts: Integers) -> Floats:
    return np.where(counts > 0, np.sqrt(np.maximum(squares, 1e-20) / np.maximum(counts, 1)), 1.0)


def _priorities(entries: Integers, width: Floats) -> Floats:
    """Favour a switch, which is in more rows than most. Split a wide column only at the last."""
    usual = max(np.sort(entries)[len(entries) // 2], 1)
    switch = np.maximum(entries / usual, 1.0) ** 2
    return np.where(width == 1, switch, np.where(width > _COUNTING, 1e-6, 1.0))


def make_goal(core: Core) -> state.Goal:
    count, ends = len(core.costs), (core.costs * core.lower, core.costs * core.upper)
    return state.Goal(
        objectives=count,
        least=_filled(core.constants + np.minimum(*ends).sum(axis=1)),
        greatest=_filled(core.constants + np.maximum(*ends).sum(axis=1)),
        size=_filled(_typical((core.costs**2).sum(axis=1), (core.costs != 0).sum(axis=1))),
        weights=aligned(count),
        ceiling=aligned(count),
    )


def make_model(core: Core, sizes: Floats) -> state.Model | None:
    """Return the tree's model, or None if bounds alone show that it is infeasible.

    The objectives become the first rows. Their constants are a last column, which is fixed at 1.
    """
    count, (rows, columns) = len(core.costs), core.shape
    costs, lower, upper, integer = core.costs, core.lower, core.upper, core.integer
    if core.constants.any() or not columns:
        costs, columns = np.hstack([costs, core.constants[:, None]]), columns + 1
        lower, upper, integer = np.append(lower, 1), np.append(upper, 1), np.append(integer, True)
    objective, used = costs.nonzero()
    row = np.concatenate([objective, core.row_index + count])
    column = np.concatenate([used, core.column_index])
    value = np.concatenate([costs[objective, used], core.coefficient])
    first, width = whole_blocks(rows), upper - lower

    def row_sums(terms: Floats) -> Floats:
        return np.bincount(row, terms, first).astype(np.float64)

    def row_maxima(terms: Floats) -> Floats:
        maxima = aligned(first)
        np.maximum.at(maxima, row, terms)
        return maxima

    def per_row(for_objectives: float, for_others: Floats) -> Floats:
        padded = aligned(first)
        padded[:count], padded[count:rows] = for_objectives, for_others
        return padded

    def per_variable(for_rows: Floats | float, for_columns: Floats | float, shift: float) -> Floats:
        padded = aligned(first + columns + LANES)
        padded[:first], padded[first : first + columns] = for_rows, for_columns
        padded[first + columns] = shift
        return padded

    ends = value * lower[column], value * upper[column]
    least, greatest = row_sums(np.minimum(*ends)), row_sums(np.maximum(*ends))
    inexact = per_row(0, np.where(core.exact, 0.0, 1.0)) > 0
    error = per_row(0, core.row_error)
    if inexact.any():
        error += inexact * (1e-10 + 1e-13 * row_sums(np.maximum(*np.abs(ends))))
    row_lower = np.maximum(per_row(-np.inf, core.row_lower), least - error)
    row_upper = np.minimum(per_row(np.inf, core.row_upper), greatest + error)
    if (row_lower > row_upper + error).any():
        return None
    lengths = np.bincount(row, minlength=first)
    size = _typical(row_sums(value**2), lengths)
    size[:count] = sizes[:count]
    # Propagating a dense row costs much and shows little that the relaxation does not.
    # The exception is a row that can pin down a column too wide to branch on.
    skipped = inexact | (lengths > max(columns // 2, 2)) & (row_maxima(width[column]) < WIDE)
    largest_term = row_maxima(np.abs(value) * width[column])
    largest_term[skipped], largest_term[:count] = 0.0, 0.0
    by_column = np.argsort(column, kind="stable")
    # An irrational stride gives each column its own jitter without a random generator.
    jitter = (1.0 + np.arange(columns) * 0.6180339887 % 1.0) / np.maximum(width, 1.0)
    priority = _priorities(np.bincount(core.column_index, minlength=columns), width)
    ignored = np.minimum(_IGNORED * size, np.where(inexact, _IGNORED, 0.1))
    return state.Model(
        objectives=count,
        rows=rows,
        first_column=first,
        shift=first + columns,
        has_continuous=int(inexact.any() or not integer.all()),
        column_start=np.cumsum(np.bincount(column + first + 1, minlength=first + columns + 2)),
        column_row=row[by_column],
        column_value=value[by_column],
        row_start=np.append(0, np.cumsum(lengths)),
        row_variable=column + first,
        row_value=value,
        lower=per_variable(np.minimum(row_lower, row_upper), lower, 0.0),
        upper=per_variable(np.maximum(row_lower, row_upper), upper, 0.0),
        size=per_variable(size, 1.0, 1.0),
        ignored=per_variable(ignored, _IGNORED, _IGNORED),
        whole=per_variable(0.0, integer.astype(np.float64), 0.0).astype(np.int64),
        priority=per_variable(0.0, priority, 0.0),
        jitter=per_variable(0.0, 1e-9 * jitter, 0.0),
        largest_term=largest_term,
        row_error=error,
        activity=_filled(np.concatenate([least, greatest, row_sums(ends[0])])),
        tolerance=per_row(0, core.tolerances / 2),
        rounding=(rows + columns + 16) * 2.0**-50,
    )


def make_tree(goal: state.Goal, rows: int, columns: int, tableau: int) -> state.Tree:
    """Return a tree with room for any core within these limits. It has no model yet."""
    count, columns = goal.objectives, whole_blocks(columns + 2)
    variables = whole_blocks(rows) + columns + 2 * LANES
    points = min(max(_SOLUTION_FLOATS // columns, 16), POINTS_IN_A_TREE)
    node = tableau + 16 * variables + ZONES_IN_A_TREE * count
    floats, trail = max(_STACK_FLOATS, 16 * node), 64 * variables + 4 * _DEEPEST
    zones = state.Zones(_DEEPEST + 1, objectives=count, width=count, capacity=ZONES_IN_A_TREE)
    return state.Tree(
        goal=goal,
        found=state.Found(
            capacity=points,
            values=aligned(points * count + LANES),
            alive=_integers(points),
            fresh=_integers(points),
            solutions=aligned((points + 1) * columns),
        ),
        root=state.Node(
            _DEEPEST + 1, table=aligned(floats), basic=_integers(floats // 4), zones=zones
        ),
        room=state.Room(
            deepest=_DEEPEST,
            floats_end=floats - LANES * count,
            ints_end=floats // 4,
            floats_used=_integers(_DEEPEST + 2),
            ints_used=_integers(_DEEPEST + 2),
        ),
        lower=aligned(variables),
        upper=aligned(variables),
        trail=state.Trail(
            capacity=trail,
            variable=_integers(trail + 2 * variables),
            bounds=aligned(2 * (trail + 2 * variables)),
        ),
        queue=state.Queue(rows=_integers(rows + 1), holds=_integers(rows)),
        certificate=state.Certificate(
            multipliers=aligned(variables),
            plane=aligned(count),
            free_variable=_integers(variables),
            free_cost=aligned(variables),
        ),
        history=state.History(gains=aligned(2 * variables), moves=aligned(2 * variables)),
        scratch=state.Scratch(
            ratios=aligned(variables),
            picks=_integers(variables),
            factors=aligned(variables),
            point=aligned(count + 1),
            sums=aligned(rows),
            hits=make_zones(count, count, ZONES_IN_A_TREE // 8),
        ),
    )
