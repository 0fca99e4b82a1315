"""Depth-first branch and bound over many zones at once. It can pause between any two nodes.

A node closes only by a certificate, by exact propagation, or with every column fixed. Whatever
goes wrong in the simplex, branching goes on until one of these holds.
"""

from moipactor.solvers.kernel.jit.native import compiled
from moipactor.solvers.kernel.tree.bounds import (
    clear_queue,
    propagate,
    tighten,
    trail_is_full,
    undo,
)
from moipactor.solvers.kernel.tree.branching import (
    branch_on_fraction,
    branch_on_rounding,
    branch_on_whole,
    branch_on_zones,
    is_in_a_zone,
    keep_zones,
    room_below_cutoff,
)
from moipactor.solvers.kernel.tree.certificate import certify, drop_refuted_zones, fix_by_cost
from moipactor.solvers.kernel.tree.corners import highest
from moipactor.solvers.kernel.tree.nodes import descend, shrink
from moipactor.solvers.kernel.tree.points import cut_found_points, has_unseen_points, try_solution
from moipactor.solvers.kernel.tree.simplex import (
    OPTIMAL,
    STALLED,
    excuse_violation,
    follow_bounds,
    solve,
)
from moipactor.solvers.kernel.tree.state import HUGE, Node, Tree

FINISHED, PAUSED, GAVE_UP = 0, 1, 2

_CLOSED, _SPLIT, _CHANGED, _DOUBTFUL = 0, 1, 2, 3
_ROUNDS = 8  # of solving and tightening, before a node is split anyway
_FEW_ZONES, _ZONES_PER_NODE = 16, 8  # how many zones cost about as much to sift as a node


@compiled
def _fit_box(tree: Tree, node: Node) -> bool:
    """Bound each objective by the highest corner. Returns False if that leaves no room."""
    for k in range(node.zones.objectives):
        upper = min(highest(node.zones, k), tree.goal.ceiling[k])
        if upper < tree.lower[k]:
            return False
        if upper < tree.upper[k] and not trail_is_full(tree):
            tighten(tree, node, k, tree.lower[k], upper)
    return True


@compiled
def _is_worth_sifting(node: Node) -> bool:
    """Going through a long list of zones pays only above a subtree of some size."""
    return node.zones.count <= _FEW_ZONES + _ZONES_PER_NODE * node.expected


@compiled
def _use_certificate(tree: Tree, node: Node) -> bool:
    """Drop zones and fix columns by the current multipliers. Returns False if the node closes."""
    certify(tree, node)
    if tree.certificate.gap < 0.0:
        return False
    count, changed = node.zones.count, False
    if _is_worth_sifting(node):
        changed = has_unseen_points(tree, node)
        cut_found_points(tree, node)
        if not drop_refuted_zones(tree, node):
            return False
    fix_by_cost(tree, node)
    return _fit_box(tree, node) if changed or node.zones.count != count else True


@compiled
def _bound(tree: Tree, node: Node) -> bool:
    """Solve, certify and tighten until nothing moves. Returns False if the node closes."""
    stop_early = True
    for rounds_left in range(_ROUNDS, -1, -1):
        if not propagate(tree, node):
            return False
        follow_bounds(tree, node)
        if not rounds_left:
            break
        cutoff = min(node.cutoff, tree.goal.level) + tree.slack
        status = solve(tree, node, cutoff if stop_early else HUGE)
        if status == STALLED or (status == OPTIMAL and node.certified):
            break
        if not _use_certificate(tree, node):
            return False
        node.certified = 1
        if status != OPTIMAL:
            # The simplex claimed more than the certificate bears out.
            if not stop_early:
                excuse_violation(tree, node)
            stop_early = False
    return True


@compiled
def _bound_and_learn(tree: Tree, node: Node) -> bool:
    """As `_bound`, and note what the branch that led here has gained."""
    before, room = node.bound, room_below_cutoff(tree, node)
    is_open, history = _bound(tree, node), tree.history
    if history.last_move > 0.0:
        gain = (node.bound - before) / room
        history.gains[history.last_side] += max(gain, 0.0) if is_open and gain < 1.0 else 1.0
        history.moves[history.last_side] += history.last_move
        history.last_move = 0.0
    return is_open


@compiled
def _split_zones_if_strayed(tree: Tree, node: Node) -> bool:
    """Plan to share out the zones once the relaxation has spent long enough outside all of them.

    Out there it says little about the zones. Branching on columns often ends soon all the same, and
    serves every zone at once, so it may first take about as many nodes as sharing out would.
    """
    if node.outside_since < 0:
        node.outside_since = tree.outside_nodes
    tree.outside_nodes += 1
    strayed = tree.outside_nodes - node.outside_since > node.zones.count // 2 + 1
    if (strayed or _is_worth_sifting(node)) and is_in_a_zone(tree, node):
        node.outside_since = -1
        return False
    return strayed and branch_on_zones(tree, node)


@compiled
def _refute_hopeless_side(tree: Tree, node: Node) -> int:
    """Certify the pending dual step, which should fix the planned column without a branch."""
    variable = node.branch_variable
    width = tree.upper[variable] - tree.lower[variable]
    if not _use_certificate(tree, node):
        return _CLOSED
    if tree.upper[variable] - tree.lower[variable] < width:
        return _CHANGED
    return _SPLIT if propagate(tree, node) else _CLOSED


@compiled
def _examine_whole(tree: Tree, node: Node) -> int:
    """Handle a node whose relaxation is whole. Other zones may still need it to be split."""
    inside = is_in_a_zone(tree, node)
    if inside:
        level = tree.goal.level
        is_sound = has_unseen_points(tree, node) or try_solution(tree, node)
        if not is_sound and branch_on_rounding(tree, node):
            return _SPLIT
        if has_unseen_points(tree, node) or tree.goal.level < level:
            cut_found_points(tree, node)
            return _CHANGED if _fit_box(tree, node) else _CLOSED
    if branch_on_whole(tree, node):
        variable = node.branch_variable
        if not inside and tree.upper[variable] - tree.lower[variable] > 2.0:
            # Stepping through general integers meets countless dominated solutions.
            branch_on_zones(tree, node)
        return _SPLIT
    # Every integer column is fixed. Only continuous ones can leave the answer in doubt.
    return _CLOSED if try_solution(tree, node) or not tree.model.has_continuous else _DOUBTFUL


@compiled
def _examine(tree: Tree, node: Node) -> int:
    if not _bound_and_learn(tree, node):
        return _CLOSED
    shrink(tree, node)
    if _split_zones_if_strayed(tree, node):
        return _SPLIT
    if not branch_on_fraction(tree, node):
        return _examine_whole(tree, node)
    return _SPLIT if tree.step == 0.0 else _refute_hopeless_side(tree, node)


@compiled
def _take_branch(tree: Tree, node: Node, parent: Node, up: bool) -> bool:
    """Apply one side of the parent's split to a node. Returns False if that side is empty."""
    variable, split, fraction = parent.branch_variable, parent.branch_split, parent.branch_fraction
    if variable < tree.model.objectives:
        keep_zones(tree, node, variable, split, up)
        return _fit_box(tree, node)
    lower, upper = tree.lower[variable], tree.upper[variable]
    lower, upper = (max(lower, split + 1.0), upper) if up else (lower, min(upper, split))
    if lower > upper:
        return False
    tighten(tree, node, variable, lower, upper)
    if fraction > 0.0:
        tree.history.last_side = 2 * variable + up
        tree.history.last_move = 1.0 - fraction if up else fraction
    return True


@compiled
def _backtrack(tree: Tree) -> None:
    """Go back to the deepest node with a side left, and take that side in place."""
    while True:
        clear_queue(tree)
        tree.depth -= 1
        if tree.depth <= tree.given_away:
            tree.depth = 0
            return
        node = tree.root + tree.depth
        undo(tree, node.trail_size)
        tree.stale = 1
        node.expected = tree.nodes - node.nodes_before
        node.certified &= node.cutoff <= tree.goal.level and not has_unseen_points(tree, node)
        if _take_branch(tree, node, node, node.branch_up_last != 0):
            return


@compiled
def advance(tree: Tree, work: int) -> int:
    """Search on for about `work` units."""
    limit = tree.work + work
    while tree.depth:
        if tree.work > limit:
            return PAUSED
        node = tree.root + tree.depth
        tree.nodes += 1
        verdict = _examine(tree, node)
        if verdict == _SPLIT:
            node.trail_size, node.nodes_before = tree.trail.size, tree.nodes
            if trail_is_full(tree) or not descend(tree):
                return GAVE_UP
            if not _take_branch(tree, node + 1, node, node.branch_up_last == 0):
                _backtrack(tree)
        elif verdict == _CLOSED:
            _backtrack(tree)
        elif verdict == _DOUBTFUL:
            return GAVE_UP
    return FINISHED
