"""Columns that can move one way at no cost in any objective, until a bound or a row stops them.

Each such move keeps a solution feasible and changes nothing else. So all the moves of one pass can
be made together, each after those of the columns that it follows.
"""

from moipactor.solvers.kernel.jit.native import compiled, round_down
from moipactor.solvers.kernel.presolve.level import extent
from moipactor.solvers.kernel.presolve.links import add_term, begin_substitution, link
from moipactor.solvers.kernel.presolve.state import ENDLESS, CoreDraft

_DOWN, _UP = 0, 1


@compiled
def count_locks(draft: CoreDraft) -> None:
    rows, locks = draft.rows, draft.locks
    for at in range(draft.live_count):
        column = draft.live[at]
        locks.count[2 * column], locks.count[2 * column + 1], locks.entries[column] = 0, 0, 0
    for row in range(rows.count):
        for at in range(rows.start[row], rows.start[row + 1]):
            column, rises = rows.column[at], int(rows.value[at] > 0.0)
            locks.entries[column] += 1
            if rows.upper[row] < ENDLESS:
                locks.count[2 * column + rises] += 1
                locks.row[2 * column + rises] = row
            if rows.lower[row] > -ENDLESS:
                locks.count[2 * column + 1 - rises] += 1
                locks.row[2 * column + 1 - rises] = row


@compiled
def _is_harmless(draft: CoreDraft, column: int, way: int) -> bool:
    k, sign = 0, 1.0 if way == _UP else -1.0
    while k < draft.objectives and sign * draft.costs[k * draft.columns + column] <= 0.0:
        k += 1
    return k == draft.objectives


@compiled
def _resting_place(draft: CoreDraft, row: int, at: int, way: int, rest: float) -> float:
    """Return how far the column of entry `at` can move, when the rest of its row is `rest`."""
    rows = draft.rows
    column, value = rows.column[at], rows.value[at]
    side = rows.upper[row] if (value > 0.0) == (way == _UP) else rows.lower[row]
    if way == _UP:
        return min(round_down((side - rest) / value), draft.upper[column])
    return max(-round_down((rest - side) / value), draft.lower[column])


@compiled
def _follow_partner(draft: CoreDraft, column: int, way: int) -> None:
    """If one row alone stops a column, and its other column has two values, link the two."""
    rows, row = draft.rows, draft.locks.row[2 * column + way]
    first = rows.start[row]
    if rows.start[row + 1] != first + 2 or not rows.exact[row]:
        return
    this = first if rows.column[first] == column else first + 1
    partner, value = rows.column[2 * first + 1 - this], rows.value[2 * first + 1 - this]
    low = draft.lower[partner]
    if draft.upper[partner] == low + 1.0:
        at_low = _resting_place(draft, row, this, way, value * low)
        at_high = _resting_place(draft, row, this, way, value * (low + 1.0))
        fits = draft.lower[column] <= min(at_low, at_high)
        if fits and max(at_low, at_high) <= draft.upper[column] and at_low != at_high:
            link(draft, column, at_high - at_low, partner, at_low - (at_high - at_low) * low)


@compiled
def move_harmless_columns(draft: CoreDraft) -> None:
    """Fix the columns that nothing stops, and link those that follow one other column."""
    count_locks(draft)
    for at in range(draft.live_count):
        column = draft.live[at]
        for way in range(2):
            stops = draft.locks.count[2 * column + way]
            if stops > draft.may_substitute or not _is_harmless(draft, column, way):
                continue
            changes = draft.changes
            if stops:
                _follow_partner(draft, column, way)
            else:
                bound = draft.upper[column] if way == _UP else draft.lower[column]
                draft.lower[column], draft.upper[column] = bound, bound
                draft.changes += 1
            if draft.changes > changes:
                break


@compiled
def _side_filled(draft: CoreDraft, row: int, at: int, least: float, greatest: float) -> float:
    """Return the side up to which a column that is in no other row can always fill this one."""
    rows = draft.rows
    column, value = rows.column[at], rows.value[at]
    if rows.lower[row] >= rows.upper[row]:
        return rows.upper[row] if rows.lower[row] == rows.upper[row] else ENDLESS
    width, raising = draft.upper[column] - draft.lower[column], int(value > 0.0)
    if least + width >= rows.upper[row] and _is_harmless(draft, column, raising):
        return rows.upper[row]
    if greatest - width <= rows.lower[row] and _is_harmless(draft, column, 1 - raising):
        return rows.lower[row]
    return ENDLESS


@compiled
def _make_slack(draft: CoreDraft, row: int, slack: int, side: float) -> None:
    """Let the column of entry `slack` be whatever brings the row to `side`, and drop it."""
    rows, stack = draft.rows, draft.substitutions
    column, sign, size = rows.column[slack], rows.value[slack], abs(side)
    begin_substitution(stack, column, sign * side)
    for at in range(rows.start[row], rows.start[row + 1]):
        size += abs(rows.value[at]) * extent(draft, rows.column[at])
        if at != slack:
            add_term(stack, rows.column[at], -sign * rows.value[at])
    for k in range(draft.objectives):
        costs = draft.costs + k * draft.columns
        cost = sign * costs[column]
        for at in range(rows.start[row], rows.start[row + 1]):
            costs[rows.column[at]] -= cost * rows.value[at]
        draft.constants[k] += cost * side
        draft.magnitude = max(draft.magnitude, abs(cost) * size, abs(draft.constants[k]))
        rows.multiplier[row] += draft.plane[k] * cost
    ends = sign * draft.lower[column], sign * draft.upper[column]
    rows.lower[row], rows.upper[row] = side - max(ends[0], ends[1]), side - min(ends[0], ends[1])
    draft.lower[column], draft.upper[column] = 0.0, 0.0  # which takes it out of the row
    draft.changes += 1


@compiled
def drop_slacks(draft: CoreDraft) -> None:
    """In each exact row, drop the cheapest of the columns that serve only to fill it up."""
    rows, stack = draft.rows, draft.substitutions
    count_locks(draft)
    for row in range(rows.count):
        start, end = rows.start[row], rows.start[row + 1]
        has_room = stack.start[stack.count] + end - start <= stack.term_capacity
        least, greatest, best, best_cost, best_side = 0.0, 0.0, -1, ENDLESS, 0.0
        for at in range(start, end if rows.exact[row] and has_room else start):
            column, value = rows.column[at], rows.value[at]
            least += min(value * draft.lower[column], value * draft.upper[column])
            greatest += max(value * draft.lower[column], value * draft.upper[column])
        for at in range(start, end if least < greatest else start):
            column, cost = rows.column[at], 0.0
            if draft.locks.entries[column] == 1 and abs(rows.value[at]) == 1.0:
                side = _side_filled(draft, row, at, least, greatest)
                for k in range(draft.objectives):
                    cost += (draft.plane[k] + 1e-9) * draft.costs[k * draft.columns + column]
                if side < ENDLESS and cost < best_cost:
                    best, best_cost, best_side = at, cost, side
        if best >= 0:
            _make_slack(draft, row, best, best_side)
