"""The records that the kernel works on.

Every row has a variable equal to its activity, so all limits are bounds on variables. Variables
are numbered: first the objectives, then the other rows, padding up to `first_column`, the model's
columns, and last the shift, which only the root uses. All bounds are finite.
"""

from moipactor.solvers.kernel.jit.native import FloatPointer, IntPointer, Record

HUGE = 1e300


class Model(Record):
    """The original data. Sums over an exact row stay below 2**53, so they are exact in floats."""

    objectives: int
    rows: int  # objectives included
    first_column: int
    shift: int  # the last variable
    has_continuous: int
    # The matrix by columns, indexed by variable, and by rows.
    column_start: IntPointer
    column_row: IntPointer
    column_value: FloatPointer
    row_start: IntPointer
    row_variable: IntPointer
    row_value: FloatPointer
    # For each variable.
    lower: FloatPointer
    upper: FloatPointer
    size: FloatPointer  # a typical step, which stands in for scaling the matrix
    ignored: FloatPointer  # a violation so small that the simplex ignores it
    whole: IntPointer  # 1 for an integer column
    priority: FloatPointer  # multiplies a column's promise in branching
    jitter: FloatPointer  # a tiny cost, against ties in the simplex
    # For each row.
    largest_term: FloatPointer  # the most that one integer column can move it; 0 to skip the row
    row_error: FloatPointer  # bounds the rounding in its activity; 0 for an exact row
    tolerance: FloatPointer  # how far a solution may miss it, if it is not exact
    activity: FloatPointer  # as in `Node`, under the model's own bounds
    rounding: float  # bounds the relative error of any sum in a certificate


class Zones(Record):
    """Upper corners of zones, stored in blocks of `LANES` corners, a coordinate at a time."""

    count: int
    capacity: int  # 0 while a node borrows its parent's list
    objectives: int
    width: int  # coordinates stored; any beyond the objectives are inherited by children
    data: FloatPointer


class Node(Record):
    """A level of the tree. Each basic variable is a row of `table` times the non-basic ones.

    Columns and rows that no longer matter are dropped, but every unfixed column of the model is
    always in `basic` or `nonbasic`.
    """

    rows: int
    columns: int
    stride: int  # `columns` when the node was made, rounded up to whole lanes
    footprint: int  # the floats that it takes, zones aside
    table: FloatPointer
    basic: IntPointer
    value: FloatPointer
    nonbasic: IntPointer
    position: FloatPointer  # the bound at which a non-basic variable sits
    heading: FloatPointer  # its size, signed by the way it can move; 0 if fixed, and in padding
    cost: FloatPointer  # its reduced cost
    bound: float  # the value of the relaxation; a guide, not a proof
    cutoff: float  # the greatest level that an open zone still needs
    # Three runs of `first_column` values: each row's least and greatest activity, and its
    # activity with every column at its lower bound.
    activity: FloatPointer
    zones: Zones  # those that may still hold a solution of this node
    expected: int  # a guess at the number of nodes below
    nodes_before: int  # `Tree.nodes` when it was split
    seen: int  # how many found points have been cut out of `zones`
    certified: int  # 1 while a new certificate would show nothing new
    outside_since: int  # `Tree.outside_nodes` when the relaxation left the zones, or -1
    # The branch to take on coming back.
    trail_size: int
    branch_variable: int  # an objective means that the zones are shared out
    branch_split: float
    branch_up_last: int  # 1 if the side left for later is the one above the split
    branch_fraction: float  # of the column's value; 0 if it is whole


class Goal(Record):
    """What is sought: every `y <= ceiling` with `weights @ y <= level`."""

    objectives: int
    # For each objective.
    least: FloatPointer
    greatest: FloatPointer
    size: FloatPointer  # a typical coefficient
    weights: FloatPointer
    ceiling: FloatPointer
    level: float
    level_margin: float  # bounds the rounding in any weighted sum
    minimising: int  # 1: each point lowers `level`. 0: each point is cut out of the zones


class Found(Record):
    """The points met for one goal, oldest first."""

    count: int
    capacity: int
    values: FloatPointer
    alive: IntPointer  # 0 once dominated
    fresh: IntPointer  # 1 if the present tree met it, so that its solution is here
    solutions: FloatPointer


class Room(Record):
    """The memory behind the root's `table` and `basic`, which the nodes below it share."""

    deepest: int
    floats_end: int
    ints_end: int
    floats_used: IntPointer  # by the nodes up to each depth
    ints_used: IntPointer


class Trail(Record):
    """Bound changes, to undo: a variable, and its earlier two bounds."""

    size: int
    capacity: int
    variable: IntPointer
    bounds: FloatPointer


class Queue(Record):
    """The rows to propagate."""

    size: int
    rows: IntPointer
    holds: IntPointer  # 1 for each row that is among them


class Certificate(Record):
    """The latest proof: `plane @ y >= floor` for every solution of the node."""

    multipliers: FloatPointer
    plane: FloatPointer
    floor: float
    gap: float  # how far above `floor` a sought vector can be
    free_count: int
    free_variable: IntPointer
    free_cost: FloatPointer


class History(Record):
    """What branching has gained, and over what distance: down, then up, for each variable."""

    gains: FloatPointer
    moves: FloatPointer
    last_side: int
    last_move: float


class Scratch(Record):
    ratios: FloatPointer  # for each non-basic variable
    picks: IntPointer  # a list of rows or columns,
    factors: FloatPointer  # and a number for each
    point: FloatPointer  # the relaxation's objective vector
    sums: FloatPointer  # a solution's activity in each row
    hits: Zones


class Tree(Record):
    """One branch-and-bound search, for a goal within some zones."""

    model: Model
    goal: Goal
    found: Found
    root: Node  # never shrinks, and keeps its basis from one tree to the next
    depth: int
    given_away: int  # the nodes down to this depth have no side left
    room: Room
    lower: FloatPointer
    upper: FloatPointer
    stale: int  # 1 if bounds have changed since the node's columns were last updated
    trail: Trail
    queue: Queue
    certificate: Certificate
    history: History
    scratch: Scratch
    slack: float  # how far a bound must pass the cutoff before a certificate is worth trying
    shift_cost: float  # 1 while aiming, so that the shift is minimised
    # A dual step that was left undone, because the bound would pass the cutoff.
    step_row: int
    step: float
    # Counters. A unit of work is roughly a nanosecond.
    work: int
    nodes: int
    outside_nodes: int  # those whose relaxation may lie outside all their zones
    pivots: int
    root_pivots: int  # since the root was last reset


class Cover(Record):
    """The open zones of a part. A corner's extra coordinate is a bound on its depth."""

    goal: Goal
    found: Found
    corners: Zones
    hits: Zones
    members: Zones  # the zones that the running sweep began with
    lower: FloatPointer
    resolution: FloatPointer
    lead: FloatPointer  # the corner being aimed at
    box: FloatPointer  # around the members
    vector: FloatPointer  # scratch
    floor: float  # the least level of the relaxation
    lead_level: float
    least_depth: float  # as a share of its height, or a zone is too remote to be a member
    rival_depth: float  # of the deepest zone, if that is no longer the lead
    is_settling: int  # 1 once the found points are sifted
    points_cut: int  # how many of them are then cut out
    closed: int  # a running count of zones
    work: int


class Changes(Record):
    """Differences between solutions. Each moves a few columns, and can be made either way."""

    count: int
    capacity: int
    longest: int
    length: IntPointer
    column: IntPointer  # `longest` places for each change
    step: FloatPointer
    effect: FloatPointer  # on each objective
    signature: IntPointer
    widest: FloatPointer  # for each objective, the largest effect of any


class Stock(Record):
    """Solutions of the whole model that `changes` are tried on, for any that lie in `zones`."""

    goal: Goal
    zones: Zones
    hits: Zones
    changes: Changes
    columns: int
    costs: FloatPointer  # one objective after another
    lower: FloatPointer
    upper: FloatPointer
    is_movable: IntPointer  # 1 for an integer column whose rows are all exact
    column_start: IntPointer
    column_row: IntPointer
    row_start: IntPointer
    row_column: IntPointer
    row_value: FloatPointer
    row_lower: FloatPointer
    row_upper: FloatPointer
    is_tying: IntPointer  # 1 for a row whose columns are likely to have to change together
    count: int
    capacity: int
    solutions: FloatPointer
    values: FloatPointer
    origin: IntPointer  # `UNUSED`, `KNOWN` or `MADE`
    tried: IntPointer  # how many of the changes each solution has had
    turn: int
    oldest: int  # the next to make way, once all places are in use
    difference: FloatPointer  # scratch, for each column
    group: IntPointer  # scratch: some of the columns
    vector: FloatPointer  # scratch
    work: int
