"""Make a `Problem` from cvxpy objectives and constraints, and carry solutions back.

Parameters count with the values that they have now. cvxpy takes a second to import, so that
happens only when this is called.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from moipactor.errors import InputError
from moipactor.model.cvxpy_grids import put_on_grids
from moipactor.model.form import Flags, Floats
from moipactor.model.problem import HELPER_PREFIX, Problem, mark_helpers

if TYPE_CHECKING:
    from moipactor.model.cvxpy_affine import Helper


def from_cvxpy(
    objectives: Sequence[Any],
    constraints: Iterable[Any] = (),
    *,
    names: Sequence[str] | None = None,
) -> Problem:
    """Return the problem with these `Minimize` and `Maximize` objectives, called `names`.

    Expressions may use logic, and piecewise-linear atoms such as `abs`, `max` and `sum_largest`
    where cvxpy's convexity rules allow them.
    """
    import cvxpy as cp

    from moipactor.model.cvxpy_affine import Lineariser
    from moipactor.model.cvxpy_matrix import coefficients

    goals = list(objectives) if np.iterable(objectives) else [objectives]
    if not goals or not all(isinstance(goal, cp.Minimize | cp.Maximize) for goal in goals):
        raise InputError("objectives must be a list of cvxpy.Minimize and cvxpy.Maximize objects")
    lineariser = Lineariser()
    costs = []
    for k, goal in enumerate(goals):
        costs.append(lineariser.affine(goal.expr, f"objectives[{k}]"))
        _check_convex(goal, f"objectives[{k}]")
    blocks = []
    for index, given in enumerate(constraints if np.iterable(constraints) else [constraints]):
        place = f"constraints[{index}]"
        if isinstance(given, cp.FiniteSet):
            blocks.append(_Block(place, lineariser.membership(given, place), 0, 0))
        else:
            expression, sides = _comparison(given, place)
            blocks.append(_Block(place, lineariser.affine(expression, place), *sides))
        _check_convex(given, place)
    variables = lineariser.variables
    if not variables:
        raise InputError("the model has no variables")
    helpers, first_condition = lineariser.helpers, len(blocks)
    blocks += [_Block(place, term, -np.inf, 0) for place, term in lineariser.conditions]
    blocks += [
        _Block(f"symmetry of {variable.name()}", stand_in - stand_in.T, 0, 0)
        for variable, stand_in in zip(variables, lineariser.stand_ins, strict=True)
        if variable.attributes["symmetric"]
    ]

    matrix = coefficients(
        costs + [block.expression for block in blocks],
        lineariser.stand_ins + [helper.variable for helper in helpers],
        lineariser.has_fractions,
    )
    constants = matrix[:, [-1]].toarray().ravel()
    count, sizes = len(goals), [block.expression.size for block in blocks]
    row_lower = np.repeat([block.lower for block in blocks], sizes) - constants[count:]
    row_upper = np.repeat([block.upper for block in blocks], sizes) - constants[count:]
    domains = zip(*map(_domain, variables), *map(_helper_domain, helpers), strict=True)
    lower, upper, integer = (np.concatenate(parts) for parts in domains)
    matrix = matrix[:, :-1]
    if any(helper.is_threshold or helper.pins_its_terms for helper in helpers):
        starts = np.cumsum([0, *sizes])[first_condition:].tolist()
        limits = (row_lower, row_upper), (lower, upper, integer)
        units = put_on_grids(helpers, starts, matrix[count:], *limits)
        matrix.data *= units[matrix.indices]
    rows = matrix[count:]
    kept = np.flatnonzero(~_move_to_bounds(rows, (row_lower, row_upper), lower, upper))
    places = [block.place for block, size in zip(blocks, sizes, strict=True) for _ in range(size)]

    taken: set[str] = set()
    assigner = _ArrayAssigner([(v, _entry_names(v.name(), v.shape, taken)) for v in variables])
    column_names = [name for _, entry_names in assigner.variables for name in entry_names]
    for number, helper in enumerate(helpers, 1):
        column_names += _entry_names(f"{HELPER_PREFIX}{number}", helper.variable.shape, taken)
    problem = Problem(
        matrix[:count],
        senses=["min" if isinstance(goal, cp.Minimize) else "max" for goal in goals],
        constants=constants[:count],
        rows=rows[kept],
        row_lower=row_lower[kept],
        row_upper=row_upper[kept],
        lower=lower,
        upper=upper,
        integer=integer,
        objective_names=names,
        variable_names=column_names,
        row_names=[places[row] for row in kept],
    )
    mark_helpers(problem, sum(helper.variable.size for helper in helpers))
    problem._assign = assigner
    return problem


@dataclass(frozen=True)
class _Block:
    """The rows `lower <= expression <= upper`."""

    place: str
    expression: Any
    lower: float
    upper: float


@dataclass(frozen=True)
class _ArrayAssigner:
    """The user's variables, each with the names of its entries."""

    variables: list[tuple[Any, list[str]]]

    def __call__(self, solution: Mapping[str, float]) -> None:
        for variable, names in self.variables:
            values = np.array([solution.get(name, 0) for name in names], float)
            variable.save_value(values.reshape(variable.shape))


def _comparison(constraint: Any, place: str) -> tuple[Any, tuple[float, float]]:
    """Return a constraint's expression, and the range that it must lie in."""
    import cvxpy as cp
    from cvxpy.constraints import Equality, Inequality, NonNeg, NonPos, Zero

    from moipactor.model.cvxpy_affine import quoted

    if isinstance(constraint, bool | np.bool_):  # What `sum([]) <= 1` comes to.
        return cp.Constant(0 if constraint else 1), (0, 0)
    if isinstance(constraint, Equality | Zero):
        return constraint.expr, (0, 0)
    if isinstance(constraint, Inequality | NonPos):
        return constraint.expr, (-np.inf, 0)
    if isinstance(constraint, NonNeg):
        return constraint.expr, (0, np.inf)
    if isinstance(constraint, cp.constraints.constraint.Constraint):
        raise InputError(f"{place}: {quoted(constraint)} is not a linear comparison")
    raise InputError(f"{place} is a {type(constraint).__name__}, not a cvxpy constraint")


def _check_convex(item: Any, place: str) -> None:
    import cvxpy as cp

    from moipactor.model.cvxpy_affine import quoted

    if isinstance(item, bool | np.bool_) or item.is_dcp():
        return
    # A parameter of unknown sign hides a convexity that its value shows.
    values = {id(parameter): cp.Constant(parameter.value) for parameter in item.parameters()}
    if not item.tree_copy(values).is_dcp():
        raise InputError(
            f"{place}: {quoted(item)} is not convex, so it has no linear form. abs and max can "
            "only be minimised or bounded above, and min only maximised or bounded below."
        )


def _domain(variable: Any) -> tuple[Floats, Floats, Flags]:
    """Return the lower bounds, upper bounds and integrality of a variable's entries."""
    attributes, shape = variable.attributes, variable.shape or (1,)
    if attributes["PSD"] or attributes["NSD"]:
        raise InputError(f"variable '{variable.name()}' is semidefinite, which is not linear")
    lower, upper = np.full(shape, -np.inf), np.full(shape, np.inf)
    for limits, given in zip((lower, upper), attributes["bounds"] or (), strict=False):
        if given is not None:
            given = getattr(given, "value", given)
            if given is None:
                raise InputError(f"a bound of variable '{variable.name()}' has no value")
            limits[...] = given.toarray() if hasattr(given, "toarray") else given
    if attributes["nonneg"] or attributes["pos"]:
        lower = np.maximum(lower, 0)
    if attributes["nonpos"] or attributes["neg"]:
        upper = np.minimum(upper, 0)
    binary = _marked(attributes["boolean"], shape)
    lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
    # cvxpy 1.6.0 gives a dense variable an empty list of places, and later releases None.
    if attributes["diag"] or (variable.sparse_idx is not None and len(variable.sparse_idx)):
        filled = (
            np.eye(shape[0], dtype=bool)
            if attributes["diag"]
            else _marked(variable.sparse_idx, shape)
        )
        lower[~filled] = upper[~filled] = 0
    return lower.ravel(), upper.ravel(), (binary | _marked(attributes["integer"], shape)).ravel()


def _helper_domain(helper: "Helper") -> tuple[Floats, Floats, Flags]:
    size, is_free = helper.variable.size, helper.most is None
    lower, upper = (-np.inf, np.inf) if is_free else (0, helper.most)
    return np.full(size, lower, float), np.full(size, upper, float), np.full(size, not is_free)


def _marked(attribute: Any, shape: tuple[int, ...]) -> Flags:
    """Read an attribute that is a flag for all entries, or a list of indices for each axis."""
    if attribute is None or isinstance(attribute, bool | np.bool_ | int):
        return np.full(shape, bool(attribute))
    marked = np.zeros(shape, bool)
    if len(attribute):
        marked.flat[np.ravel_multi_index(attribute, shape)] = True
    return marked


def _move_to_bounds(rows: Any, sides: tuple[Floats, Floats], lower: Floats, upper: Floats) -> Flags:
    """Turn rows like `x <= 5` into bounds, which cost a solver nothing. Return those rows."""
    moved: Flags = np.diff(rows.indptr) == 1
    moved[moved] = np.abs(rows.data[rows.indptr[:-1][moved]]) == 1
    entries = rows.indptr[:-1][moved]
    limits = np.sort([side[moved] * rows.data[entries] for side in sides], axis=0)
    np.maximum.at(lower, rows.indices[entries], limits[0])
    np.minimum.at(upper, rows.indices[entries], limits[1])
    return moved


def _entry_names(name: str, shape: tuple[int, ...], taken: set[str]) -> list[str]:
    """Name the entries `x[0,1]` and so on. A second variable called `x` becomes `x_2`."""
    suffixes = [f"[{','.join(map(str, index))}]" for index in np.ndindex(shape)] if shape else [""]
    stem, copy = name or "x", 1
    while not taken.isdisjoint(stem + suffix for suffix in suffixes):
        copy += 1
        stem = f"{name or 'x'}_{copy}"
    names = [stem + suffix for suffix in suffixes]
    taken.update(names)
    return names
