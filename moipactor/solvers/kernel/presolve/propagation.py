"""The bounds on columns that each row, and each objective's ceiling, implies."""

from moipactor.solvers.kernel.jit.native import compiled, round_down
from moipactor.solvers.kernel.presolve.state import ENDLESS, NOISE, CoreDraft

_PASSES = 6


@compiled
def _limit_term(draft: CoreDraft, column: int, value: float, room: float) -> None:
    """Let `value * column` rise by at most `room` above its least."""
    lower, upper = draft.lower[column], draft.upper[column]
    if abs(value) * (upper - lower) > room and (draft.whole[column] or room == 0.0):
        # A quotient never rounds down past a whole number, so this floor is safe.
        steps = round_down(room / abs(value))
        if value > 0.0:
            draft.upper[column] = min(upper, lower + steps)
        else:
            draft.lower[column] = max(lower, upper - steps)
        draft.changes += 1


@compiled
def _propagate_side(draft: CoreDraft, row: int, sign: float, may_drop: bool) -> bool:
    """Apply one side of a row, or drop it if it cannot bind. False if it cannot hold."""
    sides = draft.rows.upper if sign > 0.0 else draft.rows.lower
    side = sign * sides[row]
    if side == ENDLESS:
        return True
    rows, least, greatest, size, swing = draft.rows, 0.0, 0.0, abs(side), 0.0
    for at in range(rows.start[row], rows.start[row + 1]):
        column, value = rows.column[at], sign * rows.value[at]
        at_lower, at_upper = value * draft.lower[column], value * draft.upper[column]
        least += min(at_lower, at_upper)
        greatest += max(at_lower, at_upper)
        size += abs(min(at_lower, at_upper))
        swing = max(swing, abs(at_upper - at_lower))
    room = side - least + (0.0 if rows.exact[row] else rows.error[row] + NOISE * size)
    if room < 0.0:
        return False
    is_constant = swing == 0.0
    if greatest <= side or is_constant:
        sides[row] = sign * (ENDLESS if may_drop else side)
    elif swing > room:
        for at in range(rows.start[row], rows.start[row + 1]):
            _limit_term(draft, rows.column[at], sign * rows.value[at], room)
    return True


@compiled
def propagate_row(draft: CoreDraft, row: int, may_drop: bool) -> bool:
    if draft.rows.lower[row] > draft.rows.upper[row]:
        return False
    return _propagate_side(draft, row, 1.0, may_drop) and _propagate_side(
        draft, row, -1.0, may_drop
    )


@compiled
def _propagate_ceiling(draft: CoreDraft, objective: int) -> bool:
    costs = draft.costs + objective * draft.columns
    room = draft.ceiling[objective] - draft.constants[objective]
    for at in range(draft.live_count):
        column = draft.live[at]
        room -= min(costs[column] * draft.lower[column], costs[column] * draft.upper[column])
    if room < 0.0:
        return False
    for at in range(draft.live_count):
        _limit_term(draft, draft.live[at], costs[draft.live[at]], room)
    return True


@compiled
def propagate_rows(draft: CoreDraft) -> bool:
    """Go through the rows, forwards and backwards in turn. False if one cannot hold."""
    rows = draft.rows
    for turn in range(_PASSES):
        changes = draft.changes
        for k in range(draft.objectives):
            if not _propagate_ceiling(draft, k):
                return False
        for step in range(rows.count):
            if not propagate_row(draft, rows.count - 1 - step if turn & 1 else step, True):
                return False
        if draft.changes == changes:
            break
    return True
