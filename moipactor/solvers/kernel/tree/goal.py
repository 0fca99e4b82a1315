"""Which objective vectors a tree seeks."""

from moipactor.solvers.kernel.jit.native import FloatPointer, compiled
from moipactor.solvers.kernel.tree.state import Goal


@compiled
def set_goal(goal: Goal, level: float, ceiling: FloatPointer) -> None:
    goal.level, magnitude = level, 0.0
    for k in range(goal.objectives):
        goal.ceiling[k] = ceiling[k]
        magnitude += goal.weights[k] * max(abs(goal.least[k]), abs(goal.greatest[k]))
    goal.level_margin = (goal.objectives + 4) * 2.0**-50 * magnitude


@compiled
def level_of(goal: Goal, point: FloatPointer, spacing: int) -> float:
    """The weighted sum that defines a goal. Rounding keeps it monotone in the point."""
    level = 0.0
    for k in range(goal.objectives):
        level += goal.weights[k] * point[k * spacing]
    return level


@compiled
def is_sought(goal: Goal, point: FloatPointer, spacing: int) -> bool:
    for k in range(goal.objectives):
        if point[k * spacing] > goal.ceiling[k]:
            return False
    return level_of(goal, point, spacing) <= goal.level
