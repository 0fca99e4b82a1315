"""Choosing how to split a node: on a column, or by sharing out its zones."""

from moipactor.solvers.kernel.jit.native import (
    LANES,
    bit_count,
    compiled,
    larger,
    largest,
    load,
    round_down,
    smaller,
    smallest,
    splat,
    store,
)
from moipactor.solvers.kernel.tree.corners import holds, lanes_in_use, last_block, remove_lanes
from moipactor.solvers.kernel.tree.nodes import own_zones
from moipactor.solvers.kernel.tree.simplex import COST_NOISE
from moipactor.solvers.kernel.tree.state import Node, Tree

INTEGRALITY = 1e-6
NARROW = 16.0
STACK_FOR_STAYING = 2_000_000
HOPELESS_FIRST = 1e9  # such a column is fixed without a branch
LEAST_COST = 0.05  # of the room, so that priority also counts for a column that moves for free
HISTORY_WEIGHT = 0.2  # of a column's past gains, beside the penalty of one pivot


@compiled
def _plan_split(node: Node, variable: int, split: float, up_last: bool, fraction: float) -> None:
    node.branch_variable, node.branch_split = variable, split
    node.branch_up_last, node.branch_fraction = up_last, fraction


@compiled
def room_below_cutoff(tree: Tree, node: Node) -> float:
    return max(min(node.cutoff, tree.goal.level) - node.bound, 0.0) + tree.slack


@compiled
def is_in_a_zone(tree: Tree, node: Node) -> bool:
    """Whether the relaxation's objective vector, which is left in `point`, lies in a zone."""
    count, point = tree.model.objectives, tree.scratch.point
    # All other variables land in the spare last entry, which saves a test for each.
    for i in range(node.rows):
        point[min(node.basic[i], count)] = node.value[i]
    for column in range(node.columns):
        point[min(node.nonbasic[column], count)] = node.position[column]
    for k in range(count):
        point[k] -= 2.0 * tree.model.ignored[k]
    tree.work += 10 + node.zones.count // 2
    return holds(node.zones, point)


@compiled
def _price_columns(tree: Tree, node: Node) -> None:
    """Leave in `ratios` how far each non-basic variable moves for a unit of cost."""
    for j in range(0, node.columns, LANES):
        heading = load(node.heading, j)
        store(tree.scratch.ratios, j, heading / (abs(load(node.cost, j) * heading) + COST_NOISE))


@compiled
def _penalties(tree: Tree, node: Node, i: int) -> tuple[float, float]:
    """Return the least cost, for each unit, of raising and of lowering the variable of row `i`."""
    row, rise, fall = node.table + i * node.stride, splat(1e-9), splat(-1e-9)
    for j in range(0, node.columns, LANES):
        rate = load(row, j) * load(tree.scratch.ratios, j)
        rise, fall = larger(rate, rise), smaller(rate, fall)
    return 1.0 / largest(rise), -1.0 / smallest(fall)


@compiled
def _past_gain(tree: Tree, variable: int, up: bool) -> float:
    """The share of the room that a unit's move has closed so far: its pseudo-cost."""
    side = 2 * variable + up
    return tree.history.gains[side] / tree.history.moves[side]


@compiled
def branch_on_fraction(tree: Tree, node: Node) -> bool:
    """Choose the fractional column, if any, that promises most on both sides.

    If one side's penalty passes the cutoff, the dual step that shows it is left in `tree.step`.
    """
    fractional = 0
    for i in range(node.rows):
        fraction = node.value[i] - round_down(node.value[i])
        tree.scratch.picks[fractional], tree.scratch.factors[fractional] = i, fraction
        fractional += (abs(fraction - 0.5) < 0.5 - INTEGRALITY) & tree.model.whole[node.basic[i]]
    tree.step_row, tree.step = 0, 0.0
    if not fractional:
        return False
    _price_columns(tree, node)
    room, best_score = room_below_cutoff(tree, node), -1.0
    for at in range(fractional):
        i, fraction = tree.scratch.picks[at], tree.scratch.factors[at]
        variable, split = node.basic[i], round_down(node.value[i])
        if not tree.lower[variable] <= split < tree.upper[variable]:
            continue
        rise, fall = _penalties(tree, node, i)
        up, down = rise * (1.0 - fraction) / room, fall * fraction / room
        hopeless = max(up, down) > 1.0
        past_up = HISTORY_WEIGHT * _past_gain(tree, variable, True) * (1.0 - fraction)
        past_down = HISTORY_WEIGHT * _past_gain(tree, variable, False) * fraction
        promise = (min(up, 1.0) + past_up) * (min(down, 1.0) + past_down)
        score = promise * tree.model.priority[variable] + HOPELESS_FIRST * hopeless
        if score > best_score:
            best_score = score
            _plan_split(node, variable, split, up > down, fraction)
            step = rise * min(2.0 / up, 1.0) if up > down else -fall * min(2.0 / down, 1.0)
            tree.step_row, tree.step = i, step if hopeless else 0.0
    tree.work += node.rows + fractional * (12 + node.columns // LANES)
    return best_score >= 0.0


@compiled
def _plan_move(tree: Tree, node: Node, variable: int, value: float) -> None:
    """Plan a split between letting a column stay at its whole `value`, and moving it."""
    lower, upper = tree.lower[variable], tree.upper[variable]
    if lower < value < upper:
        _plan_split(node, variable, value, False, 0.0)
    else:
        # Halving a wide range, instead of stepping through it, keeps the tree shallow.
        stay = round_down((upper - lower) / 2.0) if upper - lower > NARROW else 0.0
        at_upper = value >= upper
        split = upper - stay - 1.0 if at_upper else lower + stay
        # Staying first meets the better solutions first, but takes a copy for every column.
        stay_first = tree.room.floats_used[tree.depth] < STACK_FOR_STAYING
        _plan_split(node, variable, split, at_upper != stay_first, 0.0)


@compiled
def branch_on_rounding(tree: Tree, node: Node) -> bool:
    """When rounding has broken a row, as under a big M, choose the column that it moved most."""
    largest_error = 0.0
    for i in range(node.rows):
        variable, value = node.basic[i], node.value[i]
        error, split = abs(value - round_down(value + 0.5)), round_down(value)
        can_split = tree.lower[variable] <= split < tree.upper[variable]
        if error > largest_error and can_split and tree.model.whole[variable]:
            largest_error = error
            _plan_split(node, variable, split, False, 0.0)
    return largest_error > 0.0


@compiled
def branch_on_whole(tree: Tree, node: Node) -> bool:
    """With no fraction to split, choose the column dearest to move. False if all are fixed."""
    whole, priority, best_score = tree.model.whole, tree.model.priority, -1.0
    least = LEAST_COST * min(room_below_cutoff(tree, node), 1e9)
    for column in range(node.columns):
        variable = node.nonbasic[column]
        score = (abs(node.cost[column]) + least) * priority[variable]
        if not score <= best_score and node.heading[column] != 0.0 and whole[variable]:
            best_score = score if score > 0.0 else 0.0
            _plan_move(tree, node, variable, node.position[column])
    _price_columns(tree, node)
    for i in range(node.rows):
        variable, value = node.basic[i], round_down(node.value[i] + 0.5)
        lower, upper = tree.lower[variable], tree.upper[variable]
        if whole[variable] and lower < upper:
            # A basic column at its lower bound says little; one at its upper bound fixes many.
            cost = _penalties(tree, node, i)[1] if value >= upper else 0.0
            score = (cost + least) * priority[variable]
            if not score <= best_score:
                best_score = score if score > 0.0 else 0.0
                _plan_move(tree, node, variable, value)
    return best_score >= 0.0


@compiled
def branch_on_zones(tree: Tree, node: Node) -> bool:
    """Part the most zones that miss `point` on one objective from the rest, if that is a split."""
    zones, best_count = node.zones, 0
    for k in range(zones.objectives):
        count, split = 0, -round_down(-tree.scratch.point[k]) - 1.0
        for start in range(0, zones.count, LANES):
            above = splat(split) < load(zones.data + start * zones.width, k * LANES)
            count += bit_count(~above & lanes_in_use(zones, start))
        if best_count < count < zones.count:
            best_count = count
            _plan_split(node, k, split, True, 0.0)
    return best_count > 0


@compiled
def keep_zones(tree: Tree, node: Node, objective: int, split: float, up: bool) -> None:
    """Keep the zones whose corner is `> split` (if `up`), or the others."""
    own_zones(tree, node)
    zones = node.zones
    for start in range(last_block(zones), -1, -LANES):
        above = splat(split) < load(zones.data + start * zones.width, objective * LANES)
        remove_lanes(zones, start, (~above if up else above) & lanes_in_use(zones, start))
    node.certified, node.outside_since = 0, -1
