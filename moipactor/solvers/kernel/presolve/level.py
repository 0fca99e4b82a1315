"""What the level rules out. Any multipliers give a valid bound, which is recomputed here.

For every solution, `plane @ y` is the floor plus what each column and each row pays for being away
from its cheap side. None of them can pay more than the gap between the floor and the reach.
"""

from moipactor.solvers.kernel.jit.native import compiled, round_down
from moipactor.solvers.kernel.presolve.state import ENDLESS, NOISE, CoreDraft


@compiled
def extent(draft: CoreDraft, column: int) -> float:
    return max(abs(draft.lower[column]), abs(draft.upper[column]))


@compiled
def safe_floor(draft: CoreDraft) -> float:
    """Set the reduced costs, and return a floor for `plane @ y`. A NaN proves nothing."""
    rows, reduced = draft.rows, draft.reduced
    floor, size, error = 0.0, 0.0, 0.0
    for at in range(draft.live_count):
        column, cost = draft.live[at], 0.0
        for k in range(draft.objectives):
            term = draft.plane[k] * draft.costs[k * draft.columns + column]
            cost += term
            size += abs(term) * extent(draft, column)
        reduced[column] = cost
    for k in range(draft.objectives):
        floor += draft.plane[k] * draft.constants[k]
        size += abs(draft.plane[k] * draft.constants[k])
    for row in range(rows.count):
        multiplier = rows.multiplier[row]
        side = rows.upper[row] if multiplier > 0.0 else rows.lower[row]
        if multiplier == 0.0 or abs(side) == ENDLESS:
            rows.multiplier[row] = 0.0
            continue
        terms = abs(side)
        for at in range(rows.start[row], rows.start[row + 1]):
            reduced[rows.column[at]] += multiplier * rows.value[at]
            terms += abs(rows.value[at]) * extent(draft, rows.column[at])
        floor -= multiplier * side
        size += abs(multiplier) * terms
        if not rows.exact[row]:
            error += abs(multiplier) * (rows.error[row] + NOISE * terms)
    for at in range(draft.live_count):
        column = draft.live[at]
        floor += min(reduced[column] * draft.lower[column], reduced[column] * draft.upper[column])
    error += draft.rounding * size
    return floor - error if error < ENDLESS else -ENDLESS


@compiled
def fix_by_level(draft: CoreDraft) -> bool:
    """Keep integer columns and exact rows near their cheap sides. False if nothing is sought."""
    gap, rows = (draft.reach - safe_floor(draft)) * (1.0 + 1e-12), draft.rows
    if not 0.0 <= gap < ENDLESS:
        return not gap < 0.0
    for at in range(draft.live_count):
        column = draft.live[at]
        cost, lower, upper = draft.reduced[column], draft.lower[column], draft.upper[column]
        if abs(cost) * (upper - lower) > gap and draft.whole[column]:
            steps = round_down(gap / abs(cost))
            if cost > 0.0:
                draft.upper[column] = min(upper, lower + steps)
            else:
                draft.lower[column] = max(lower, upper - steps)
            draft.changes += 1
    for row in range(rows.count):
        multiplier = rows.multiplier[row]
        if abs(multiplier) > gap and rows.exact[row]:
            if multiplier > 0.0:
                rows.lower[row] = max(rows.lower[row], rows.upper[row])
            else:
                rows.upper[row] = min(rows.lower[row], rows.upper[row])
    return True
