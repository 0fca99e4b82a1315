"""Cuts from trying a column at one of its two values: implied bounds, and cliques."""

from moipactor.solvers.kernel.jit.native import compiled
from moipactor.solvers.kernel.presolve.knapsacks import keep_cut
from moipactor.solvers.kernel.presolve.propagation import propagate_row
from moipactor.solvers.kernel.presolve.state import Separation

_TERMS_IN_A_TRIAL = 4000


@compiled
def _add_item(work: Separation, column: int, is_upper: int, weight: float) -> None:
    """Add to the cut how far a column has gone towards one of its bounds, from the other."""
    sack, probing, x = work.knapsack, work.probing, work.x[column]
    item = sack.count
    sack.count += 1
    sack.column[item], sack.way[item], sack.cut[item] = column, 2.0 * is_upper - 1.0, weight
    sack.z[item] = x - probing.lower[column] if is_upper else probing.upper[column] - x


@compiled
def _note_change(work: Separation, column: int) -> None:
    draft, probing = work.draft, work.probing
    is_same = draft.lower[column] == probing.lower[column]
    if not (
        probing.is_changed[column] or (is_same and draft.upper[column] == probing.upper[column])
    ):
        probing.changed[probing.changed_count], probing.is_changed[column] = column, 1
        probing.changed_count += 1


@compiled
def _try(work: Separation, literal: int) -> bool:
    """Let a literal hold, and follow what that implies for a while. False if it cannot hold."""
    draft, probing, rows, column = work.draft, work.probing, work.draft.rows, literal >> 1
    value = draft.upper[column] if literal & 1 else draft.lower[column]
    draft.lower[column], draft.upper[column] = value, value
    _note_change(work, column)
    done, terms = 0, 0
    while done < probing.changed_count and terms < _TERMS_IN_A_TRIAL:
        column = probing.changed[done]
        done += 1
        for at in range(probing.column_start[column], probing.column_start[column + 1]):
            row, changes = probing.column_row[at], draft.changes
            terms += rows.start[row + 1] - rows.start[row]
            is_possible = propagate_row(draft, row, False)
            for entry in range(rows.start[row], rows.start[row + 1] * (draft.changes > changes)):
                _note_change(work, rows.column[entry])
            if not is_possible:
                return False
    return True


@compiled
def _cut_implied_bounds(work: Separation, place: int, is_possible: bool) -> None:
    """Undo the trial of a literal, and keep as cuts and conflicts what it has shown."""
    draft, probing, sack = work.draft, work.probing, work.knapsack
    literal = probing.literal[place]
    for at in range(probing.changed_count):
        column = probing.changed[at]
        rise = draft.lower[column] - probing.lower[column]
        fall = probing.upper[column] - draft.upper[column]
        draft.lower[column], draft.upper[column] = probing.lower[column], probing.upper[column]
        probing.is_changed[column] = 0
        for is_upper in range(2 * (at > 0 and is_possible and draft.whole[column] != 0)):
            lost, other = fall if is_upper else rise, probing.place[2 * column + is_upper]
            if lost > 0.0:
                sack.count = 0
                _add_item(work, literal >> 1, literal & 1, lost)
                _add_item(work, column, is_upper, 1.0)
                keep_cut(work, probing.upper[column] - probing.lower[column])
            if lost > 0.0 and other >= 0:
                probing.conflicts[place * probing.count + other] = 1
                probing.conflicts[other * probing.count + place] = 1
    probing.changed_count = 0
    if not is_possible:
        sack.count = 0
        _add_item(work, literal >> 1, literal & 1, 1.0)
        keep_cut(work, 0.0)


@compiled
def _cut_clique(work: Separation, first: int) -> None:
    """Gather literals, greedily, of which at most one can hold."""
    probing, sack = work.probing, work.knapsack
    sack.count, sack.order[0] = 0, first
    _add_item(work, probing.literal[first] >> 1, probing.literal[first] & 1, 1.0)
    for other in range(probing.count):
        conflicts, member = probing.conflicts + other * probing.count, 0
        while member < sack.count and conflicts[sack.order[member]]:
            member += 1
        if member == sack.count:
            sack.order[member] = other
            _add_item(work, probing.literal[other] >> 1, probing.literal[other] & 1, 1.0)
    if sack.count > 2:
        keep_cut(work, 1.0)


@compiled
def cut_by_probing(work: Separation) -> None:
    for place in range(work.probing.count):
        _cut_implied_bounds(work, place, _try(work, work.probing.literal[place]))
    for place in range(work.probing.count):
        _cut_clique(work, place)
