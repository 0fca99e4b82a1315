"""Giving away the top of a paused tree, and starting a tree on what another has given away.

Every node above the deepest has one side left. Bounds are those of the model's columns.
"""

from moipactor.solvers.kernel.jit.native import LANES, FloatPointer, compiled
from moipactor.solvers.kernel.tree.bounds import clear_queue, tighten
from moipactor.solvers.kernel.tree.corners import append, corner_at
from moipactor.solvers.kernel.tree.state import Tree, Zones


@compiled
def bound_rest(tree: Tree, lower: FloatPointer, upper: FloatPointer) -> int:
    """Write bounds on all that is left to search. Returns the nodes spent within them so far."""
    first, end, depth = tree.model.first_column, tree.model.shift, tree.given_away + 1
    for variable in range(first, end):
        lower[variable - first], upper[variable - first] = (
            tree.lower[variable],
            tree.upper[variable],
        )
    if depth >= tree.depth:
        return 0
    top = tree.root + depth
    for entry in range(tree.trail.size - 1, top.trail_size - 1, -1):
        variable = tree.trail.variable[entry]
        if first <= variable < end:
            lower[variable - first] = tree.trail.bounds[2 * entry]
            upper[variable - first] = tree.trail.bounds[2 * entry + 1]
    return tree.nodes - top.nodes_before


@compiled
def give_away(tree: Tree, lower: FloatPointer, upper: FloatPointer, zones: Zones) -> bool:
    """Leave out the highest side that is left, and write its bounds and zones. False if none is."""
    if tree.given_away + 1 >= tree.depth:
        return False
    bound_rest(tree, lower, upper)
    tree.given_away += 1
    top, count = tree.root + tree.given_away, tree.model.objectives
    variable, split, up = top.branch_variable, top.branch_split, top.branch_up_last != 0
    zones.count = 0
    for index in range(top.zones.count):
        corner = corner_at(top.zones, index)
        if variable >= count or (corner[variable * LANES] > split) == up:
            append(zones, corner, count)
    column = variable - tree.model.first_column
    if variable >= count and up:
        lower[column] = max(lower[column], split + 1.0)
    elif variable >= count:
        upper[column] = min(upper[column], split)
    return True


@compiled
def confine(tree: Tree, lower: FloatPointer, upper: FloatPointer) -> None:
    """Keep a tree that was just planted within these bounds."""
    first = tree.model.first_column
    for variable in range(first, tree.model.shift):
        least = max(tree.lower[variable], lower[variable - first])
        most = min(tree.upper[variable], upper[variable - first])
        if least > most:
            clear_queue(tree)
            tree.depth = 0
            return
        if least > tree.lower[variable] or most < tree.upper[variable]:
            tighten(tree, tree.root + 1, variable, least, most)
