"""What a reader fills in as it goes, and the rules that all formats share."""

import logging
from array import array
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf

import numpy as np

from moipactor.errors import InputError
from moipactor.model.problem import Problem, distinct, mark_helpers
from moipactor.model.rational import INFINITE
from moipactor.model.sparse import SparseRows

_log = logging.getLogger(__name__)

_LARGEST_OBJECTIVE_TABLE = 10**8
"""Objectives are held densely, so a small file could otherwise ask for endless memory."""


class FormatError(Exception):
    """A fault at a place in a file, such as "line 9". `read` adds the file's name."""

    def __init__(self, place: str, cause: str) -> None:
        super().__init__(f"{place}: {cause}")


def shown(text: str) -> str:
    """Quote a piece of a file for a message: short, and without control characters."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def line_at(text: str, position: int) -> str:
    line = text.count("\n", 0, position) + 1
    return f"line {line}"


def listed(names: Sequence[str]) -> str:
    return ", ".join(map(shown, names[:5])) + ", ..." * (len(names) > 5)


def unsupported(construct: str) -> str:
    return f"{construct} are not supported; the model must be linear"


def limit_fault(lower: float, upper: float) -> str | None:
    """Say what is wrong with the limits of a row or variable. Limits that cross are not wrong."""
    if lower >= INFINITE:
        return "a lower limit cannot be plus infinity"
    return "an upper limit cannot be minus infinity" if upper <= -INFINITE else None


@dataclass
class Objective:
    """The row that holds an objective's coefficients. An empty name gets a default."""

    row: int
    sense: str
    constant: float = 0.0


class Columns(dict[str, int]):
    """Column numbers by name, in order of first mention. Looking a new name up adds it."""

    def __missing__(self, name: str) -> int:
        self[name] = column = len(self)
        return column


@dataclass
class Draft:
    """A model in the making. Objectives are rows here, like the constraints.

    `lower` and `upper` hold only the bounds that differ from 0 and infinity or were stated.
    """

    columns: Columns = field(default_factory=Columns)
    lower: dict[int, float] = field(default_factory=dict)
    upper: dict[int, float] = field(default_factory=dict)
    integer: set[int] = field(default_factory=set)
    binary: set[int] = field(default_factory=set)
    row_names: list[str] = field(default_factory=list)
    row_lower: list[float] = field(default_factory=list)
    row_upper: list[float] = field(default_factory=list)
    entry_rows: "array[int]" = field(default_factory=lambda: array("q"))
    entry_columns: "array[int]" = field(default_factory=lambda: array("q"))
    entry_values: "array[float]" = field(default_factory=lambda: array("d"))
    objectives: list[Objective] = field(default_factory=list)
    helper_count: int = 0
    repeated: list[str] = field(default_factory=list)
    """The variables that the file declares more than once."""
    may_have_trailing_rows: bool = False
    ends_with_bare_sign: bool = False
    """Whether the last row has `<` or `>`, as in the test sets, where a model has `<=` or `>=`."""

    def add_row(self, name: str, lower: float = -inf, upper: float = inf) -> int:
        self.row_names.append(name)
        self.row_lower.append(lower)
        self.row_upper.append(upper)
        return len(self.row_names) - 1

    def add_entries(self, row: int, columns: list[int], values: list[float]) -> None:
        self.entry_rows.fromlist([row] * len(columns))
        self.entry_columns.fromlist(columns)
        self.entry_values.fromlist(values)

    def default_to_binary(self, columns: set[int]) -> int:
        """Give an upper bound of 1 to those columns that have no stated bound, and count them."""
        unbounded = columns - self.lower.keys() - self.upper.keys()
        self.upper.update(dict.fromkeys(unbounded, 1.0))
        return len(unbounded)

    def problem(self, trailing_rows: bool | None) -> Problem:
        width = len(self.columns)
        if not width:
            raise InputError("the model has no variables")
        is_constraint = np.ones(len(self.row_names), bool)
        is_constraint[[objective.row for objective in self.objectives]] = False
        objectives = self.objectives
        if trailing_rows is not False:
            constraints = np.flatnonzero(is_constraint).tolist()
            objectives = self._trailing_objectives(constraints, bool(trailing_rows)) or objectives
        if len(objectives) * width > _LARGEST_OBJECTIVE_TABLE:
            raise InputError(f"{len(objectives)} objectives over {width} variables are too many")
        self._warn_of_repeats()
        if len(objectives) == 1:
            _log.warning(
                "the model has only one objective, so its front is one point. "
                "PuLP and GLPK drop the others when they write a file; see --objective"
            )
        objective_rows = [objective.row for objective in objectives]
        is_constraint[objective_rows] = False
        constraints = np.flatnonzero(is_constraint).tolist()

        lower, upper, integer = np.zeros(width), np.full(width, inf), np.zeros(width, bool)
        lower[list(self.lower)] = list(self.lower.values())
        upper[list(self.upper)] = list(self.upper.values())
        binary = list(self.binary)
        lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
        integer[list(self.integer | self.binary)] = True
        problem = Problem(
            self._matrix(objective_rows),
            senses=[objective.sense for objective in objectives],
            constants=[objective.constant for objective in objectives],
            rows=self._matrix(constraints),
            row_lower=np.array(self.row_lower)[constraints],
            row_upper=np.array(self.row_upper)[constraints],
            lower=lower,
            upper=upper,
            integer=integer,
            objective_names=distinct(_with_defaults([self.row_names[r] for r in objective_rows])),
            variable_names=list(self.columns),
            row_names=[self.row_names[row] for row in constraints],
        )
        mark_helpers(problem, self.helper_count)
        return problem

    def _warn_of_repeats(self) -> None:
        if self.repeated:
            _log.warning(
                "declared twice, and read as one variable: %s",
                listed(list(dict.fromkeys(self.repeated))),
            )
        if names := [name for name, uses in Counter(self.row_names).items() if name and uses > 1]:
            _log.warning("declared twice, and read as separate rows: %s", listed(names))

    def _matrix(self, rows: list[int]) -> SparseRows:
        position = np.full(len(self.row_names), -1)
        position[rows] = np.arange(len(rows))
        row = position[np.asarray(self.entry_rows)]
        column, value = np.asarray(self.entry_columns), np.asarray(self.entry_values)
        shape = len(rows), len(self.columns)
        return SparseRows.from_entries(row[row >= 0], column[row >= 0], value[row >= 0], shape)

    def _trailing_objectives(self, constraints: list[int], forced: bool) -> list[Objective]:
        """Return the last rows as objectives, if the file is to be read so; else nothing."""
        stated = self.objectives
        is_empty = len(stated) == 1 and not len(self._matrix([stated[0].row]).value)
        if not forced and not is_empty:
            return []
        sides = {self.row_lower[row] for row in constraints[-1:]} - {-inf}
        sides |= {self.row_upper[row] for row in constraints[-1:]} - {inf}
        count = sides.pop() if len(sides) == 1 else 0.0
        if not (count.is_integer() and (1 if forced else 2) <= count <= len(constraints)):
            if forced:
                raise InputError(
                    "to read the last rows as objectives, the last right-hand side must be "
                    f"their number, from 1 to the {len(constraints)} rows that there are"
                )
            _log.info("the objective is empty, so any feasible solution is optimal")
            return []
        rows = constraints[-int(count) :]
        if not forced and not self._follow_convention(rows, stated[0].sense):
            _log.warning(
                "the objective is empty, so any feasible solution is optimal. "
                "If the last %d rows are the objectives, say --trailing-rows",
                count,
            )
            return []
        _log.info(
            "read the last %d rows as objectives to %simise, as the last right-hand side says",
            count,
            stated[0].sense,
        )
        return [Objective(row, stated[0].sense) for row in rows]

    def _follow_convention(self, rows: list[int], sense: str) -> bool:
        """Whether more than the last right-hand side says that these rows are objectives."""
        lower, upper = ([sides[row] for row in rows] for sides in (self.row_lower, self.row_upper))
        capped, floored = set(lower) == {-inf}, set(upper) == {inf}
        if not self.may_have_trailing_rows or not (capped or floored):
            return False
        is_numbered = (upper if sense == "min" else lower) == list(range(1, len(rows) + 1))
        return is_numbered or self.ends_with_bare_sign


def _with_defaults(names: list[str]) -> list[str]:
    taken, filled = set(names), []
    for number, name in enumerate(names, 1):
        default = f"f{number}"
        while default in taken:
            default += "_"
        filled.append(name or default)
    return filled
