"""Bounds on variables: tightening, undoing, and what the rows imply. All of it is exact."""

from moipactor.solvers.kernel.jit.native import compiled, round_down
from moipactor.solvers.kernel.tree.state import Node, Tree


@compiled
def tighten(tree: Tree, node: Node, variable: int, lower: float, upper: float) -> None:
    """Narrow a variable's range, and queue the rows that may now imply more."""
    model = tree.model
    old_lower, old_upper = tree.lower[variable], tree.upper[variable]
    entry = tree.trail.size
    tree.trail.size += 1
    tree.trail.variable[entry] = variable
    tree.trail.bounds[2 * entry], tree.trail.bounds[2 * entry + 1] = old_lower, old_upper
    tree.lower[variable], tree.upper[variable] = lower, upper
    tree.stale = 1
    rise, fall = lower - old_lower, upper - old_upper
    least = node.activity
    greatest, at_lower = least + model.first_column, least + 2 * model.first_column
    size = tree.queue.size
    for at in range(model.column_start[variable], model.column_start[variable + 1]):
        row, coefficient = model.column_row[at], model.column_value[at]
        from_lower, from_upper = coefficient * rise, coefficient * fall
        least[row] += max(from_lower, from_upper)
        greatest[row] += min(from_lower, from_upper)
        at_lower[row] += from_lower
        room = min(tree.upper[row] - least[row], greatest[row] - tree.lower[row])
        fresh = (room < model.largest_term[row]) & (tree.queue.holds[row] == 0)
        tree.queue.rows[size] = row
        tree.queue.holds[row] |= fresh
        size += fresh
    tree.queue.size = size


@compiled
def undo(tree: Tree, trail_size: int) -> None:
    for entry in range(tree.trail.size - 1, trail_size - 1, -1):
        variable = tree.trail.variable[entry]
        tree.lower[variable] = tree.trail.bounds[2 * entry]
        tree.upper[variable] = tree.trail.bounds[2 * entry + 1]
    tree.trail.size = trail_size


@compiled
def trail_is_full(tree: Tree) -> bool:
    """Whether optional tightening must stop. The reserve covers one pass over all variables."""
    return tree.trail.size > tree.trail.capacity


@compiled
def _propagate_row(tree: Tree, node: Node, row: int) -> bool:
    model = tree.model
    above = tree.upper[row] - node.activity[row]
    below = node.activity[model.first_column + row] - tree.lower[row]
    if min(above, below) < -model.row_error[row]:
        return False
    room, swing = min(above, below), node.activity[model.first_column + row] - node.activity[row]
    if room >= swing or model.row_error[row] > 0.0 or trail_is_full(tree):
        return True
    tree.work += 10 + model.row_start[row + 1] - model.row_start[row]
    for at in range(model.row_start[row], model.row_start[row + 1]):
        variable, coefficient = model.row_variable[at], model.row_value[at]
        lower, upper = tree.lower[variable], tree.upper[variable]
        if abs(coefficient) * (upper - lower) > room:
            # A quotient never rounds down past a whole number, so these floors are safe.
            rise = round_down((above if coefficient > 0.0 else below) / abs(coefficient))
            fall = round_down((below if coefficient > 0.0 else above) / abs(coefficient))
            lower, upper = max(lower, upper - fall), min(upper, lower + rise)
            if lower > upper:
                return False
            tighten(tree, node, variable, lower, upper)
    return True


@compiled
def propagate(tree: Tree, node: Node) -> bool:
    """Empty the queue. Returns False if a row cannot hold."""
    feasible = True
    # Wide ranges can shrink by a unit at a time for ever; the relaxation does that better.
    turns = 4 * tree.model.rows + 16
    while tree.queue.size:
        tree.queue.size -= 1
        row = tree.queue.rows[tree.queue.size]
        tree.queue.holds[row] = 0
        turns -= 1
        if feasible and turns > 0:
            feasible = _propagate_row(tree, node, row)
    return feasible


@compiled
def clear_queue(tree: Tree) -> None:
    for at in range(tree.queue.size):
        tree.queue.holds[tree.queue.rows[at]] = 0
    tree.queue.size = 0
