"""A model in the making: what every reader fills in, whether from a file or from a library."""

from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from moipactor.errors import InputError
from moipactor.model.form import Flags, Floats
from moipactor.model.problem import HELPER_PREFIX, Problem, distinct, mark_helpers
from moipactor.model.sparse import SparseRows

if TYPE_CHECKING:
    from moipactor.model.constructs import Construct

_LARGEST_OBJECTIVE_TABLE = 10**8
"""Objectives are held densely, so a small file could otherwise ask for endless memory."""

Place = Callable[[], str]
"""Says where something was stated, such as "line 9". Finding out can be slow, so it waits."""


class PlacedError(InputError):
    """A fault at a place in a model. `read` adds the file's name."""

    def __init__(self, place: str, cause: str = "") -> None:
        super().__init__(f"{place}: {cause}" if cause else place)


@dataclass
class Objective:
    """The row that holds an objective's coefficients. An empty name gets a default."""

    row: int
    sense: str
    constant: float = 0.0


class ColumnNumbers(dict[str, int]):
    """Column numbers by name, in order of first mention. Looking a new name up adds it."""

    def __missing__(self, name: str) -> int:
        self[name] = column = len(self)
        return column


@dataclass
class ModelDraft:
    """Objectives are rows here, and so are the rows of indicators. Neither is a constraint.

    `lower` and `upper` hold only the bounds that differ from 0 and infinity or were stated.
    """

    columns: ColumnNumbers = field(default_factory=ColumnNumbers)
    lower: dict[int, float] = field(default_factory=dict)
    upper: dict[int, float] = field(default_factory=dict)
    integer: set[int] = field(default_factory=set)
    binary: set[int] = field(default_factory=set)
    helpers: set[int] = field(default_factory=set)
    row_names: list[str] = field(default_factory=list)
    row_lower: list[float] = field(default_factory=list)
    row_upper: list[float] = field(default_factory=list)
    entry_rows: "array[int]" = field(default_factory=lambda: array("q"))
    entry_columns: "array[int]" = field(default_factory=lambda: array("q"))
    entry_values: "array[float]" = field(default_factory=lambda: array("d"))
    objectives: list[Objective] = field(default_factory=list)
    not_constraints: set[int] = field(default_factory=set)
    constructs: list[tuple["Construct", str, Place]] = field(default_factory=list)

    def add_row(self, name: str, lower: float = -inf, upper: float = inf) -> int:
        self.row_names.append(name)
        self.row_lower.append(lower)
        self.row_upper.append(upper)
        return len(self.row_names) - 1

    def add_entries(self, row: int, columns: list[int], values: list[float]) -> None:
        self.entry_rows.fromlist([row] * len(columns))
        self.entry_columns.fromlist(columns)
        self.entry_values.fromlist(values)

    def add_objective(self, row: int, sense: str, constant: float = 0.0) -> None:
        self.objectives.append(Objective(row, sense, constant))
        self.not_constraints.add(row)

    def add_variable(self, name: str, lower: float, upper: float, integer: bool) -> int:
        """Add a column even if its name is taken, as a library's variables may share one."""
        column = self.columns[f"{name}\0{len(self.columns)}" if name in self.columns else name]
        self.lower[column], self.upper[column] = lower, upper
        if integer:
            self.integer.add(column)
        return column

    def column_names(self) -> list[str]:
        return [key.partition("\0")[0] for key in self.columns]

    def add_helper(self, *, binary: bool = False) -> int:
        """Add a column of our own: free, or 0 or 1. It is named once the user's names are known."""
        column = self.columns[f"\0{len(self.columns)}"]
        self.helpers.add(column)
        if binary:
            self.binary.add(column)
        else:
            self.lower[column] = -inf
        return column

    def add_cost_helper(self) -> int:
        """Add a helper that is a term of the first objective."""
        self.add_entries(self.objectives[0].row, [column := self.add_helper()], [1.0])
        return column

    def add_construct(self, construct: "Construct", name: str, place: Place | str) -> None:
        """Add logic. The rows of its linear form will carry `name`."""
        self.not_constraints.update(construct.rows)
        self.constructs.append(
            (construct, name, (lambda: place) if isinstance(place, str) else place)
        )

    def constraints(self) -> list[int]:
        return [row for row in range(len(self.row_names)) if row not in self.not_constraints]

    def domains(self) -> tuple[Floats, Floats, Flags]:
        """Return the columns' lower bounds, upper bounds and integrality."""
        width = len(self.columns)
        lower, upper, integer = np.zeros(width), np.full(width, inf), np.zeros(width, bool)
        lower[list(self.lower)] = list(self.lower.values())
        upper[list(self.upper)] = list(self.upper.values())
        binary = list(self.binary)
        lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
        integer[list(self.integer | self.binary)] = True
        return lower, upper, integer

    def matrix(self, rows: Iterable[int]) -> SparseRows:
        """Return these rows, which must differ from each other."""
        rows = list(rows)
        position = np.full(len(self.row_names), -1)
        position[rows] = np.arange(len(rows))
        row = position[np.asarray(self.entry_rows)]
        column, value = np.asarray(self.entry_columns), np.asarray(self.entry_values)
        shape = len(rows), len(self.columns)
        return SparseRows.from_entries(row[row >= 0], column[row >= 0], value[row >= 0], shape)

    def sides(self, rows: list[int]) -> tuple[Floats, Floats]:
        return np.array(self.row_lower)[rows], np.array(self.row_upper)[rows]

    def problem(self, own_columns: Sequence[int] = ()) -> Problem:
        """Return the finished model, and use the draft up. `own_columns` reorders the user's."""
        if len(self.columns) == len(self.helpers):
            raise InputError("the model has no variables")
        if self.constructs:
            from moipactor.model.logic import linearise

            linearise(self)
        count, width = len(self.objectives), len(self.columns)
        if count * width > _LARGEST_OBJECTIVE_TABLE:
            raise InputError(f"{count} objectives over {width} variables are too many")
        order = [*(own_columns or (j for j in range(width) if j not in self.helpers))]
        order += sorted(self.helpers)
        if self.helpers or own_columns:
            self.entry_columns = array("q", np.argsort(order)[self.entry_columns].tolist())
        names = self.column_names()
        for number, column in enumerate(sorted(self.helpers), 1):
            if not names[column].startswith(HELPER_PREFIX):
                names[column] = f"{HELPER_PREFIX}{number}"
        objective_rows = [objective.row for objective in self.objectives]
        constraints = self.constraints()
        row_lower, row_upper = self.sides(constraints)
        lower, upper, integer = (array[order] for array in self.domains())
        problem = Problem(
            self.matrix(objective_rows),
            senses=[objective.sense for objective in self.objectives],
            constants=[objective.constant for objective in self.objectives],
            rows=self.matrix(constraints),
            row_lower=row_lower,
            row_upper=row_upper,
            lower=lower,
            upper=upper,
            integer=integer,
            objective_names=_with_defaults([self.row_names[row] for row in objective_rows]),
            variable_names=distinct([names[column] for column in order]),
            row_names=[self.row_names[row] for row in constraints],
        )
        mark_helpers(problem, len(self.helpers))
        return problem


def _with_defaults(names: list[str]) -> list[str]:
    taken, filled = set(names), []
    for number, name in enumerate(names, 1):
        default = f"f{number}"
        while default in taken:
            default += "_"
        filled.append(name or default)
    return distinct(filled)
