from fractions import Fraction

import numpy as np
import pytest

from moipactor.errors import InputError
from moipactor.model.form import pack_solution, pack_solutions, unpack_solution
from moipactor.model.problem import Problem
from moipactor.model.reduction import reduce
from moipactor.terms.space import Point
from tests.model.helpers import assert_solutions_fit, enumerated_front, front, matches, vectors
from tests.model.mixed import rescaled

INF = np.inf


def random_problem(seed, continuous=0):
    """Decimal data, mixed senses and fixed columns. Continuous columns have unit coefficients."""
    rng = np.random.default_rng(seed)
    count, width, height = int(rng.integers(2, 4)), 4, int(rng.integers(1, 4))
    costs = rng.integers(-30, 30, (count, width)) / rng.choice([1, 10, 100], (count, 1))
    rows = rng.integers(-4, 5, (height, width)) / 2
    lower = rng.integers(-1, 2, width)
    upper = lower + rng.choice([0, 1, 2, 2, 3] if not continuous else [0, 1, 1, 2], width)
    side = rows @ rng.integers(lower, upper + 1)
    costs[:, :continuous] *= rng.random((count, continuous)) < 0.4
    rows[:, :continuous] = rng.choice([-1, 0, 1], (height, continuous))
    kind = rng.choice(["<", "<", ">", ">", "="], height)
    return Problem(
        costs,
        senses=rng.choice(["min", "max"], count),
        constants=rng.integers(-9, 9, count) / 10,
        rows=rows,
        row_lower=np.where(kind == "<", -INF, side),
        row_upper=np.where(kind == ">", INF, side),
        lower=lower,
        upper=upper,
        integer=np.arange(width) >= continuous,
    )


@pytest.mark.parametrize("seed", range(40))
def test_decimal_models_keep_their_front(seed):
    problem = random_problem(seed)
    points = front(problem)
    assert vectors(points) == enumerated_front(problem)
    assert_solutions_fit(problem, points)


def test_continuous_columns_are_folded_or_gridded_only_when_the_front_stays():
    # Every vertex of these models is on a grid of quarters, so enumerating that grid is enough.
    exact = approximate = 0
    for seed in range(80):
        problem = random_problem(seed, continuous=2)
        true_front = enumerated_front(problem, fineness=4)
        if not reduce(problem).form.counted.any():
            exact += 1
            assert vectors(front(problem)) == true_front, seed
            assert_solutions_fit(problem, front(problem))
            continue
        approximate += 1
        found = vectors(front(problem, resolution=dict.fromkeys(problem.objective_names, 0.7)))
        steps = [0.7 + 1e-5] * len(problem.senses)
        assert all(any(matches(y, z, problem.senses, steps) for y in found) for z in true_front)
        assert not any(y != z and matches(y, z, problem.senses) for y in found for z in found)
    assert min(exact, approximate) >= 15


def refusal(problem, *wishes):
    try:
        reduce(problem, *wishes)
    except InputError as error:
        return str(error)
    return ""


@pytest.mark.parametrize("seed", range(20))
def test_bounds_select_from_the_true_front(seed):
    problem = random_problem(seed)
    true_front = enumerated_front(problem)
    limit = sorted(true_front)[len(true_front) // 2][0]
    tests = {
        "<=": limit.__ge__,
        ">=": limit.__le__,
        "<": limit.__gt__,
        ">": limit.__lt__,
        "=": limit.__eq__,
    }
    steps = [abs(problem.objectives[k]).max() for k in range(len(problem.senses))]
    for operator, holds in tests.items():
        bound = [f"f1 {operator} {float(limit)}"]
        wanted = {vector for vector in true_front if holds(vector[0])}
        assert vectors(front(problem, bound)) == wanted
        coarse = vectors(
            front(problem, bound, dict(zip(problem.objective_names, steps, strict=True)))
        )
        assert coarse <= wanted
        slack = [step + 1e-9 for step in steps]
        assert all(any(matches(y, z, problem.senses, slack) for y in coarse) for z in wanted)


def test_scaling_gives_coprime_integers_and_sides_rounded_inwards():
    problem = Problem(
        [[0.2, 0.6], [1 / 3, 1 / 2]],
        senses=["min", "max"],
        rows=[[4, 6], [0.1, 0.25]],
        row_lower=[-3, 0.01],
        row_upper=[9, 0.1 * 3],
        upper=[2.9999999999999996, 2.5],
    )
    reduction = reduce(problem, resolution={"f1": 0.5})
    form = reduction.form
    assert form.objectives.tolist() == [[1, 3], [-2, -3]]
    assert form.coefficient.tolist() == [2, 3, 2, 5]
    assert (form.row_lower.tolist(), form.row_upper.tolist()) == ([-1, 1], [4, 6])
    assert form.upper.tolist() == [3, 2]
    assert reduction.resolution == (2, 0)
    assert reduction.places((Fraction(4, 5), Fraction(5, 6))) == [4, -5]


def test_start_times_tied_by_differences_become_integers():
    # Two jobs of length 1.5 and 2 in either order (z); the objectives are their start times.
    problem = Problem(
        [[1, 0, 0], [0, 1, 0]],
        rows=[[-1, 1, 10], [1, -1, -10]],
        row_lower=[1.5, -8],
        upper=[INF, INF, 1],
        integer=[False, False, True],
    )
    for variant in (problem, *(rescaled(problem, seed) for seed in range(8))):
        assert reduce(variant).form.integer.all()
        assert {point.values for point in front(variant)} == {(0, 1.5), (2, 0)}


def test_a_column_whose_unit_would_be_too_fine_stays_continuous():
    rows = [[0.5488135039273248, 0.7151893663724195, -1]]
    problem = Problem([[1, 0, 1], [0, 1, 0]], rows=rows, row_upper=1, upper=1, integer=[1, 1, 0])
    assert reduce(problem).form.integer.tolist()[:3] == [True, True, False]


@pytest.mark.parametrize(
    "arguments",
    [
        {"lower": [2, 0], "upper": [1, 1]},
        {"lower": 0.2, "upper": 0.8},
        {"rows": [[0, 0]], "row_lower": 1},
        {"rows": [[1, 1]], "row_lower": 1e18, "upper": 5},
        {"rows": [[1, 1]], "row_lower": 3, "lower": 1, "upper": 1},
        {"rows": [[1, 1]], "row_lower": 2, "row_upper": 1, "upper": 5, "integer": [1, 0]},
    ],
)
def test_contradictions_are_infeasible_not_bad_input(arguments):
    assert front(Problem([[1, 0], [2, 0]], **arguments)) == []


def test_huge_limits_that_never_bind_are_accepted():
    problem = Problem(
        [[10**7, 1], [1, 10**7]], rows=[[1, 1], [3, 7]], row_lower=[1, -1e19], upper=[2e9, 1e18]
    )
    form = reduce(problem).form
    assert (form.upper.tolist(), form.row_lower.tolist()) == ([2e9, INF], [1, -INF])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rows": [[1, 1]], "row_lower": 1e18}, "row number 1 asks for a value beyond"),
        ({"lower": [0, 1e17]}, "variable 'x2'"),
        ({"senses": "max", "upper": [1e18, 1]}, "variable 'x1' takes objective 'f1' beyond"),
    ],
)
def test_refusals_name_the_place(arguments, message):
    with pytest.raises(InputError, match=message):
        reduce(Problem(**{"objectives": [[1, 2]], **arguments}))


def test_a_solvers_noise_is_not_reported():
    problem = Problem([[1, 1], [1, -1]], upper=3, integer=[True, False])
    reduction = reduce(problem, resolution={"f1": 1, "f2": 1})
    point = reduction.restore(Point((2, -2), pack_solution(np.array([0, 2 + 1e-10, 2, -2]))))
    assert (point.values, dict(point.solution)) == ((2, -2), {"x2": 2})


@pytest.mark.parametrize("width", [1, 7, 64, 65, 160, 2000])
def test_packed_solutions_come_back_whole(width):
    rng = np.random.default_rng(width)
    solutions = rng.choice([1, 1, 1, -1, 2.5], (30, width))
    solutions *= rng.random((30, width)) < np.linspace(0, 1, 30)[:, None] ** 3
    assert [
        unpack_solution(p, width).tolist() for p in pack_solutions(solutions)
    ] == solutions.tolist()
    assert len(pack_solution(np.ones(width))) <= width // 8 + 6


def test_a_value_beyond_the_safe_range_is_never_reported():
    reduction = reduce(Problem([[1, 2]]))
    with pytest.raises(InputError, match="objective 'f1' reaches values beyond"):
        reduction.restore(Point((2**53,), pack_solution(np.array([2.0**53, 0]))))


@pytest.mark.parametrize(
    ("bound", "resolution", "message"),
    [
        (["cost<=1"], None, "no objective 'cost'; the model has f1, f2"),
        (["f1<=1,f2>=3"], None, "two bounds"),
        (["f1"], None, "not of the form"),
        (["f1<=nan"], None, "not a finite number"),
        ([], {"f1": -1}, "not a number >= 0"),
        ([], {"f3": 1}, "no objective 'f3'"),
    ],
)
def test_bad_wishes_are_explained(bound, resolution, message):
    assert message in refusal(Problem(np.eye(2)), bound, resolution)


def test_the_fingerprint_tells_runs_apart():
    def fingerprint(bound=(), resolution=None, **changes):
        return reduce(Problem(np.eye(2), **changes), bound, resolution).fingerprint

    others = [
        fingerprint(["f1<=3"]),
        fingerprint(["f1>=3"]),
        fingerprint(resolution={"f1": 2}),
        fingerprint(upper=5),
        fingerprint(constants=1),
    ]
    assert fingerprint() == fingerprint()
    assert len({fingerprint(), *others}) == 6
