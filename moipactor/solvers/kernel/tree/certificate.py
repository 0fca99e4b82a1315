"""Safe bounds: the only way in which the relaxation drops a zone or a node, or fixes a column.

For any multipliers, the sum of `multiplier * (row - its variable)` is zero at every solution. Bound
each term from the original data, allow for rounding, and a valid inequality on the objectives
remains (Neumaier and Shcherbina, 2004). A drifting tableau weakens it but cannot make it wrong.
Every test is written so that a NaN proves nothing.
"""

from moipactor.solvers.kernel.jit.native import (
    LANES,
    choose,
    compiled,
    larger,
    largest,
    load,
    round_down,
    smaller,
    splat,
    store,
    total,
)
from moipactor.solvers.kernel.tree.bounds import tighten, trail_is_full
from moipactor.solvers.kernel.tree.corners import (
    lanes_in_use,
    last_block,
    remove_lanes,
)
from moipactor.solvers.kernel.tree.nodes import own_zones
from moipactor.solvers.kernel.tree.state import HUGE, Node, Tree


@compiled
def _read_multipliers(tree: Tree, node: Node) -> None:
    """Read the multipliers after the pending dual step, and list the unfixed columns."""
    model, multipliers = tree.model, tree.certificate.multipliers
    first_column, step, free = model.first_column, tree.step, 0
    for i in range(0, first_column, LANES):
        store(multipliers, i, splat(0.0))
    row = node.table + tree.step_row * node.stride
    for column in range(node.columns):
        variable = node.nonbasic[column]
        multipliers[variable] = step * row[column] - node.cost[column]
        tree.certificate.free_variable[free] = variable
        free += (variable >= first_column) & (tree.lower[variable] < tree.upper[variable])
    for i in range(node.rows):
        variable = node.basic[i]
        tree.certificate.free_variable[free] = variable
        free += (variable >= first_column) & (tree.lower[variable] < tree.upper[variable])
    multipliers[node.basic[tree.step_row]] = -step
    for k in range(model.objectives):
        multipliers[k] += tree.goal.weights[k]
    tree.certificate.free_count = free


@compiled
def certify(tree: Tree, node: Node) -> None:
    """Set `plane` and `floor`, and the `gap` that the cutoff leaves above them."""
    _read_multipliers(tree, node)
    model, multipliers = tree.model, tree.certificate.multipliers
    floor = 0.0
    for at in range(tree.certificate.free_count):
        variable, cost = tree.certificate.free_variable[at], 0.0
        for entry in range(model.column_start[variable], model.column_start[variable + 1]):
            cost += multipliers[model.column_row[entry]] * model.column_value[entry]
        tree.certificate.free_cost[at] = cost
        floor += min(cost, 0.0) * (tree.upper[variable] - tree.lower[variable])
    terms, errors, count = splat(0.0), splat(0.0), model.first_column
    for i in range(0, count, LANES):
        multiplier, at_lower = load(multipliers, i), load(node.activity, 2 * count + i)
        lows, highs = load(tree.lower, i), load(tree.upper, i)
        terms = terms + smaller(multiplier * (at_lower - lows), multiplier * (at_lower - highs))
        swing = load(node.activity, count + i) - load(node.activity, i)
        size = swing + abs(at_lower) + abs(lows) + abs(highs)
        errors = errors + abs(multiplier) * (size * model.rounding + load(model.row_error, i))
    error = total(errors)
    floor += total(terms) - error
    reach = min(tree.goal.level, node.cutoff) + tree.goal.level_margin
    for k in range(model.objectives):
        # Put back the objectives' own terms. A negative one is taken at its lower bound.
        plane, lower, upper = max(multipliers[k], 0.0), tree.lower[k], tree.upper[k]
        tree.certificate.plane[k] = plane
        floor += plane * upper
        extra = plane - tree.goal.weights[k]
        reach += max(extra * lower, extra * upper)
    tree.certificate.floor, tree.certificate.gap = floor, reach - floor
    if not error < HUGE:
        # The multipliers have overflowed, so claim nothing.
        tree.certificate.floor, tree.certificate.gap, tree.certificate.free_count = -HUGE, HUGE, 0
        for k in range(model.objectives):
            tree.certificate.plane[k] = 0.0
    tree.work += 30 + node.columns + 5 * tree.certificate.free_count + count // 2


@compiled
def drop_refuted_zones(tree: Tree, node: Node) -> bool:
    """Drop the zones below the certificate and narrow `gap`. Returns whether any may be left."""
    own_zones(tree, node)
    zones, nowhere, plane = node.zones, splat(-HUGE), tree.certificate.plane
    reach, cutoff = nowhere, nowhere
    # No sought vector passes the level, so only what the plane adds to the weights counts above it.
    level = tree.goal.level + 2.0 * tree.goal.level_margin
    for k in range(zones.objectives):
        level += min(plane[k] - tree.goal.weights[k], 0.0) * tree.lower[k]
        level += (
            tree.model.rounding * plane[k] * max(abs(tree.goal.least[k]), tree.goal.greatest[k])
        )
    for start in range(last_block(zones), -1, -LANES):
        block, below = zones.data + start * zones.width, 0
        heights, levels, capped = splat(0.0), splat(0.0), splat(level)
        for k in range(zones.objectives):
            coordinates = load(block, k * LANES)
            heights = heights + coordinates * plane[k]
            levels = levels + coordinates * tree.goal.weights[k]
            capped = capped + coordinates * max(plane[k] - tree.goal.weights[k], 0.0)
            below |= coordinates < node.activity[k]
        heights = smaller(heights, capped)
        in_use = lanes_in_use(zones, start)
        kept = in_use & ~below & ~(heights < tree.certificate.floor)
        reach = larger(reach, choose(kept, heights, nowhere))
        cutoff = larger(cutoff, choose(kept, levels, nowhere))
        remove_lanes(zones, start, in_use & ~kept)
    tree.certificate.gap = min(tree.certificate.gap, largest(reach) - tree.certificate.floor)
    node.cutoff = min(tree.goal.level, largest(cutoff))
    tree.work += 10 + 2 * zones.count
    return zones.count > 0


@compiled
def fix_by_cost(tree: Tree, node: Node) -> None:
    """Keep each integer column within the distance from its cheap bound that the gap pays for."""
    gap = tree.certificate.gap * (1.0 + 1e-12)
    if trail_is_full(tree) or not 0.0 <= gap < HUGE:
        return
    for at in range(tree.certificate.free_count):
        variable, cost = tree.certificate.free_variable[at], tree.certificate.free_cost[at]
        lower, upper = tree.lower[variable], tree.upper[variable]
        if abs(cost) * (upper - lower) > gap and tree.model.whole[variable]:
            steps = round_down(gap / abs(cost))
            if cost > 0.0:
                tighten(tree, node, variable, lower, lower + steps)
            else:
                tighten(tree, node, variable, upper - steps, upper)
