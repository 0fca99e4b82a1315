"""The records that presolving works on.

Every step keeps, for each sought solution, one that is at least as good in every objective. Columns
keep their numbers, and rows shrink in place. All bounds on columns are finite.
"""

from moipactor.solvers.kernel.jit.native import FloatPointer, IntPointer, Record

ENDLESS = float("inf")
NOISE = 1e-13  # bounds, as a share of its terms, what floats do to a row that is not exact


class CoreRows(Record):
    """Compressed sparse rows. An absent side is infinite."""

    count: int
    start: IntPointer
    column: IntPointer
    value: FloatPointer
    lower: FloatPointer
    upper: FloatPointer
    exact: IntPointer  # 1 if its columns are integer and its numbers whole
    error: FloatPointer  # how far rounding may have moved the sides of any other row
    multiplier: FloatPointer  # positive on the upper side. Any values give a valid bound
    origin: IntPointer  # its number before presolving


class Substitutions(Record):
    """Columns that were written in terms of others, oldest first: a constant, plus some terms."""

    count: int
    column: IntPointer
    constant: FloatPointer
    start: IntPointer
    term_capacity: int
    term_column: IntPointer
    term_value: FloatPointer


class Links(Record):
    """For each column: it equals `factor * target + shift`, unless `target` is negative."""

    target: IntPointer
    factor: FloatPointer
    shift: FloatPointer


class Locks(Record):
    """For each column, down and then up: the rows that moving it may break, and the last one."""

    count: IntPointer
    row: IntPointer
    entries: IntPointer  # for each column


class CoreDraft(Record):
    """A core that is being shrunk. It seeks every `y <= ceiling` with `plane @ y <= reach`."""

    objectives: int
    columns: int
    costs: FloatPointer  # one objective after another
    constants: FloatPointer
    ceiling: FloatPointer
    plane: FloatPointer
    reach: float
    rows: CoreRows
    lower: FloatPointer
    upper: FloatPointer
    whole: IntPointer
    live_count: int
    live: IntPointer  # the columns that the rows and the costs may still mention
    substitutions: Substitutions
    links: Links
    locks: Locks
    may_substitute: int
    changes: int  # a running count
    magnitude: float  # bounds every number that has come up in exact rows and in objectives
    rounding: float  # bounds the relative error of any sum in a certificate
    reduced: FloatPointer  # each column's cost under the multipliers
    place: IntPointer  # scratch: where a column is in the row being written
    slots: IntPointer  # scratch: a hash table
    slot_mask: int


class Knapsack(Record):
    """One side of an exact row, as `weight @ z <= room`. Each `z` is a distance from a bound."""

    count: int
    room: float
    column: IntPointer
    way: FloatPointer  # 1 if `z` is measured up from the lower bound, and -1 if down from the upper
    weight: FloatPointer
    z: FloatPointer  # at the relaxation's point
    cut: FloatPointer  # a new weight for each item
    order: IntPointer  # some of the items, sorted by `key`
    key: FloatPointer


class Probing(Record):
    """Trials of columns with two values. Literal `2 * j + 1` is the upper one of column `j`."""

    count: int
    literal: IntPointer  # those that the relaxation leans to most come first
    conflicts: IntPointer  # `count` by `count`: 1 where two cannot hold together
    place: IntPointer  # for any literal, its place among these, or -1
    column_start: IntPointer  # the rows, column by column
    column_row: IntPointer
    lower: FloatPointer  # the bounds before any trial
    upper: FloatPointer
    changed_count: int
    changed: IntPointer  # the columns whose bounds the trial has moved
    is_changed: IntPointer


class Separation(Record):
    """Looks for cuts: exact rows that every solution of the draft meets, and `x` does not."""

    draft: CoreDraft
    x: FloatPointer
    knapsack: Knapsack
    probing: Probing
    count: int
    capacity: int
    term_capacity: int
    start: IntPointer
    column: IntPointer
    value: FloatPointer
    upper: FloatPointer
