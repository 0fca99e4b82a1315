"""A model as the user states it.

A `Problem` is well formed and never changes. Its floats stand for fractions by the rule in
`rational`. Whether it can be solved exactly is decided later, by `reduction`.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from moipactor.errors import InputError
from moipactor.model.form import Flags, Floats
from moipactor.model.labels import Axis, in_order
from moipactor.model.rational import INFINITE
from moipactor.model.sparse import SparseRows

HELPER_PREFIX = "_aux"
"""Starts the name of a helper. A user's variable may too: only `Problem.is_helper` tells."""

_SENSES = {
    word: word[:3] for word in ("min", "minimise", "minimize", "max", "maximise", "maximize")
}

_Array = TypeVar("_Array", bound=NDArray[Any])


class Problem:
    """Optimise `objectives @ x + constants` with `row_lower <= rows @ x <= row_upper`.

    `objectives` and `rows` are matrices, dense or SciPy sparse, with a column for each variable.
    Each of `senses` ("min" or "max"), `constants`, `row_lower`, `row_upper`, `lower`, `upper` and
    `integer` is one value for all, or a sequence. By default the variables are non-negative
    integers; `upper=1` makes them binary. The arguments are kept, copied, under the same names.
    The labels of pandas objects line the arguments up, and are the default names.

    `is_helper` flags the columns that a reader added for logic, `abs` and the like. They come last,
    and never show in a solution.
    """

    def __init__(
        self,
        objectives: Any,
        *,
        senses: str | Sequence[str] = "min",
        constants: ArrayLike = 0,
        rows: Any = None,
        row_lower: ArrayLike = -np.inf,
        row_upper: ArrayLike = np.inf,
        lower: ArrayLike = 0,
        upper: ArrayLike = np.inf,
        integer: ArrayLike = True,
        objective_names: Sequence[str] | None = None,
        variable_names: Sequence[str] | None = None,
        row_names: Sequence[str] | None = None,
    ) -> None:
        goals, variables, constraints = map(Axis, (objective_names, variable_names, row_names))
        objectives = in_order("objectives", objectives, goals, variables)
        rows = in_order("rows", rows, constraints, variables)
        senses, constants = goals.ordered("senses", senses), goals.ordered("constants", constants)
        row_lower = constraints.ordered("row_lower", row_lower)
        row_upper = constraints.ordered("row_upper", row_upper)
        lower, upper = variables.ordered("lower", lower), variables.ordered("upper", upper)
        integer = variables.ordered("integer", integer)
        objective_names, variable_names, row_names = goals.names, variables.names, constraints.names

        self.objectives: Floats = _frozen(_matrix("objectives", objectives).toarray())
        count, width = self.objectives.shape
        if not count or not width:
            raise InputError("a problem needs at least one objective and one variable")
        self.rows = _matrix("rows", [] if rows is None else rows, width)
        height = self.rows.shape[0]
        if self.rows.width != width:
            raise InputError(f"rows has {self.rows.width} columns, but objectives has {width}")

        self.objective_names = _unique_names("objective_names", objective_names, count, "f")
        self.variable_names = _unique_names("variable_names", variable_names, width, "x")
        self.row_names = _names(
            "row_names", [""] * height if row_names is None else row_names, height
        )
        self.senses = read_senses(senses, count)
        self.constants = _frozen(_vector("constants", constants, count))
        if np.isinf(self.constants).any():
            raise InputError("constants must be finite")
        self.row_lower = _limits("row_lower", row_lower, height, -np.inf)
        self.row_upper = _limits("row_upper", row_upper, height, np.inf)
        self.lower = _limits("lower", lower, width, -np.inf)
        self.upper = _limits("upper", upper, width, np.inf)
        flags = _vector("integer", integer, width)
        if ((flags != 0) & (flags != 1)).any():
            raise InputError("integer must hold only True and False")
        self.integer: Flags = _frozen(flags == 1)
        self.is_helper: Flags = _frozen(np.zeros(width, bool))
        self._assign: Callable[[Mapping[str, float]], None] | None = None

    def assign(self, solution: Mapping[str, float]) -> None:
        """Set the cvxpy, Pyomo or PuLP variables that this problem was made from."""
        if self._assign is None:
            raise InputError(
                "only a problem from from_cvxpy, from_pyomo or from_pulp has variables to assign; "
                "read the point's solution instead"
            )
        self._assign(solution)

    def __repr__(self) -> str:
        goals = ", ".join(map(" ".join, zip(self.senses, self.objective_names, strict=True)))
        height, width = self.rows.shape
        return f"<Problem: {goals}; {width} variables, {height} rows>"


def mark_helpers(problem: Problem, count: int) -> None:
    """Flag the last `count` columns as ours."""
    width = len(problem.variable_names)
    problem.is_helper = _frozen(np.arange(width) >= width - count)


def own_names(problem: Problem) -> tuple[str, ...]:
    """Return the names of the user's variables, which are the first columns."""
    return problem.variable_names[: np.count_nonzero(~problem.is_helper)]


def distinct(names: Sequence[str]) -> list[str]:
    """Call a second `x` `x_2`, and so on, unless that name is in use."""
    taken, copies, result = set(names), Counter[str](), []
    if len(taken) == len(names):
        return list(names)
    for name in names:
        copies[name] += 1
        if copies[name] > 1:
            while f"{name}_{copies[name]}" in taken:
                copies[name] += 1
            name = f"{name}_{copies[name]}"
            taken.add(name)
        result.append(name)
    return result


def describe_row(problem: Problem, row: int) -> str:
    """Name a row in a message: by its name if it has one, else by its position from 1."""
    name = problem.row_names[row]
    return f"row '{name}'" if name else f"row number {row + 1}"


def _frozen(array: _Array) -> _Array:
    array.flags.writeable = False
    return array


def _floats(argument: str, given: Any) -> Floats:
    try:
        if np.iscomplexobj(given):
            raise TypeError("some are complex")
        if hasattr(given, "filled"):  # A masked entry is missing, whatever lies under the mask.
            given = given.astype(np.float64).filled(np.nan)
        return np.array(given, np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{argument} must be a regular array of real numbers: {error}") from None


def _matrix(argument: str, given: Any, width_if_empty: int = 0) -> SparseRows:
    if isinstance(given, SparseRows):
        return given
    if hasattr(given, "tocoo"):
        entries = (given.reshape(1, -1) if given.ndim == 1 else given).tocoo()
        row, column, shape = entries.row, entries.col, entries.shape
        value = _floats(argument, entries.data)
    else:
        dense = _floats(argument, given)
        if dense.ndim not in (1, 2):
            raise InputError(f"{argument} must be a matrix, but its shape is {dense.shape}")
        dense = np.atleast_2d(dense) if len(dense) else np.empty((0, width_if_empty))
        row, column = np.nonzero(dense)
        value, shape = dense[row, column], dense.shape
    if (unfit := ~(np.abs(value) < INFINITE)).any():
        entry = unfit.argmax()
        raise InputError(
            f"{argument}[{row[entry]}, {column[entry]}] is {value[entry]}; "
            f"a coefficient must be a number below {INFINITE:g}"
        )
    return SparseRows.from_entries(row, column, value, shape)


def _vector(argument: str, given: ArrayLike, length: int) -> Floats:
    vector = _floats(argument, given)
    if vector.ndim == 0:
        vector = np.full(length, vector)
    if vector.shape != (length,):
        raise InputError(
            f"{argument} must be one number or {length} of them, but its shape is {vector.shape}"
        )
    if (missing := np.isnan(vector)).any():
        raise InputError(f"{argument}[{missing.argmax()}] is not a number")
    return vector


def _limits(argument: str, given: ArrayLike, length: int, absent: float) -> Floats:
    limits = _vector(argument, given, length)
    limits = np.where(np.abs(limits) >= INFINITE, np.copysign(np.inf, limits), limits)
    if (wrong := limits == -absent).any():
        raise InputError(f"{argument}[{wrong.argmax()}] is {-absent}; write {absent} for no limit")
    return _frozen(limits)


def read_senses(given: str | Sequence[str], count: int) -> tuple[str, ...]:
    words = _names("senses", [given] * count if isinstance(given, str) else given, count)
    for word in words:
        if word.lower() not in _SENSES:
            raise InputError(f"a sense is 'min' or 'max', not {word!r}")
    return tuple(_SENSES[word.lower()] for word in words)


def _names(argument: str, given: Sequence[str], count: int) -> tuple[str, ...]:
    names = None if isinstance(given, str) or not np.iterable(given) else tuple(given)
    if names is None or not all(isinstance(name, str) for name in names):
        raise InputError(f"{argument} must be a sequence of strings")
    if len(names) != count:
        raise InputError(f"{argument} has {len(names)} entries, but needs {count}")
    return tuple(map(str, names))


def _unique_names(
    argument: str, given: Sequence[str] | None, count: int, prefix: str
) -> tuple[str, ...]:
    if given is None:
        return tuple(f"{prefix}{number}" for number in range(1, count + 1))
    names = _names(argument, given, count)
    if "" in names:
        raise InputError(f"{argument}[{names.index('')}] is empty")
    if len(set(names)) < count:
        raise InputError(f"{argument} has '{Counter(names).most_common(1)[0][0]}' more than once")
    return names
