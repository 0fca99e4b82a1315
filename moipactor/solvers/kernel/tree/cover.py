"""The open zones, as a sweep sees them: one tree that settles many neighbouring zones.

The relaxation is aimed at the deepest open zone, the lead, which gives weights for a plane that
touches it there. The sweep then covers the lead, and every zone low enough under those weights,
up to some level. That region holds whatever dominates any of its vectors, so the points left when
the tree ends are non-dominated, and the zones wholly within it are empty.
"""

from moipactor.solvers.kernel.jit.native import (
    LANES,
    FloatPointer,
    choose,
    compiled,
    highest_bit,
    largest,
    load,
    round_down,
    smaller,
    splat,
    store,
)
from moipactor.solvers.kernel.tree.corners import (
    append,
    corner_at,
    cut,
    holds,
    lanes_in_use,
    last_block,
    levels,
    remove,
    remove_lanes,
)
from moipactor.solvers.kernel.tree.goal import is_sought, level_of, set_goal
from moipactor.solvers.kernel.tree.state import HUGE, Cover, Zones

_LEAST_WEIGHT = 1e-3
"""For an objective's whole range. Without any, a tree meets its values one by one, worst first."""


@compiled
def _deepest(corners: Zones) -> int:
    best, best_depth = 0, -HUGE
    for start in range(0, corners.count, LANES):
        depths = load(corners.data + start * corners.width, corners.objectives * LANES)
        deeper = (splat(best_depth) < depths) & lanes_in_use(corners, start)
        if deeper:
            best_depth = largest(choose(deeper, depths, splat(-HUGE)))
            best = start + highest_bit(deeper & ~(depths < best_depth))
    return best


@compiled
def _lower_depths(cover: Cover, plane: FloatPointer, floor: float) -> None:
    """Bound every zone's depth by a certified plane, and close the zones below it."""
    corners, norm = cover.corners, 1e-30
    for k in range(corners.objectives):
        norm += plane[k] * cover.goal.size[k]
    for start in range(last_block(corners), -1, -LANES):
        heights = levels(corners, start, plane)
        depths = corners.data + (start * corners.width + corners.objectives * LANES)
        store(depths, 0, smaller((heights - floor) * (1.0 / norm), load(depths, 0)))
        remove_lanes(corners, start, (heights < floor) & lanes_in_use(corners, start))
    cover.work += corners.count // 2


@compiled
def choose_lead(cover: Cover, keep_lead: bool) -> None:
    corners = cover.corners
    if not (keep_lead and holds(corners, cover.lead)):
        deepest = corner_at(corners, _deepest(corners))
        for k in range(corners.objectives):
            cover.lead[k] = deepest[k * LANES]


@compiled
def _adopt_plane(cover: Cover, plane: FloatPointer, floor: float) -> bool:
    """Take the plane as the weights. If it is of no use, take a trivial one: False."""
    goal, norm = cover.goal, 0.0
    for k in range(goal.objectives):
        norm += plane[k] * goal.size[k]
    usable = 1e-9 < norm < HUGE and -HUGE < floor < HUGE
    cover.floor = floor / norm if usable else 0.0
    for k in range(goal.objectives):
        weight = plane[k] / norm if usable else 0.0
        least = _LEAST_WEIGHT / (1.0 + goal.greatest[k] - goal.least[k])
        goal.weights[k] = max(weight, least) if usable else 1.0 / goal.size[k]
        cover.floor += (goal.weights[k] - weight) * goal.least[k]
    cover.lead_level = level_of(goal, cover.lead, 1)
    return usable


@compiled
def sound_lead(cover: Cover, plane: FloatPointer, floor: float) -> float:
    """Take the plane from aiming at the lead, and set the weights. Returns the lead's depth.

    The depth is how far its corner can shift along the objectives' sizes while the relaxation stays
    feasible. If it is negative, the zone is now closed.
    """
    corners, count = cover.corners, cover.goal.objectives
    _lower_depths(cover, plane, floor)
    if not holds(corners, cover.lead):
        return -1.0
    usable = _adopt_plane(cover, plane, floor)
    deepest, is_rival = corner_at(corners, _deepest(corners)), False
    for k in range(count):
        is_rival |= deepest[k * LANES] != cover.lead[k]
    cover.rival_depth = deepest[count * LANES] if usable and is_rival else 0.0
    return max(cover.lead_level - cover.floor, 0.0)


@compiled
def _choose_members(cover: Cover, level: float) -> bool:
    """Take the lead and the zones below `level` but for remote ones, and set the box around them.

    Returns False if there are too many to hold.
    """
    corners, members, count = cover.corners, cover.members, cover.goal.objectives
    box, chosen, members.count = cover.box, 1, 1
    for k in range(count):
        box[k] = members.data[k * LANES] = cover.lead[k]
    for start in range(0, corners.count, LANES):
        heights = levels(corners, start, cover.goal.weights)
        depths = load(corners.data + start * corners.width, count * LANES)
        are_remote = depths < (heights - cover.floor) * cover.least_depth
        mask = (heights < level) & ~are_remote & lanes_in_use(corners, start)
        while mask:
            lane = highest_bit(mask)
            mask ^= 1 << lane
            corner, beyond_lead = corner_at(corners, start + lane), False
            for k in range(count):
                box[k] = max(box[k], corner[k * LANES])
                beyond_lead |= corner[k * LANES] > cover.lead[k]
            chosen += beyond_lead
            if beyond_lead and members.count < members.capacity:
                append(members, corner, count)
    cover.work += corners.count // 2
    return chosen <= members.capacity


@compiled
def lower_ceiling(cover: Cover) -> None:
    """Give up what is so high in one objective that the level leaves it to another part."""
    goal = cover.goal
    spare = goal.level - level_of(goal, cover.lower, 1) + 4.0 * goal.level_margin
    for k in range(goal.objectives if spare >= 0.0 else 0):
        highest = cover.lower[k] + round_down(spare / goal.weights[k]) + 1.0
        goal.ceiling[k] = min(goal.ceiling[k], highest)


@compiled
def begin_sweep(cover: Cover, level: float, member_level: float) -> None:
    """Set the goal up to `level`. Its members are the lead and the zones below `member_level`."""
    members, box, count = cover.members, cover.box, cover.goal.objectives
    beyond = max(member_level - level, 0.0)
    if not (
        _choose_members(cover, member_level)
        or _choose_members(cover, member_level - 0.6 * beyond)
        or _choose_members(cover, member_level - beyond)
    ):
        # Search the box around them instead, and meet some known points again.
        members.count = 1
        for k in range(count):
            members.data[k * LANES] = box[k]
    cover.goal.minimising, cover.is_settling, cover.found.count = 0, 0, 0
    set_goal(cover.goal, level, box)
    lower_ceiling(cover)


@compiled
def sow(cover: Cover, vectors: FloatPointer, count: int, places: FloatPointer) -> None:
    """Count those vectors as found that the sweep seeks, and note the place of each among them.

    None of the vectors dominates another.
    """
    found, objectives = cover.found, cover.goal.objectives
    for place in range(count):
        vector, index = vectors + place * objectives, found.count
        has_room = 2 * index < found.capacity
        if has_room and is_sought(cover.goal, vector, 1) and holds(cover.members, vector):
            for k in range(objectives):
                found.values[index * objectives + k] = vector[k]
            found.alive[index], found.fresh[index], places[index] = 1, 0, place
            found.count += 1


@compiled
def _close_swept(cover: Cover) -> None:
    corners, count = cover.corners, cover.goal.objectives
    limit = cover.goal.level + 2.0 * cover.goal.level_margin + 1e-12
    for start in range(last_block(corners), -1, -LANES):
        mask = (levels(corners, start, cover.goal.weights) < limit) & lanes_in_use(corners, start)
        while mask:
            lane = highest_bit(mask)
            mask ^= 1 << lane
            corner = corner_at(corners, start + lane)
            for k in range(count):
                cover.vector[k] = corner[k * LANES]
            if is_sought(cover.goal, cover.vector, 1) and holds(cover.members, cover.vector):
                remove(corners, start + lane)
                cover.closed += 1
    cover.work += corners.count // 2


@compiled
def cut_cover(cover: Cover, point: FloatPointer) -> bool:
    """Cut out what `point` accounts for. Returns False if the cover needs more room."""
    for k in range(cover.goal.objectives):
        cover.vector[k] = point[k] - cover.resolution[k]
    done = cut(cover.corners, cover.vector, cover.lower, cover.hits)
    hits = cover.hits.count
    cover.work += cover.corners.count // 4 + hits * (30 + hits * cover.goal.objectives // 2)
    return done


@compiled
def settle_sweep(cover: Cover) -> bool:
    """Apply a finished sweep to the cover; `found.alive` then marks the points to report.

    Returns False if the cover needs more room; call it again after giving some.
    """
    found, count = cover.found, cover.goal.objectives
    is_exact = True
    for k in range(count):
        is_exact &= cover.resolution[k] == 0.0
    if not cover.is_settling:
        for index in range(found.count):
            point = found.values + index * count
            found.alive[index] &= is_sought(cover.goal, point, 1) and holds(cover.corners, point)
        if is_exact:
            # What the points leave of a swept zone is empty, so it needs no cutting. That saves
            # most of the work when there are many objectives.
            _close_swept(cover)
        cover.is_settling, cover.points_cut = 1, 0
    for index in range(cover.points_cut, found.count):
        point = found.values + index * count
        found.alive[index] &= is_exact or holds(cover.corners, point)
        if found.alive[index]:
            cover.points_cut = index
            if not cut_cover(cover, point):
                return False
    _close_swept(cover)
    _lower_depths(cover, cover.goal.weights, cover.floor - 4.0 * cover.goal.level_margin)
    return True
