"""The root relaxation, which keeps its basis from one tree to the next, and the start of a tree."""

from moipactor.solvers.kernel.jit.native import LANES, FloatPointer, compiled
from moipactor.solvers.kernel.tree.bounds import clear_queue, undo
from moipactor.solvers.kernel.tree.certificate import certify
from moipactor.solvers.kernel.tree.corners import corner_at, highest
from moipactor.solvers.kernel.tree.goal import set_goal
from moipactor.solvers.kernel.tree.nodes import (
    copy_floats,
    descend,
    lay_out,
    own_zones,
    whole_lanes,
)
from moipactor.solvers.kernel.tree.simplex import OPTIMAL, reprice, solve
from moipactor.solvers.kernel.tree.state import HUGE, Tree, Zones

REFRESH_PIVOTS = 60  # for each row, between fresh starts of the root


@compiled
def reset_root(tree: Tree) -> None:
    """Start again from the basis of row variables, with an exact tableau."""
    model, root = tree.model, tree.root
    columns = model.shift + 1 - model.first_column
    lay_out(tree, 0, model.rows, columns)
    for at in range(root.footprint):
        root.table[at] = 0.0
    copy_floats(root.activity, model.activity, 3 * model.first_column)
    for column in range(columns):
        variable = model.first_column + column
        root.nonbasic[column] = variable
        for at in range(model.column_start[variable], model.column_start[variable + 1]):
            root.table[model.column_row[at] * root.stride + column] = model.column_value[at]
    for i in range(model.rows):
        root.basic[i] = i
    for k in range(model.objectives):
        root.table[k * root.stride + columns - 1] = -model.size[k]
    tree.root_pivots = 0


@compiled
def restore_bounds(tree: Tree) -> None:
    """Abandon any tree, and go back to the model's own bounds."""
    model = tree.model
    undo(tree, 0)
    clear_queue(tree)
    tree.depth = 0
    for k in range(model.objectives):
        tree.lower[k], tree.upper[k] = model.lower[k], model.upper[k]
    tree.lower[model.shift], tree.upper[model.shift] = 0.0, 0.0


@compiled
def _is_box_refuted(tree: Tree) -> bool:
    reach = 0.0
    for k in range(tree.model.objectives):
        reach += tree.certificate.plane[k] * tree.upper[k]
    return reach < tree.certificate.floor


@compiled
def solve_root(tree: Tree, shift_cost: float) -> None:
    """Solve the root under the current weights and bounds, and certify the result."""
    root, tree.shift_cost = tree.root, shift_cost
    tree.goal.level = root.cutoff = HUGE
    if tree.root_pivots > REFRESH_PIVOTS * root.rows + 500:
        reset_root(tree)
    while True:
        fresh, pivots = tree.root_pivots == 0, tree.pivots
        reprice(tree, root)
        status = solve(tree, root, HUGE)
        tree.root_pivots += 1 + tree.pivots - pivots
        certify(tree, root)
        # Short of the optimum, only a proof that nothing is feasible is worth keeping.
        if status == OPTIMAL or fresh or _is_box_refuted(tree):
            return
        reset_root(tree)


@compiled
def aim(tree: Tree, corner: FloatPointer, tilt: FloatPointer) -> float:
    """Solve the root for the least `shift` with `objectives <= corner + shift * size`.

    The objectives also cost `tilt`. Returns a floor for the certificate's plane that holds for
    every corner, and not just this one.
    """
    model, span = tree.model, 2.0
    restore_bounds(tree)
    for k in range(model.objectives):
        span = max(span, 2.0 + 2.0 * (model.upper[k] - model.lower[k]) / model.size[k])
    for k in range(model.objectives):
        tree.goal.weights[k] = tilt[k]
        tree.lower[k], tree.upper[k] = model.lower[k] - span * model.size[k], corner[k]
    tree.lower[model.shift], tree.upper[model.shift] = -span, span
    solve_root(tree, 1.0)
    floor = tree.certificate.floor
    for k in range(model.objectives):
        extent = max(abs(model.lower[k]), abs(model.upper[k]))
        floor -= model.rounding * tree.certificate.plane[k] * extent
    return floor


@compiled
def plant(tree: Tree, zones: Zones) -> None:
    """Start a tree for the goal, over these zones, on a copy of the root. That always has room."""
    model, goal, magnitude = tree.model, tree.goal, 0.0
    tree.root.zones.count = tree.given_away = 0
    descend(tree)
    top = tree.root + 1
    own_zones(tree, top)
    top.zones.count = zones.count
    copy_floats(top.zones.data, zones.data, whole_lanes(zones.count) * zones.width)
    for k in range(model.objectives):
        tree.upper[k] = max(min(tree.upper[k], goal.ceiling[k], highest(zones, k)), tree.lower[k])
        magnitude += goal.weights[k] * max(abs(model.lower[k]), abs(model.upper[k]))
    tree.slack = 1e-6 + 4.0 * model.rounding * magnitude
    top.cutoff, top.seen, top.outside_since, top.expected = goal.level, 0, -1, 1 << 20
    tree.history.last_move = 0.0
    reprice(tree, top)


@compiled
def replant(tree: Tree, zones: Zones) -> None:
    """Abandon any tree, and start one under the model's own bounds."""
    restore_bounds(tree)
    plant(tree, zones)


@compiled
def relax_box(tree: Tree, box: FloatPointer) -> float:
    """Solve the root for the goal's weights within `box`: a lower corner, then an upper one.

    Returns the root's value as a guide, or HUGE if the box is proven empty.
    """
    restore_bounds(tree)
    count = tree.model.objectives
    for k in range(count):
        tree.lower[k] = max(tree.lower[k], box[k])
        tree.upper[k] = min(tree.upper[k], box[count + k])
        if tree.lower[k] > tree.upper[k]:
            return HUGE
    solve_root(tree, 0.0)
    if _is_box_refuted(tree):
        return HUGE
    return tree.root.bound if abs(tree.root.bound) < HUGE else 0.0


@compiled
def begin_minimising(tree: Tree, level: float) -> None:
    """After `relax_box`, start a tree that seeks the least level, if any is `<= level`."""
    undo(tree, 0)
    tree.depth, tree.goal.minimising, tree.found.count = 0, 1, 0
    set_goal(tree.goal, level, tree.upper)
    box = tree.scratch.hits
    box.count = 1
    for k in range(box.objectives):
        corner_at(box, 0)[k * LANES] = tree.upper[k]
    plant(tree, box)
