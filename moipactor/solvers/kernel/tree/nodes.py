"""Memory for the levels of the tree: copying a node, and dropping what it no longer needs."""

from moipactor.solvers.kernel.jit.native import (
    LANES,
    FloatPointer,
    compiled,
    larger,
    largest,
    load,
    splat,
    store,
)
from moipactor.solvers.kernel.tree.state import Node, Tree


@compiled
def whole_lanes(count: int) -> int:
    return (count + LANES - 1) & -LANES


@compiled
def copy_floats(target: FloatPointer, source: FloatPointer, count: int) -> None:
    for j in range(0, count, LANES):
        store(target, j, load(source, j))


@compiled
def lay_out(tree: Tree, depth: int, rows: int, columns: int) -> bool:
    """Give the node at `depth` its arrays, behind its parent's. False if there is no room."""
    root, stride = tree.root, whole_lanes(columns)
    node, zones = root + depth, root.zones + depth
    floats, ints = tree.room.floats_used[depth], tree.room.ints_used[depth]
    fixed_part = (rows + 3) * stride + whole_lanes(rows) + 3 * tree.model.first_column
    zones_part = root.zones.capacity * root.zones.width
    if depth >= tree.room.deepest or floats + fixed_part + zones_part > tree.room.floats_end:
        return False
    if ints + rows + columns > tree.room.ints_end:
        return False
    node.rows, node.columns, node.stride = rows, columns, stride
    node.table = root.table + floats
    node.position = node.table + rows * stride
    node.heading = node.position + stride
    node.cost = node.heading + stride
    node.value = node.cost + stride
    node.activity = node.value + whole_lanes(rows)
    node.basic = root.basic + ints
    node.nonbasic = node.basic + rows
    # Zones come last, because they grow while their node is the deepest.
    node.zones = zones
    zones.data = node.table + fixed_part
    zones.objectives, zones.width = root.zones.objectives, root.zones.width
    zones.capacity = root.zones.capacity
    node.footprint = fixed_part
    tree.room.ints_used[depth + 1] = ints + rows + columns
    return True


@compiled
def descend(tree: Tree) -> bool:
    """Copy the deepest node to a new level. Returns False if there is no room."""
    depth = tree.depth
    node, child = tree.root + depth, tree.root + (depth + 1)
    owns_zones = node.zones.capacity > 0
    zone_floats = owns_zones * whole_lanes(node.zones.count) * node.zones.width
    taken = (node.rows + 3) * node.stride
    tree.room.floats_used[depth + 1] = tree.room.floats_used[depth] + node.footprint + zone_floats
    if not lay_out(tree, depth + 1, node.rows, node.columns):
        return False
    tree.depth = depth + 1
    for i in range(node.rows):
        copy_floats(child.table + i * child.stride, node.table + i * node.stride, node.columns)
        child.basic[i] = node.basic[i]
    for column in range(node.columns):
        child.nonbasic[column] = node.nonbasic[column]
    copy_floats(child.position, node.position, node.columns)
    copy_floats(child.heading, node.heading, node.columns)
    copy_floats(child.cost, node.cost, node.columns)
    copy_floats(child.value, node.value, node.rows)
    copy_floats(child.activity, node.activity, 3 * tree.model.first_column)
    child.zones.data, child.zones.count, child.zones.capacity = node.zones.data, node.zones.count, 0
    child.expected = node.expected // 2
    child.bound, child.cutoff, child.seen = node.bound, node.cutoff, node.seen
    child.certified, child.outside_since = node.certified, node.outside_since
    tree.work += 40 + node.rows + node.columns + taken // LANES
    return True


@compiled
def own_zones(tree: Tree, node: Node) -> None:
    """A node borrows its parent's zones, with no capacity, until it wants to change them."""
    zones = node.zones
    if not zones.capacity:
        copy_floats(node.table + node.footprint, zones.data, whole_lanes(zones.count) * zones.width)
        zones.data, zones.capacity = node.table + node.footprint, tree.root.zones.capacity
        tree.work += zones.count // 2


@compiled
def _drop_columns(tree: Tree, node: Node) -> None:
    """Drop fixed columns. A fixed row variable stays while its multiplier can still matter."""
    model, columns = tree.model, node.columns
    least, greatest = node.activity, node.activity + model.first_column
    for column in range(columns - 1, -1, -1):
        if node.heading[column] != 0.0:
            continue
        variable = node.nonbasic[column]
        if variable < model.first_column and (
            variable < model.objectives or least[variable] < greatest[variable]
        ):
            continue
        columns -= 1
        node.nonbasic[column] = node.nonbasic[columns]
        node.position[column], node.cost[column] = node.position[columns], node.cost[columns]
        node.heading[column] = node.heading[columns]
        node.heading[columns] = 0.0
        for i in range(node.rows):
            node.table[i * node.stride + column] = node.table[i * node.stride + columns]
    tree.work += node.columns + (node.columns - columns) * node.rows
    node.columns = columns


@compiled
def _can_bind(tree: Tree, node: Node, i: int) -> bool:
    model, variable = tree.model, node.basic[i]
    lower, upper = tree.lower[variable], tree.upper[variable]
    if variable < model.objectives:
        return True
    if variable < model.first_column:
        least, greatest = node.activity[variable], node.activity[model.first_column + variable]
        return least < lower or greatest > upper
    if lower < upper:
        return True
    row, pull = node.table + i * node.stride, splat(0.0)
    for j in range(0, node.columns, LANES):
        pull = larger(pull, abs(load(row, j) * load(node.heading, j)))
    return largest(pull) > 1e-9


@compiled
def shrink(tree: Tree, node: Node) -> None:
    """Drop fixed columns, and rows that can no longer bind."""
    _drop_columns(tree, node)
    for i in range(node.rows - 1, -1, -1):
        if not _can_bind(tree, node, i):
            last = node.rows - 1
            node.rows, node.basic[i], node.value[i] = last, node.basic[last], node.value[last]
            copy_floats(node.table + i * node.stride, node.table + last * node.stride, node.columns)
    tree.work += 2 * node.rows
