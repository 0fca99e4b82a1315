import itertools
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import moipactor
from moipactor.errors import InputError
from moipactor.model.from_cvxpy import from_cvxpy
from tests.model.helpers import best, front, matches, vectors


def values(goals):
    return tuple(Fraction(float(goal.value)).limit_denominator(10**4) for goal in goals)


def tried(goals, constraints, variable, levels):
    """Return the front by letting cvxpy evaluate every candidate."""
    found = []
    for entries in itertools.product(levels, repeat=variable.size):
        variable.value = np.reshape(entries, variable.shape).astype(float)
        if all(constraint.value() for constraint in constraints):
            found.append(values(goals))
    return best(found, ["min" if isinstance(goal, cp.Minimize) else "max" for goal in goals])


GOALS = {
    "abs": lambda x: cp.Minimize(cp.sum(cp.abs(x - np.array([[0.5, 2], [1, 1 / 3]]))) + 0.1 * 3),
    "max": lambda x: cp.Minimize(cp.max(cp.multiply(np.array([[0.3, 1], [2, 0.7]]), x))),
    "min": lambda x: cp.Maximize(cp.min(x[0] + x[:, 1]) / 3),
    "axis": lambda x: cp.Minimize([1, 3] @ cp.max(x, axis=1) - cp.sum(cp.min(x, axis=0))),
    "nested": lambda x: cp.Minimize(cp.maximum(cp.abs(x[0, 0] - 2) + cp.pos(x[1, 0]), x[0, 1] / 2)),
    "norms": lambda x: cp.Minimize(cp.norm1(x[0] - 1) + cp.norm_inf(x[1] + 0.5)),
    "cumsum": lambda x: cp.Maximize(cp.minimum(cp.cumsum(x, axis=1)[0, 1], cp.cumsum(x[1])[0])),
    "parameter": lambda x: cp.Minimize(cp.Parameter(value=1.5) * cp.abs(x[1, 0] - x[0, 1])),
    "cancelling": lambda x: cp.Minimize(1000.1 * x[0, 1] - 999.8 * x[0, 1] + x[1, 1]),
    "constant": lambda x: cp.Minimize(4),
}


@pytest.mark.parametrize("name", GOALS)
def test_fronts_and_assigned_values_match_enumeration(name):
    x = cp.Variable((2, 2), integer=True)
    goals = [GOALS[name](x), cp.Maximize(cp.sum(cp.multiply(np.array([[3, -2], [1, 4]]), x)) - 7)]
    constraints = [
        x >= -1,
        x <= 1,
        cp.abs(x[0, 0] - x[1, 0]) <= 1,
        0.1 * cp.sum(x) + 999.8 <= 1000.1,
    ]
    problem = from_cvxpy(goals, constraints)
    points = front(problem)
    assert vectors(points) == tried(goals, constraints, x, (-1, 0, 1))
    for point in points:
        problem.assign(point.solution)
        assert values(goals) == point.exact
        assert all(constraint.value() for constraint in constraints)


def test_helpers_never_show_but_a_variable_named_like_one_does():
    x = cp.Variable(2, integer=True, name="_aux1")
    problem = from_cvxpy([cp.Minimize(cp.norm1(x - 5)), cp.Minimize(cp.max(x))], [x >= 1, x <= 3])
    assert [set(point.solution) for point in front(problem)] == [{"_aux1[0]", "_aux1[1]"}] * 3


def test_attributes_become_bounds_and_entries_get_names():
    a = cp.Variable((1, 2), boolean=True, name="a")
    b = cp.Variable(2, bounds=[np.array([-1, 0]), 4], name="b")
    c, d = cp.Variable(nonneg=True, name="c"), cp.Variable(name="c")
    goal = cp.Minimize(cp.sum(a) + cp.sum(b) + c + d)
    problem = from_cvxpy([goal], [d <= 3, d >= -np.inf, True], names=["all"])
    assert problem.variable_names == ("a[0,0]", "a[0,1]", "b[0]", "b[1]", "c", "c_2")
    assert problem.lower.tolist() == [0, 0, -1, 0, 0, -np.inf]
    assert problem.upper.tolist() == [1, 1, 4, 4, np.inf, 3]
    assert problem.integer.tolist() == [True] * 2 + [False] * 4


def test_continuous_objectives_report_their_true_values():
    flow, on = cp.Variable(bounds=[0, 4], name="flow"), cp.Variable(boolean=True)
    goals = [cp.Minimize(cp.abs(flow - 1) + on), cp.Maximize(flow)]
    problem = from_cvxpy(goals, [flow <= 2 + 2 * on])
    points = front(problem, resolution={"f1": 0.3, "f2": 0.3})
    for point in points:
        problem.assign(point.solution)
        assert [goal.value for goal in goals] == pytest.approx(point.values)
    for level in np.linspace(1, 4, 31):
        target = level - 1 + (level > 2), level
        assert any(matches(p.values, target, problem.senses, [0.30001] * 2) for p in points)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda x: ([cp.Minimize(cp.sum_squares(x))], []), r"objectives\[0\].*x.*not linear"),
        (lambda x: ([cp.Minimize(x[0] * x[1])], []), r"x\[0\] . x\[1\]' is not linear"),
        (lambda x: ([cp.Minimize(x[0])], [x >= 0, cp.norm(x) <= 1]), r"constraints\[1\].*linear"),
        (lambda x: ([cp.Minimize(x[0])], [cp.SOC(x[0], x)]), "not a linear comparison"),
        (lambda x: ([cp.Maximize(cp.max(x))], []), r"max\(x.*not convex"),
        (lambda x: ([cp.Minimize(x[0])], [cp.abs(x[0]) >= 1]), "not convex"),
        (lambda x: ([cp.Minimize(cp.Parameter(name="p") * x[0])], []), "'p' has no value"),
        (lambda x: ([x[0]], []), "Minimize"),
        (lambda x: ([cp.Minimize(x[0])], [x[0]]), "not a cvxpy constraint"),
    ],
)
def test_refusals_name_the_expression(build, message):
    with pytest.raises(InputError, match=message):
        from_cvxpy(*build(cp.Variable(2, integer=True, name="x")))


def test_a_whole_run_with_a_bound_and_assign():
    x = cp.Variable(6, boolean=True)
    goals = [cp.Minimize([3, 5, 2, 7, 4, 6] @ x), cp.Maximize([4, 6, 1, 9, 6, 5] @ x)]
    problem = moipactor.from_cvxpy(goals, [cp.sum(x) <= 4], names=["cost", "value"])
    result = moipactor.solve(problem, workers=1, solver="scip", bound=["5<=cost<=16"])
    wanted = {v for v in tried(goals, [cp.sum(x) <= 4], x, (0, 1)) if 5 <= v[0] <= 16}
    assert set(map(tuple, result.points.tolist())) == wanted
    result.assign(2)
    assert list(values(goals)) == result.points[2].tolist()


def test_the_example_runs():
    script = Path(__file__).parents[2] / "examples" / "cvxpy_rota.py"
    code = "import runpy, sys; runpy.run_path(sys.argv[1])"
    run = subprocess.run(
        [sys.executable, "-c", code, script], cwd=script.parents[1], capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert run.stdout.startswith("complete")
