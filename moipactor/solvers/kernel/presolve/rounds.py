"""The order of the steps, and the check of solutions that come back through them."""

from moipactor.solvers.kernel.jit.native import FloatPointer, compiled
from moipactor.solvers.kernel.presolve.dominance import drop_slacks, move_harmless_columns
from moipactor.solvers.kernel.presolve.level import fix_by_level
from moipactor.solvers.kernel.presolve.links import link_equations
from moipactor.solvers.kernel.presolve.propagation import propagate_rows
from moipactor.solvers.kernel.presolve.rewriting import rewrite
from moipactor.solvers.kernel.presolve.state import CoreDraft, CoreRows

SHRUNK, EMPTY, INEXACT = 0, 1, 2
LARGEST_SUM = 2.0**50

_ROUNDS = 40
_SLOW = 200  # a round that removes less than one column in so many is the last


@compiled
def _one_round(draft: CoreDraft, has_moves: bool) -> bool:
    if not (fix_by_level(draft) and propagate_rows(draft)):
        return False
    if draft.may_substitute:
        link_equations(draft)
    rewrite(draft)
    if has_moves:
        changes = draft.changes
        move_harmless_columns(draft)
        if draft.changes > changes:
            rewrite(draft)
        changes = draft.changes
        if draft.may_substitute:
            drop_slacks(draft)
        if draft.changes > changes:
            rewrite(draft)
    return True


@compiled
def presolve(draft: CoreDraft, has_moves: bool) -> int:
    """Shrink the draft. Without `has_moves` it keeps every sought solution, dominated or not.

    `INEXACT` means that substituting made numbers too large, and that the draft is spoilt.
    """
    for _ in range(_ROUNDS):
        size = draft.live_count + draft.rows.count
        is_open = _one_round(draft, has_moves)
        if draft.may_substitute and not draft.magnitude <= LARGEST_SUM:
            return INEXACT
        if not is_open:
            return EMPTY
        if _SLOW * (size - draft.live_count - draft.rows.count) <= size:
            break
    return SHRUNK


@compiled
def count_broken(rows: CoreRows, solutions: FloatPointer, count: int, width: int) -> int:
    """Count the exact rows that some solutions break."""
    broken = 0
    for index in range(count):
        x = solutions + index * width
        for row in range(rows.count):
            activity = 0.0
            for at in range(rows.start[row], rows.start[row + 1]):
                activity += rows.value[at] * x[rows.column[at]]
            broken += rows.exact[row] & (not rows.lower[row] <= activity <= rows.upper[row])
    return broken
