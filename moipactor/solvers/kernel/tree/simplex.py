"""A bounded dual simplex on a dense tableau. It only suggests multipliers, and proves nothing."""

from moipactor.solvers.kernel.jit.native import (
    LANES,
    FloatPointer,
    choose,
    compiled,
    highest_bit,
    load,
    smaller,
    smallest,
    splat,
    store,
    total,
)
from moipactor.solvers.kernel.tree.state import HUGE, Node, Tree

OPTIMAL, PAST_CUTOFF, STALLED = 0, 1, 2

SMALLEST_PIVOT = 1e-8
COST_NOISE = 1e-11  # added to reduced costs in ratios, so that ties go to the larger pivot


@compiled
def add_multiple(target: FloatPointer, source: FloatPointer, factor: float, count: int) -> None:
    for j in range(0, count, LANES):
        store(target, j, load(target, j) + load(source, j) * factor)


@compiled
def place(tree: Tree, node: Node, column: int, at_upper: bool) -> None:
    """Put a non-basic variable at one of its bounds, and move the basic ones with it."""
    variable = node.nonbasic[column]
    lower, upper, size = tree.lower[variable], tree.upper[variable], tree.model.size[variable]
    node.heading[column] = 0.0 if lower == upper else -size if at_upper else size
    position = upper if at_upper else lower
    move = position - node.position[column]
    if move != 0.0:
        node.position[column] = position
        node.bound += move * node.cost[column]
        node.certified = 0
        for i in range(node.rows):
            node.value[i] += move * node.table[i * node.stride + column]


@compiled
def follow_bounds(tree: Tree, node: Node) -> None:
    """Bring the non-basic variables up to date with tightened bounds."""
    if tree.stale:
        tree.stale = 0
        for column in range(node.columns):
            place(tree, node, column, node.heading[column] < 0.0)


@compiled
def _leaving_row(tree: Tree, node: Node) -> int:
    """Choose the violated row with the steepest edge, or -1."""
    ignored, violated = tree.model.ignored, 0
    for i in range(node.rows):
        variable, value = node.basic[i], node.value[i]
        excess = max(tree.lower[variable] - value, value - tree.upper[variable])
        tree.scratch.picks[violated], tree.scratch.factors[violated] = i, excess
        violated += excess > ignored[variable]
    if violated <= 1:
        return tree.scratch.picks[0] if violated else -1
    best, best_score = tree.scratch.picks[0], 0.0
    for at in range(violated):
        i = tree.scratch.picks[at]
        row, squares = node.table + i * node.stride, splat(0.0)
        for j in range(0, node.columns, LANES):
            entries = load(row, j) * load(node.heading, j)
            squares = squares + entries * entries
        score = tree.scratch.factors[at] * tree.scratch.factors[at] / (total(squares) + 1e-30)
        if score > best_score:
            best, best_score = i, score
    tree.work += violated * (4 + node.columns // LANES)
    return best


@compiled
def _least_ratio(ratios: FloatPointer, count: int) -> int:
    """Return the column with the least ratio, or -1 if none can enter."""
    lanes = splat(HUGE)
    for j in range(0, count, LANES):
        lanes = smaller(load(ratios, j), lanes)
    least = smallest(lanes)
    if least < HUGE:
        for j in range(0, count, LANES):
            mask = ~(splat(least) < load(ratios, j)) & ((1 << LANES) - 1)
            if mask:
                return j + highest_bit(mask)
    return -1


@compiled
def _entering_column(tree: Tree, node: Node, leaving: int, need: float, room: float) -> int:
    """Run the bound-flipping ratio test for a row that must move by `need`.

    Returns -1, with the node untouched and `tree.step` set, if the bound gains more than `room`.
    """
    row, ratios = node.table + leaving * node.stride, tree.scratch.ratios
    sign = 1.0 if need > 0.0 else -1.0
    threshold = splat(SMALLEST_PIVOT * tree.model.size[node.basic[leaving]])
    for j in range(0, node.columns, LANES):
        heading = load(node.heading, j)
        pull = load(row, j) * heading * sign
        ratio = (abs(load(node.cost, j) * heading) + COST_NOISE) / pull
        store(ratios, j, choose((threshold < pull) & (ratio < HUGE), ratio, splat(HUGE)))
    left, step, flips = abs(need), 0.0, 0
    while True:
        column = _least_ratio(ratios, node.columns)
        tree.work += 8 + node.columns // LANES
        if column < 0:
            # Nothing can enter, so the node is infeasible: any long enough step will show it.
            step += (2.0 * min(max(room, 0.0), 1e6) + 1.0) / left
            break
        room -= (ratios[column] - step) * left
        step = ratios[column]
        if room < 0.0:
            break
        variable = node.nonbasic[column]
        left -= abs(row[column]) * (tree.upper[variable] - tree.lower[variable])
        if not left > tree.model.ignored[node.basic[leaving]]:
            for flip in range(flips):
                flipped = tree.scratch.picks[flip]
                place(tree, node, flipped, node.heading[flipped] > 0.0)
            return column
        ratios[column] = HUGE
        tree.scratch.picks[flips] = column
        flips += 1
    tree.step_row, tree.step = leaving, sign * step
    return -1


@compiled
def _pivot(tree: Tree, node: Node, leaving: int, entering: int, to_upper: bool) -> None:
    table, stride, columns = node.table, node.stride, node.columns
    row, variable = table + leaving * stride, node.basic[leaving]
    target = tree.upper[variable] if to_upper else tree.lower[variable]
    inverse = 1.0 / row[entering]
    move = (target - node.value[leaving]) * inverse
    negligible = 1e-13 / tree.model.size[node.nonbasic[entering]]
    touched = 0
    for i in range(node.rows):
        factor = table[i * stride + entering]
        tree.scratch.picks[touched], tree.scratch.factors[touched] = i, factor
        touched += (abs(factor) > negligible) & (i != leaving)
    for j in range(0, columns, LANES):
        store(row, j, load(row, j) * -inverse)
    for at in range(touched):
        i, factor = tree.scratch.picks[at], tree.scratch.factors[at]
        add_multiple(table + i * stride, row, factor, columns)
        table[i * stride + entering] = factor * inverse
        node.value[i] += factor * move
    cost = node.cost[entering]
    add_multiple(node.cost, row, cost, columns)
    row[entering], node.cost[entering] = inverse, cost * inverse
    node.bound += cost * move
    node.value[leaving] = node.position[entering] + move
    node.basic[leaving], node.nonbasic[entering] = node.nonbasic[entering], variable
    node.position[entering] = target
    place(tree, node, entering, to_upper)
    node.certified = 0
    tree.pivots += 1
    tree.work += 40 + 2 * node.rows + (touched + 4) * (2 + columns // LANES)


@compiled
def solve(tree: Tree, node: Node, cutoff: float) -> int:
    """Pivot until the node is optimal, or one more step would take its bound past `cutoff`."""
    tree.step_row, tree.step = 0, 0.0
    for _ in range(50 + 20 * node.rows):
        leaving = _leaving_row(tree, node)
        if leaving < 0:
            return OPTIMAL
        variable, value = node.basic[leaving], node.value[leaving]
        too_high = value > tree.upper[variable]
        need = (tree.upper[variable] if too_high else tree.lower[variable]) - value
        entering = _entering_column(tree, node, leaving, need, cutoff - node.bound)
        if entering < 0:
            return PAST_CUTOFF
        _pivot(tree, node, leaving, entering, too_high)
    return STALLED


@compiled
def excuse_violation(tree: Tree, node: Node) -> None:
    """Take the violation that stopped `solve` for rounding noise, and remove it."""
    variable, value = node.basic[tree.step_row], node.value[tree.step_row]
    node.value[tree.step_row] = min(max(value, tree.lower[variable]), tree.upper[variable])


@compiled
def _cost_of(tree: Tree, variable: int) -> float:
    model = tree.model
    if variable < model.objectives:
        return tree.goal.weights[variable]
    return tree.shift_cost if variable == model.shift else model.jitter[variable]


@compiled
def reprice(tree: Tree, node: Node) -> None:
    """Take up new weights and bounds, putting each non-basic variable where it is cheapest."""
    node.bound = 0.0
    for column in range(node.columns):
        node.cost[column] = _cost_of(tree, node.nonbasic[column])
        node.bound += node.cost[column] * node.position[column]
    for i in range(node.rows):
        cost = _cost_of(tree, node.basic[i])
        if cost != 0.0:
            add_multiple(node.cost, node.table + i * node.stride, cost, node.columns)
            node.bound += cost * node.value[i]
    for column in range(node.columns):
        cost = node.cost[column] * tree.model.size[node.nonbasic[column]]
        at_upper = cost < 0.0 if abs(cost) > COST_NOISE else node.heading[column] < 0.0
        place(tree, node, column, at_upper)
    tree.stale, node.certified = 0, 0
    tree.work += (node.rows + 40) * node.columns // LANES
