"""Every atom that cvxpy exports agrees with cvxpy's own value, or is refused by name."""

import itertools
import warnings

import cvxpy as cp
import numpy as np
import pytest

from moipactor.errors import InputError
from moipactor.model.from_cvxpy import from_cvxpy
from moipactor.model.reduction import reduce
from moipactor.restating import HelperValues
from tests.model.helpers import front, vectors
from tests.model.test_from_cvxpy import tried

LOGIC = vars(cp.logic) if hasattr(cp, "logic") else {}
ATOMS = {
    name: atom
    for name, atom in (vars(cp) | LOGIC).items()
    if callable(atom) and getattr(atom, "__module__", "").startswith("cvxpy.atoms")
    if not name.startswith("_") and name not in ("LogicExpression", "Elementwise")
}
ACCEPTED = """
abs bmat broadcast_to concatenate conj conv convolve cummax cumsum cvar diag diff dotsort einsum
hstack imag kron matmul max maximum mean min minimum mixed_norm moveaxis multiply neg norm norm1
norm_inf outer partial_trace partial_transpose permute_dims pnorm pos power promote ptp real reshape
scalar_product scalene squeeze stack sum sum_largest sum_smallest swapaxes trace transpose tv
upper_tri vdot vec vec_to_upper_tri vstack And Not Or Xor iff implies
""".split()  # noqa: SIM905

WEIGHTS = np.array([[2, -1], [0.5, 3]])
VECTOR, MATRIX = cp.Variable(3, integer=True), cp.Variable((2, 2), integer=True)
SCALAR = cp.Variable(integer=True)
FLAGS = [cp.Variable(2, boolean=True) for _ in range(3)]
VALUES = [
    (SCALAR, -2, 3),
    (VECTOR, [3, -1, 2], [-2, 1, 1]),
    (MATRIX, [[1, -3], [2, 5]], [[4, 2], [-1, -2]]),
    *zip(FLAGS, ([0, 1], [1, 1], [0, 1]), ([0, 1], [0, 0], [1, 1]), strict=True),
]
ARGUMENTS = [
    *[(x,) for x in (SCALAR, VECTOR, MATRIX, [VECTOR, 2 * VECTOR], [[MATRIX, -MATRIX]])],
    *[(VECTOR, other) for other in (0, 1, 2, 0.4, 5, [1, -2, 4], [3, 1], VECTOR[::-1])],
    *[(MATRIX, other) for other in (0, 1, WEIGHTS, MATRIX, [3, -1], (4,))],
    *[(MATRIX, *rest) for rest in ((0, 1), (1, 1), (1, 0), ((2, 1), 0), ([0], [1]))],
    (SCALAR, (2,)),
    (MATRIX, [1, 0]),
    (WEIGHTS, MATRIX),
    (np.array([1, -2]), VECTOR),
    ("ij,jk->ik", WEIGHTS, MATRIX),
    *[FLAGS[:count] for count in (1, 2, 3)],
]


def take_values(trial):
    for values in VALUES:
        values[0].value = np.array(values[trial], float)


def expressions(atom):
    """Yield what cvxpy makes of each set of arguments that it takes."""
    take_values(1)
    for arguments in ARGUMENTS:
        try:
            expression = atom(*arguments)
            assert np.size(expression.value) == expression.size
        except Exception:
            continue
        if isinstance(expression, cp.Expression) and expression.variables():
            yield expression


def agrees(expression):
    """Return whether an expression is accepted, and if so check its value at two solutions."""
    sizes = np.arange(1, expression.size + 1).reshape(expression.shape)
    try:
        total = cp.sum(cp.multiply(sizes, expression))
        goal = cp.Minimize(total) if total.is_convex() else cp.Maximize(total)
    except Exception:  # cvxpy built something that it cannot use itself.
        return False
    try:
        problem = from_cvxpy([goal])
    except InputError as error:
        assert str(error).startswith("objectives[0]: ")  # noqa: PT017
        return False
    for trial in (1, 2):
        take_values(trial)
        own = np.concatenate([np.ravel(x.value) for x, _ in problem._assign.variables])
        solution = HelperValues(problem).completed(
            dict(zip(problem.variable_names, own, strict=False))
        )
        x = np.array([solution.get(name, 0) for name in problem.variable_names])
        activity = problem.rows.toarray() @ x
        assert (activity <= problem.row_upper + 1e-9).all()
        assert problem.objectives[0] @ x + problem.constants[0] == pytest.approx(goal.value)
    return True


@pytest.mark.parametrize("name", ATOMS)
def test_an_atom_agrees_with_cvxpy_or_is_refused(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        accepted = [agrees(expression) for expression in expressions(ATOMS[name])]
    assert any(accepted) or name not in ACCEPTED


LOSSES = np.array([[8, 1, 5], [1, 5, 2], [6, 3, 8], [2, 2, 2], [0, 7, 1]])
NESTED = {
    "norm of pos": lambda x: cp.norm1(cp.pos(x - 1)),
    "abs of min": lambda x: cp.abs(cp.minimum(x[0] / 2, x[1] - 0.3, 0)) + x[2],
    "norm of abs": lambda x: cp.norm_inf(cp.abs(x - 0.5) + cp.pos(x[0])),
    "largest": lambda x: cp.sum_largest(cp.multiply([0.3, 1, -2], x), 2),
    "largest of abs": lambda x: cp.sum_largest(cp.abs(x - np.array([0.5, 1, 1 / 3])), 2),
    "smallest": lambda x: -cp.sum_smallest(x + cp.sum(x), 2) / 3,
    "cvar": lambda x: cp.cvar(LOSSES @ x, 0.6),
    "dotsort": lambda x: cp.dotsort(x, [0.5, 2]),
    "cummax": lambda x: cp.sum(cp.cummax(x / 2)),
}


@pytest.mark.parametrize("name", NESTED)
def test_nested_atoms_over_integers_have_exact_fronts(name):
    x = cp.Variable(3, integer=True)
    goals = [cp.Minimize(NESTED[name](x)), cp.Maximize([3, 2, 4] @ x)]
    problem = from_cvxpy(goals, [x >= -1, x <= 2])
    assert reduce(problem).form.integer.all()
    assert vectors(front(problem)) == tried(goals, [], x, range(-1, 3))


def test_a_finite_set_confines_a_continuous_variable():
    x = cp.Variable(2)
    goals = [cp.Minimize(x[0] + 2 * x[1]), cp.Maximize(3 * x[0] + x[1])]
    problem = from_cvxpy(goals, [cp.FiniteSet(x, [-1, 0.5, 4]), cp.sum(x) <= 5])
    assert vectors(front(problem)) == tried(goals, [cp.sum(x) <= 5], x, (-1, 0.5, 4))


@pytest.mark.skipif(not LOGIC, reason="this cvxpy has no logic atoms")
def test_logic_is_exact_in_both_directions():
    a, b, c = flags = [cp.Variable(boolean=True, name=name) for name in "abc"]
    claim = cp.logic.Xor(a & ~b, b | c, cp.logic.implies(c, a))
    for values in itertools.product((0, 1), repeat=3):
        fixed = [flag == value for flag, value in zip(flags, values, strict=True)]
        (point,) = front(from_cvxpy([cp.Minimize(claim), cp.Maximize(claim)], fixed))
        a.value, b.value, c.value = values
        assert point.values == (claim.value, claim.value)
        assert set(point.solution) <= set("abc")
