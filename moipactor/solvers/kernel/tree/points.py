"""Solutions met in a tree: checking them against the original rows, and keeping the best."""

from moipactor.solvers.kernel.jit.native import FloatPointer, compiled, round_down
from moipactor.solvers.kernel.tree.corners import cut, holds
from moipactor.solvers.kernel.tree.goal import is_sought, level_of
from moipactor.solvers.kernel.tree.nodes import copy_floats, own_zones, whole_lanes
from moipactor.solvers.kernel.tree.state import HUGE, Found, Node, Tree, Zones


@compiled
def dominates(better: FloatPointer, worse: FloatPointer, objectives: int) -> bool:
    k = 0
    while k < objectives and better[k] <= worse[k]:
        k += 1
    return k == objectives


@compiled
def _solution_at(tree: Tree, index: int) -> FloatPointer:
    model = tree.model
    return tree.found.solutions + index * whole_lanes(model.shift - model.first_column)


@compiled
def _round_solution(tree: Tree, node: Node, x: FloatPointer) -> None:
    model = tree.model
    first = model.first_column
    copy_floats(x, tree.lower + first, model.shift - first)
    for at in range(node.rows + node.columns):
        column = at - node.rows
        variable = node.basic[at] if column < 0 else node.nonbasic[column]
        value = node.value[at] if column < 0 else node.position[column]
        if first <= variable < model.shift:
            if model.whole[variable]:
                value = round_down(value + 0.5)
            if value > tree.lower[variable]:
                x[variable - first] = min(value, tree.upper[variable])


@compiled
def _is_feasible(tree: Tree, x: FloatPointer) -> bool:
    """Recompute every row and objective into `sums`, from the model alone."""
    model, sums, largest_terms = tree.model, tree.scratch.sums, tree.scratch.factors
    for row in range(model.rows):
        sums[row], largest_terms[row] = 0.0, 0.0
    for variable in range(model.first_column, model.shift):
        value = x[variable - model.first_column]
        if value != 0.0:
            for at in range(model.column_start[variable], model.column_start[variable + 1]):
                row, term = model.column_row[at], model.column_value[at] * value
                sums[row] += term
                largest_terms[row] = max(largest_terms[row], abs(term))
    tree.work += 2 * model.shift
    for row in range(model.rows):
        miss = max(tree.lower[row] - sums[row], sums[row] - tree.upper[row])
        allowance = model.tolerance[row] + 1e-13 * largest_terms[row]
        if miss > (model.row_error[row] > 0.0) * allowance:
            return False
    return True


@compiled
def _compact(tree: Tree) -> None:
    """Forget the points that are dominated or no longer sought."""
    found, model, kept = tree.found, tree.model, 0
    count, columns = model.objectives, model.shift - model.first_column
    for index in range(found.count):
        point = found.values + index * count
        if found.alive[index] and is_sought(tree.goal, point, 1):
            for k in range(count):
                found.values[kept * count + k] = point[k]
            copy_floats(_solution_at(tree, kept), _solution_at(tree, index), columns)
            found.alive[kept], found.fresh[kept] = 1, found.fresh[index]
            kept += 1
        else:
            for depth in range(1, tree.depth + 1):
                node = tree.root + depth
                node.seen -= node.seen > kept
    found.count = kept


@compiled
def _narrow(tree: Tree) -> None:
    """Give up part of the goal, to shed some points and keep others.

    What stays is closed under dominance, so the points in it can still be proven.
    """
    found, count = tree.found, tree.model.objectives
    lowest, highest = HUGE, -HUGE
    for index in range(found.count):
        level = level_of(tree.goal, found.values + index * count, 1)
        lowest, highest = min(lowest, level), max(highest, level)
    if highest - lowest > 1e-6 * (1.0 + abs(highest)):
        tree.goal.level = lowest + 0.7 * (highest - lowest)
        return
    widest, widest_range, middle = 0, 0.0, 0.0
    for k in range(count):
        lowest, highest = HUGE, -HUGE
        for index in range(found.count):
            value = found.values[index * count + k]
            lowest, highest = min(lowest, value), max(highest, value)
        if highest - lowest > widest_range:
            widest, widest_range, middle = k, highest - lowest, round_down(0.5 * (lowest + highest))
    tree.goal.ceiling[widest] = middle


@compiled
def _add_unless_dominated(found: Found, point: FloatPointer, count: int, fresh: int) -> None:
    for index in range(found.count):
        other = found.values + index * count
        if dominates(other, point, count):
            return
        if dominates(point, other, count):
            found.alive[index] = 0
    for k in range(count):
        found.values[found.count * count + k] = point[k]
    found.alive[found.count], found.fresh[found.count] = 1, fresh
    found.count += 1


@compiled
def count_as_found(tree: Tree, vectors: FloatPointer, count: int) -> None:
    """Take vectors that other trees have met for the same goal, as far as there is room."""
    goal, found = tree.goal, tree.found
    if tree.nodes and 4 * (found.count + count) > 3 * found.capacity:  # It then has a model.
        _compact(tree)
    for place in range(count):
        vector = vectors + place * goal.objectives
        if 4 * found.count < 3 * found.capacity and is_sought(goal, vector, 1):
            _add_unless_dominated(found, vector, goal.objectives, 0)


@compiled
def _keep_point(tree: Tree, point: FloatPointer) -> None:
    """Add a point, whose solution is already in place, unless it is dominated."""
    found = tree.found
    tree.work += 3 * found.count
    _add_unless_dominated(found, point, tree.model.objectives, 1)
    if found.count == found.capacity:
        _compact(tree)
        while 4 * found.count > 3 * found.capacity:
            _narrow(tree)
            _compact(tree)


@compiled
def try_solution(tree: Tree, node: Node) -> bool:
    """Round the node's relaxation. Returns whether that is a solution, new or not."""
    found, count, point = tree.found, tree.model.objectives, tree.scratch.sums
    x = _solution_at(tree, found.count)
    _round_solution(tree, node, x)
    if not _is_feasible(tree, x):
        return False
    if not (is_sought(tree.goal, point, 1) and holds(node.zones, point)):
        return True
    node.certified = 0
    if tree.goal.minimising:
        tree.goal.level = level_of(tree.goal, point, 1) - 1.0
        copy_floats(found.solutions, x, tree.model.shift - tree.model.first_column)
        copy_floats(found.values, point, count)
        found.count, found.alive[0], found.fresh[0] = 1, 1, 1
    else:
        _keep_point(tree, point)
    return True


@compiled
def has_unseen_points(tree: Tree, node: Node) -> bool:
    return not tree.goal.minimising and node.seen != tree.found.count


@compiled
def cut_found_points(tree: Tree, node: Node) -> None:
    """Cut the points found since the node last looked out of its zones, as far as there is room."""
    found = tree.found
    if not has_unseen_points(tree, node):
        return
    own_zones(tree, node)
    for index in range(node.seen, found.count):
        if found.alive[index]:
            point = found.values + index * node.zones.objectives
            cut(node.zones, point, node.activity, tree.scratch.hits)
            node.certified = 0
            tree.work += 20 + node.zones.count // 2 + 30 * tree.scratch.hits.count
    node.seen = found.count


@compiled
def cut_all_found(tree: Tree, zones: Zones) -> None:
    """Cut the found points out of some other zones, as far as there is room."""
    found = tree.found
    for index in range(0 if tree.goal.minimising else found.count):
        if found.alive[index]:
            cut(zones, found.values + index * zones.objectives, tree.goal.least, tree.scratch.hits)
