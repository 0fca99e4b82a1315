"""Makes solutions by changing one as another two differ. It proves nothing.

A large model often has many loosely tied choices. A tree then finds a better way to make one of
them, and has to find it again for each combination of the others.
"""

from moipactor.solvers.kernel.jit.native import (
    LANES,
    FloatPointer,
    choose,
    compiled,
    larger,
    largest,
    splat,
)
from moipactor.solvers.kernel.tree.corners import cut, holds, lanes_holding, levels
from moipactor.solvers.kernel.tree.goal import is_sought, level_of
from moipactor.solvers.kernel.tree.points import dominates
from moipactor.solvers.kernel.tree.state import HUGE, Stock

UNUSED, KNOWN, MADE = 0, 1, 2


@compiled
def _gather(stock: Stock, first: int) -> int:
    """List the differing columns that rows tie to this one, and return how many there are."""
    group, difference, count, done = stock.group, stock.difference, 1, 0
    group[0], difference[stock.columns + first] = first, 0.0
    while done < count:
        column, done = group[done], done + 1
        for entry in range(stock.column_start[column], stock.column_start[column + 1]):
            row = stock.column_row[entry]
            start = stock.row_start[row]
            for at in range(start, stock.row_start[row + 1] if stock.is_tying[row] else start):
                other = stock.row_column[at]
                stock.work += 1
                if difference[stock.columns + other] != 0.0:
                    group[count], difference[stock.columns + other] = other, 0.0
                    count += 1
    return count


@compiled
def _note_change(stock: Stock, length: int) -> None:
    """Keep the difference on the listed columns, unless it is known or cannot be checked."""
    changes, objectives, signature = stock.changes, stock.goal.objectives, 0
    way = 1.0 if stock.difference[stock.group[0]] > 0.0 else -1.0
    for at in range(length):
        column = stock.group[at]
        if not stock.is_movable[column]:
            return
        signature += (column * 2654435761 % 1000003 + 1) ** 2 * int(way * stock.difference[column])
    stock.work += changes.count // 2
    for change in range(changes.count):
        if changes.signature[change] == signature:
            return
    if changes.count == changes.capacity:
        changes.count = 0
        for index in range(stock.count):
            stock.tried[index] = 0
    change, changes.count = changes.count, changes.count + 1
    changes.length[change], changes.signature[change] = length, signature
    for at in range(length):
        changes.column[change * changes.longest + at] = stock.group[at]
        changes.step[change * changes.longest + at] = stock.difference[stock.group[at]]
    for k in range(objectives):
        effect = 0.0
        for at in range(length):
            column = stock.group[at]
            effect += stock.costs[k * stock.columns + column] * stock.difference[column]
        changes.effect[change * objectives + k] = effect
        changes.widest[k] = max(changes.widest[k] * (change > 0), abs(effect))


@compiled
def _compare(stock: Stock, x: FloatPointer, index: int) -> None:
    """Note each group of columns on which `x` differs from a stocked solution."""
    columns, difference = stock.columns, stock.difference
    other = stock.solutions + index * columns
    for column in range(columns):
        # The second copy marks the columns that are in no group yet.
        difference[column] = difference[columns + column] = x[column] - other[column]
    stock.work += 2 * columns
    for column in range(columns):
        if difference[columns + column] != 0.0:
            length = _gather(stock, column)
            if length <= stock.changes.longest:
                _note_change(stock, length)


@compiled
def _nearest(stock: Stock, values: FloatPointer) -> int:
    objectives, nearest, least = stock.goal.objectives, 0, HUGE
    for index in range(stock.count):
        distance = 0.0
        for k in range(objectives):
            distance += abs(stock.values[index * objectives + k] - values[k]) / stock.goal.size[k]
        if distance < least:
            nearest, least = index, distance
    stock.work += objectives * stock.count
    return nearest


@compiled
def _keep(stock: Stock, x: FloatPointer, values: FloatPointer, origin: int, spared: int) -> int:
    """Stock a solution, in any place but the `spared` one, and return that place."""
    objectives, place = stock.goal.objectives, stock.count
    for index in range(stock.count):
        if dominates(values, stock.values + index * objectives, objectives):
            stock.origin[index] = UNUSED
        if stock.origin[index] == UNUSED and index != spared:
            place = index
    while place == stock.capacity or place == spared:
        place = stock.oldest = (stock.oldest + 1) % stock.capacity
    stock.count = max(stock.count, place + 1)
    for column in range(stock.columns):
        stock.solutions[place * stock.columns + column] = x[column]
    for k in range(objectives):
        stock.values[place * objectives + k] = values[k]
    stock.origin[place], stock.tried[place] = origin, 0
    cut(stock.zones, values, stock.goal.least, stock.hits)
    stock.work += 2 * stock.count + stock.columns + stock.zones.count // 2
    return place


@compiled
def take_solutions(stock: Stock, xs: FloatPointer, vectors: FloatPointer, count: int) -> None:
    """Stock solutions, and learn changes from their neighbours."""
    last = -1
    for at in range(count):
        x, values = xs + at * stock.columns, vectors + at * stock.goal.objectives
        if stock.count:
            _compare(stock, x, _nearest(stock, values))
        if last >= 0:
            _compare(stock, x, last)
        last = _keep(stock, x, values, KNOWN, -1)


@compiled
def _is_within_bounds(stock: Stock, x: FloatPointer, change: int, way: float) -> bool:
    changes = stock.changes
    for at in range(change * changes.longest, change * changes.longest + changes.length[change]):
        column = changes.column[at]
        if not stock.lower[column] <= x[column] + way * changes.step[at] <= stock.upper[column]:
            return False
    return True


@compiled
def _shift(stock: Stock, x: FloatPointer, change: int, way: float) -> None:
    changes = stock.changes
    for at in range(change * changes.longest, change * changes.longest + changes.length[change]):
        x[changes.column[at]] += way * changes.step[at]


@compiled
def _meets_rows(stock: Stock, x: FloatPointer, change: int) -> bool:
    """Whether the rows of the changed columns hold. They are exact, so floats add them up."""
    changes = stock.changes
    for at in range(change * changes.longest, change * changes.longest + changes.length[change]):
        column = changes.column[at]
        for entry in range(stock.column_start[column], stock.column_start[column + 1]):
            row, activity = stock.column_row[entry], 0.0
            for term in range(stock.row_start[row], stock.row_start[row + 1]):
                activity += stock.row_value[term] * x[stock.row_column[term]]
            stock.work += 4 + stock.row_start[row + 1] - stock.row_start[row]
            if not stock.row_lower[row] <= activity <= stock.row_upper[row]:
                return False
    return True


@compiled
def _highest_level_near(stock: Stock, values: FloatPointer) -> float:
    """Return a level that no sought vector passes, if one change leads to it from these values."""
    zones, highest = stock.zones, splat(-HUGE)
    for k in range(zones.objectives):
        stock.vector[k] = values[k] - stock.changes.widest[k]
    for start in range(0, zones.count, LANES):
        are_near = lanes_holding(zones, start, stock.vector)
        highest = larger(
            highest, choose(are_near, levels(zones, start, stock.goal.weights), highest)
        )
    stock.work += 20 + zones.count // 2
    return min(largest(highest), stock.goal.level)


@compiled
def _try_change(stock: Stock, index: int, change: int, way: float) -> None:
    objectives, x, vector = (
        stock.goal.objectives,
        stock.solutions + index * stock.columns,
        stock.vector,
    )
    stock.work += 8
    if not _is_within_bounds(stock, x, change, way):
        return
    for k in range(objectives):
        effect = stock.changes.effect[change * objectives + k]
        vector[k] = stock.values[index * objectives + k] + way * effect
    _shift(stock, x, change, way)
    if is_sought(stock.goal, vector, 1) and _meets_rows(stock, x, change):
        stock.work += stock.zones.count // 4
        if holds(stock.zones, vector):
            _keep(stock, x, vector, MADE, index)
    _shift(stock, x, change, -way)


@compiled
def _try_changes(stock: Stock, index: int) -> None:
    goal, changes = stock.goal, stock.changes
    values = stock.values + index * goal.objectives
    room = _highest_level_near(stock, values) - level_of(goal, values, 1)
    while stock.tried[index] < changes.count and stock.origin[index] != UNUSED and room > -HUGE / 2:
        change = stock.tried[index]
        rise = level_of(goal, changes.effect + change * goal.objectives, 1)
        stock.tried[index] += 1
        stock.work += 3
        if rise <= room:
            _try_change(stock, index, change, 1.0)
        if -rise <= room:
            _try_change(stock, index, change, -1.0)
    stock.tried[index] = changes.count


@compiled
def recombine(stock: Stock, work: int) -> None:
    """Try the changes on the solutions, new ones too, until all are tried or `work` is done."""
    limit, passed = stock.work + work, 0
    while passed < stock.count and stock.work < limit:
        stock.turn, passed = (stock.turn + 1) % stock.count, passed + 1
        if stock.origin[stock.turn] != UNUSED and stock.tried[stock.turn] < stock.changes.count:
            _try_changes(stock, stock.turn)
            passed = 0
