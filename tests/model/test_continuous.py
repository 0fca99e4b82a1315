"""Models with continuous columns, against brute force with an LP, and in any units."""

import anyio
import numpy as np
import pytest

import moipactor
from moipactor.model.problem import Problem
from moipactor.model.reduction import reduce
from moipactor.solvers.polish import Polisher
from tests.model import mixed
from tests.model.helpers import front

INF = np.inf
WEIGHTS = [np.array([w, 1 - w]) for w in np.linspace(0.001, 0.999, 7)]


def values_of(points):
    return np.array(sorted(point.values for point in points), float)


def integers_of(problem, point):
    return [point.solution.get(name, 0) for name in problem.variable_names[: mixed.INTEGERS]]


def assert_polished(problem, points):
    ones = np.ones(len(problem.senses))
    for point in points:
        limits = np.array(point.values) + 1e-9
        best = mixed.best_vector(problem, integers_of(problem, point), ones, limits)
        assert best == pytest.approx(point.values, abs=1e-5)


@pytest.mark.parametrize("seed", range(24))
def test_one_continuous_objective_gives_the_whole_front_in_any_units(seed):
    problem = mixed.mixed_problem(seed, objectives=2 + (seed % 4 == 3))
    wanted = mixed.finite_front(problem)
    for variant in (problem, mixed.rescaled(problem, seed)):
        reduction, points = reduce(variant), front(variant)
        assert (reduction.default_gap, reduction.verdict(points)[0]) == (None, "complete")
        assert values_of(points) == pytest.approx(wanted, abs=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_bounds_on_a_continuous_objective_select_from_its_front(seed):
    problem = mixed.mixed_problem(seed)
    wanted = mixed.finite_front(problem)
    limit = wanted[len(wanted) // 2, 1]
    limit = min((y[1] for y in values_of(front(problem))), key=lambda y: abs(y - limit))
    gaps = (wanted[:, 1] - limit).round(7)
    for operator, kept in {"<=": gaps <= 0, "<": gaps < 0, ">=": gaps >= 0, ">": gaps > 0}.items():
        points = front(mixed.rescaled(problem, seed), [f"f2 {operator} {limit}"])
        assert values_of(points).reshape(-1, 2) == pytest.approx(wanted[kept], abs=1e-8), operator


@pytest.mark.parametrize("seed", range(6))
def test_points_of_a_coarse_grid_are_polished(seed):
    problem = mixed.mixed_problem(seed, continuous_objectives=2)
    steps = np.ptp(sampled := mixed.sampled_vectors(problem, WEIGHTS), axis=0).round(1) / 8 + 0.1
    points = front(mixed.rescaled(problem, seed), resolution={"f1": steps[0], "f2": steps[1]})
    assert_polished(problem, points)
    assert all((values_of(points) <= y + steps + 1e-5).all(axis=1).any() for y in sampled)


def assert_within_holds(problem, result):
    sampled = mixed.sampled_vectors(problem, WEIGHTS)
    reach = result.plans.points - np.array(result.within) - 1e-9
    assert all((reach <= y).all(axis=1).any() for y in sampled)
    assert_polished(problem, list(result.plans)[:: 1 + len(result.plans) // 10])


@pytest.mark.parametrize("seed", [2, 3])
def test_a_front_with_segments_comes_to_a_gap_of_one_percent_in_any_units(seed):
    problem = mixed.mixed_problem(seed, continuous_objectives=2)
    result = moipactor.solve(mixed.rescaled(problem, seed), workers=1, time_limit=60)
    assert (result.status, result.gap <= 0.01) == ("approximate", True)
    assert_within_holds(problem, result)


@pytest.mark.parametrize(("seed", "seconds"), [(1, 0), (2, 0.1), (4, 0.3)])
async def test_within_is_true_whenever_a_run_is_stopped(seed, seconds):
    problem = mixed.mixed_problem(seed, continuous_objectives=2)
    async with moipactor.stream(mixed.rescaled(problem, seed + 1), workers=1, gap=0) as run:
        async for _ in run:
            break
        await anyio.sleep(seconds)
    result = await run.result()
    assert result.status == "partial"
    assert_polished(problem, result[:5])
    if result.within is not None:
        assert_within_holds(problem, result)


def test_products_of_binaries_make_no_segment():
    # z = x * y, and the objectives pull it in opposite directions.
    rows = [[1, 0, -1], [0, 1, -1], [1, 1, -1]]
    problem = Problem(
        [[-2, -3, -4], [1, 2, 5]],
        rows=rows,
        row_lower=[0, 0, -INF],
        row_upper=[INF, INF, 1],
        upper=1,
        integer=[1, 1, 0],
    )
    for variant in (problem, mixed.rescaled(problem, 1)):
        assert reduce(variant).form.integer.all()
        assert values_of(front(variant)) == pytest.approx(
            np.array([[-9, 8], [-3, 2], [-2, 1], [0, 0]])
        )


@pytest.mark.parametrize(
    ("costs", "is_finite"),
    [
        ([[1, 2, 0, 0], [2, 4, 0, 0]], True),
        ([[1, 2, 0, 0], [0, 0, 2, 1]], True),
        ([[1, 2, 0, 0], [2, 1, 0, 0]], False),
        ([[1, 2, 0, 0], [-1, -2, 0, 0]], False),
    ],
)
def test_only_a_trade_between_continuous_columns_calls_for_a_gap(costs, is_finite):
    rows = [[3, 2, 0, 0], [0, 0, 3, 2]]
    problem = Problem(costs, rows=rows, row_lower=1, upper=1, integer=False)
    assert reduce(problem).default_gap == (None if is_finite else 0.01)


def test_a_plan_is_polished_in_the_columns_that_were_made_whole():
    problem = Problem([[1, 3], [-1, 0]], rows=[[-2, 1]], row_lower=0, upper=[1, 9], integer=[1, 0])
    reduction = reduce(problem)
    assert reduction.form.integer.all()
    plan = Polisher(reduction.form).plan(np.array([1.0, 4.0]))
    assert reduction.restore(plan).values == (7, -1)


@pytest.mark.parametrize(("least", "most"), [(0, 1e6), (0, 1e12), (1e-6, 1e6)])
def test_neither_a_big_m_nor_an_epsilon_sets_the_tolerance(least, most):
    switches = np.block([[-most * np.eye(2), np.eye(2)], [least * np.eye(2), -np.eye(2)]])
    problem = Problem(
        [[3, 4, 0, 0], [0, 0, -2.5, -3.1]],
        rows=np.vstack([switches, [[0, 0, 1, 2], [0, 0, 3, 1]]]),
        row_upper=[0, 0, 0, 0, 2e5, 1.7e5],
        upper=[1, 1, most, most],
        integer=[1, 1, 0, 0],
    )
    assert 1e-9 < reduce(problem).within((0, 0))[1] / 336_600 < 1e-5


def test_a_large_constant_blurs_nothing():
    problem = mixed.mixed_problem(2)
    parts = {key: getattr(problem, key) for key in ("row_lower", "row_upper", "upper", "integer")}
    moved = Problem(problem.objectives, rows=problem.rows, constants=1e13, **parts)
    found = sorted([float(value - 10**13) for value in point.exact] for point in front(moved))
    assert np.array(found) == pytest.approx(mixed.finite_front(problem), abs=1e-8)
