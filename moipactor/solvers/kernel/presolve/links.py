"""Writing one integer column in terms of another, and restoring such columns in a solution."""

from moipactor.solvers.kernel.jit.native import FloatPointer, compiled, round_down
from moipactor.solvers.kernel.presolve.level import extent
from moipactor.solvers.kernel.presolve.state import CoreDraft, Substitutions

_LARGEST_LINKED = 2.0**20  # keeps the factors and shifts of a whole chain of links exact


@compiled
def end_of_chain(draft: CoreDraft, column: int) -> int:
    """Link a column straight to the last of its chain, and return that; or the column itself."""
    links = draft.links
    target = links.target[column]
    if target < 0:
        return column
    while links.target[target] >= 0:
        links.shift[column] += links.factor[column] * links.shift[target]
        links.factor[column] *= links.factor[target]
        target = links.target[target]
    links.target[column] = target
    return target


@compiled
def add_term(stack: Substitutions, column: int, value: float) -> None:
    """Add a term to the latest substitution."""
    at = stack.start[stack.count]
    stack.term_column[at], stack.term_value[at] = column, value
    stack.start[stack.count] += 1


@compiled
def begin_substitution(stack: Substitutions, column: int, constant: float) -> None:
    stack.column[stack.count], stack.constant[stack.count] = column, constant
    stack.start[stack.count + 1] = stack.start[stack.count]
    stack.count += 1


@compiled
def _is_linkable(draft: CoreDraft, column: int) -> bool:
    is_free = draft.lower[column] < draft.upper[column]
    return is_free and extent(draft, column) <= _LARGEST_LINKED


@compiled
def link(draft: CoreDraft, column: int, factor: float, other: int, shift: float) -> None:
    """Set `column = factor * other + shift` from now on, if that is simple. The column is unlinked.

    Nothing else is changed that the link relies on, so it is never wrong to leave it undone.
    """
    links, target = draft.links, end_of_chain(draft, other)
    if not (abs(factor) <= _LARGEST_LINKED and abs(shift) <= _LARGEST_LINKED):
        return
    if target != other:
        shift, factor = shift + factor * links.shift[other], factor * links.factor[other]
    if target == column or not (_is_linkable(draft, column) and _is_linkable(draft, target)):
        return
    ends = (draft.lower[column] - shift) / factor, (draft.upper[column] - shift) / factor
    lower = max(draft.lower[target], -round_down(-min(ends[0], ends[1])))
    upper = min(draft.upper[target], round_down(max(ends[0], ends[1])))
    if lower <= upper:
        draft.lower[target], draft.upper[target] = lower, upper
        links.target[column], links.factor[column], links.shift[column] = target, factor, shift
        begin_substitution(draft.substitutions, column, shift)
        add_term(draft.substitutions, target, factor)
        draft.changes += 1


@compiled
def link_equations(draft: CoreDraft) -> None:
    """Use each exact equation of two columns, if one of them has a coefficient of 1 or -1."""
    rows = draft.rows
    for row in range(rows.count):
        first = rows.start[row]
        is_pair = rows.start[row + 1] == first + 2
        if is_pair and rows.exact[row] and rows.lower[row] == rows.upper[row]:
            for this in range(first, first + 2):
                that, column, sign = 2 * first + 1 - this, rows.column[this], rows.value[this]
                if abs(sign) == 1.0 and draft.links.target[column] < 0:
                    factor, shift = -sign * rows.value[that], sign * rows.upper[row]
                    link(draft, column, factor, rows.column[that], shift)
                    break


@compiled
def restore_columns(stack: Substitutions, solutions: FloatPointer, count: int, width: int) -> None:
    """Fill in the substituted columns of some solutions, whose other columns are set."""
    for index in range(count):
        x = solutions + index * width
        for entry in range(stack.count - 1, -1, -1):
            value = stack.constant[entry]
            for at in range(stack.start[entry], stack.start[entry + 1]):
                value += stack.term_value[at] * x[stack.term_column[at]]
            x[stack.column[entry]] = value
