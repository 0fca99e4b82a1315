"""An infeasible model, divided into the members that a conflict may name.

A member is a `bound` of the run, all the rows of one name, or one bound of a variable. That a
variable is an integer or a binary is taken as given, and so is all about our own helper columns.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from moipactor.model.form import Flags, Floats, Integers
from moipactor.model.front import signs_of
from moipactor.model.objective_options import Bound, read_bounds
from moipactor.model.problem import Problem
from moipactor.model.rational import common_unit, exact, plain
from moipactor.model.sparse import SparseRows

FIXED = -1
"""The member of whatever is never dropped and never named."""

_STRICTNESS = 1e-6


@dataclass(frozen=True, eq=False)
class Inquiry:
    """Each row and each bound has its member's place in `names`. The first `caps` are the run's."""

    names: list[str]
    caps: int
    rows: SparseRows
    row_lower: Floats
    row_upper: Floats
    row_member: Integers
    lower: Floats
    lower_member: Integers
    upper: Floats
    upper_member: Integers
    integer: Flags
    seconds: float

    def names_of(self, members: Flags) -> list[str]:
        return [self.names[member] for member in np.flatnonzero(members[:FIXED])]


def inquiry_into(problem: Problem, bound: Sequence[str], seconds: float) -> Inquiry:
    caps = [limit for limit in read_bounds(problem, bound) if limit.is_cap]
    members: dict[tuple[str, str], int] = {}

    def member(kind: str, name: str) -> int:
        return members.setdefault((kind, name), len(members))

    def bound_members(limits: Floats, relation: str) -> Integers:
        is_binary = problem.integer & (problem.lower == 0) & (problem.upper == 1)
        found = np.full(len(limits), FIXED)
        for j in np.flatnonzero(np.isfinite(limits) & ~is_binary & ~problem.is_helper):
            name = f"{problem.variable_names[j]} {relation} {plain(exact(limits[j]))}"
            found[j] = member("variable", name)
        return found

    of_caps = [member("objective", cap.text) for cap in caps]
    of_rows = [member("row", name or f"row {i + 1}") for i, name in enumerate(problem.row_names)]
    of_lower, of_upper = bound_members(problem.lower, ">="), bound_members(problem.upper, "<=")

    rows, (height, width) = problem.rows, problem.rows.shape
    costs = (problem.objectives.T * signs_of(problem.senses)).T[[cap.objective for cap in caps]]
    cap_row, cap_column = np.nonzero(costs)
    return Inquiry(
        names=[name for _, name in members],
        caps=len(set(of_caps)),
        rows=SparseRows.from_entries(
            np.append(rows.row, height + cap_row),
            np.append(rows.column, cap_column),
            np.append(rows.value, costs[cap_row, cap_column]),
            (height + len(caps), width),
        ),
        row_lower=np.append(problem.row_lower, [-np.inf] * len(caps)),
        row_upper=np.append(problem.row_upper, [_side(problem, cap) for cap in caps]),
        row_member=np.array(of_rows + of_caps, np.int64),
        lower=problem.lower,
        lower_member=of_lower,
        upper=problem.upper,
        upper_member=of_upper,
        integer=problem.integer,
        seconds=seconds,
    )


def _side(problem: Problem, cap: Bound) -> float:
    """Return the most that a cap allows the minimised objective, without its constant."""
    costs = problem.objectives[cap.objective]
    constant = exact(signs_of(problem.senses)[cap.objective] * problem.constants[cap.objective])
    side = float(cap.limit - constant)
    if not cap.strict:
        return side
    if problem.integer[costs != 0].all():
        unit = common_unit([exact(cost) for cost in costs[costs != 0]])
        return float(unit * cap.whole_limit(constant, unit))
    return side - _STRICTNESS * max(abs(side), 1)
