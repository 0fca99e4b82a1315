"""Writes the rows and the costs again, without the fixed and the linked columns.

On the way each exact row is divided by its common divisor, has its big Ms cut down, and is merged
with any row that is parallel to it.
"""

from moipactor.solvers.kernel.jit.native import compiled, round_down
from moipactor.solvers.kernel.presolve.level import extent
from moipactor.solvers.kernel.presolve.links import end_of_chain
from moipactor.solvers.kernel.presolve.state import ENDLESS, NOISE, CoreDraft, CoreRows


@compiled
def scrambled(number: int) -> int:
    """Spread a number over 31 bits, for hashing."""
    mixed = ((number + 1) * 0x4F6CDD1D) & 0x7FFFFFFF
    return (((mixed ^ (mixed >> 15)) * 0x4C957F2D) >> 7) & 0x7FFFFFFF


@compiled
def clear_slots(draft: CoreDraft, entries: int) -> None:
    """Make an empty hash table with room for so many entries."""
    size = 2
    while size < 2 * entries:
        size *= 2
    draft.slot_mask = size - 1
    for slot in range(size):
        draft.slots[2 * slot] = -1


@compiled
def find_or_add(draft: CoreDraft, key: int, entry: int) -> int:
    """Return the first entry that had this key."""
    slots, slot = draft.slots, (key ^ (key >> 17)) & draft.slot_mask
    while slots[2 * slot] >= 0 and slots[2 * slot + 1] != key:
        slot = (slot + 1) & draft.slot_mask
    if slots[2 * slot] < 0:
        slots[2 * slot], slots[2 * slot + 1] = entry, key
    return slots[2 * slot]


@compiled
def _rewrite_costs(draft: CoreDraft) -> None:
    links, kept = draft.links, 0
    for k in range(draft.objectives):
        costs, size = draft.costs + k * draft.columns, abs(draft.constants[k])
        for at in range(draft.live_count):
            column = draft.live[at]
            target = end_of_chain(draft, column)
            size += abs(costs[column]) * extent(draft, column)
            if target != column:
                draft.constants[k] += costs[column] * links.shift[column]
                costs[target] += costs[column] * links.factor[column]
                moved = abs(links.shift[column]) + abs(links.factor[column]) * extent(draft, target)
                size += abs(costs[column]) * moved
        draft.magnitude = max(draft.magnitude, size)
    for at in range(draft.live_count):
        column = draft.live[at]
        if links.target[column] >= 0:
            continue
        if draft.lower[column] < draft.upper[column]:
            draft.live[kept] = column
            kept += 1
        else:
            for k in range(draft.objectives):
                draft.constants[k] += draft.costs[k * draft.columns + column] * draft.lower[column]
    draft.live_count = kept


@compiled
def _rewrite_terms(draft: CoreDraft, row: int, first: int, last: int) -> None:
    """Write the terms from `first` to `last` as those of `row`, and move its sides to match."""
    rows, links, place = draft.rows, draft.links, draft.place
    start = end = rows.start[row]
    constant, moved, kept = 0.0, 0.0, 0.0
    for at in range(first, last):
        column, value = rows.column[at], rows.value[at]
        if links.target[column] >= 0:
            constant += value * links.shift[column]
            moved += abs(value * links.shift[column])
            value, column = value * links.factor[column], links.target[column]
            moved += abs(value) * extent(draft, column)
        size = abs(value) * extent(draft, column)
        if draft.lower[column] == draft.upper[column]:
            constant += value * draft.lower[column]
            moved += size
        elif start <= place[column] < end and rows.column[place[column]] == column:
            rows.value[place[column]] += value
            moved += size + abs(rows.value[place[column]]) * extent(draft, column)
        else:
            rows.column[end], rows.value[end], place[column] = column, value, end
            kept += size
            end += 1
    last, end = end, start
    for at in range(start, last):
        rows.column[end], rows.value[end] = rows.column[at], rows.value[at]
        end += rows.value[at] != 0.0
    rows.start[row + 1] = end
    rows.lower[row] -= constant
    rows.upper[row] -= constant
    if rows.exact[row]:
        draft.magnitude = max(draft.magnitude, moved + kept)
    else:
        rows.error[row] += 2.0 * NOISE * moved


@compiled
def _shrink_big_ms(draft: CoreDraft, row: int) -> None:
    """In a row with one side, no column need move it further than to where it cannot bind."""
    rows, excess = draft.rows, 0.0
    if rows.lower[row] > -ENDLESS and rows.upper[row] < ENDLESS:
        return
    sign, sides = (1.0, rows.upper) if rows.upper[row] < ENDLESS else (-1.0, rows.lower)
    for at in range(rows.start[row], rows.start[row + 1]):
        column, value = rows.column[at], sign * rows.value[at]
        excess += max(value * draft.lower[column], value * draft.upper[column])
    excess -= sign * sides[row]
    for at in range(rows.start[row], rows.start[row + 1]):
        column, value = rows.column[at], rows.value[at]
        if 0.0 < excess < abs(value):
            rows.value[at] = excess if value > 0.0 else -excess
            worst = draft.upper[column] if sign * value > 0.0 else draft.lower[column]
            sides[row] += (rows.value[at] - value) * worst


@compiled
def _normalise(rows: CoreRows, row: int) -> int:
    """Divide an exact row by its common divisor, with a sign that its terms decide.

    Returns a hash of its terms, whatever their order.
    """
    divisor, key = 0, 0
    for at in range(rows.start[row], rows.start[row + 1]):
        other = int(abs(rows.value[at]))
        while other and divisor != 1:
            divisor, other = other, divisor % other
    for at in range(rows.start[row], rows.start[row + 1]):
        key += int(max(-99.0, min(rows.value[at] / divisor, 99.0))) * scrambled(rows.column[at])
    factor = float(divisor if key >= 0 else -divisor)
    if divisor and factor != 1.0:
        for at in range(rows.start[row], rows.start[row + 1]):
            rows.value[at] /= factor
        ends = rows.lower[row] / factor, rows.upper[row] / factor
        lower, upper = (ends[0], ends[1]) if factor > 0.0 else (ends[1], ends[0])
        rows.lower[row], rows.upper[row] = -round_down(-lower), round_down(upper)
        rows.multiplier[row] *= factor
    return abs(key)


@compiled
def _merge_if_parallel(draft: CoreDraft, row: int, earlier: int) -> bool:
    rows = draft.rows
    start, end = rows.start[row], rows.start[row + 1]
    if earlier == row or rows.start[earlier + 1] - rows.start[earlier] != end - start:
        return False
    for at in range(start, end):
        draft.place[rows.column[at]] = at
    for at in range(rows.start[earlier], rows.start[earlier + 1]):
        twin = draft.place[rows.column[at]]
        if not (start <= twin < end and rows.column[twin] == rows.column[at]):
            return False
        if rows.value[twin] != rows.value[at]:
            return False
    rows.lower[earlier] = max(rows.lower[earlier], rows.lower[row])
    rows.upper[earlier] = min(rows.upper[earlier], rows.upper[row])
    rows.multiplier[earlier] += rows.multiplier[row]
    return True


@compiled
def rewrite(draft: CoreDraft) -> None:
    _rewrite_costs(draft)
    rows, kept, last = draft.rows, 0, 0
    clear_slots(draft, rows.count)
    for row in range(rows.count):
        first, last = last, rows.start[row + 1]
        if rows.lower[row] == -ENDLESS and rows.upper[row] == ENDLESS:
            continue
        rows.lower[kept], rows.upper[kept] = rows.lower[row], rows.upper[row]
        rows.exact[kept], rows.error[kept] = rows.exact[row], rows.error[row]
        rows.multiplier[kept], rows.origin[kept] = rows.multiplier[row], rows.origin[row]
        _rewrite_terms(draft, kept, first, last)
        if rows.start[kept + 1] == rows.start[kept] and rows.lower[kept] <= 0.0 <= rows.upper[kept]:
            continue
        if rows.exact[kept]:
            _shrink_big_ms(draft, kept)
            earlier = find_or_add(draft, _normalise(rows, kept), kept)
            if _merge_if_parallel(draft, kept, earlier):
                continue
        kept += 1
    rows.count = kept
