"""Data with too many digits, in objectives and in rows, against brute force."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

from moipactor.model import sifting
from moipactor.model.problem import Problem
from moipactor.model.reduction import reduce
from tests.model.helpers import enumerated_front, front, vectors
from tests.model.mixed import rescaled
from tests.oracle import non_dominated, random_model

WIDTH = 7
KINDS = {
    "distances": lambda rng: np.hypot(*rng.integers(1, 90, (2, WIDTH))),
    "discounted": lambda rng: rng.integers(100, 900, WIDTH) / 1.07 ** rng.integers(1, 20, WIDTH),
    "shares": lambda rng: rng.integers(1, 9, WIDTH) / np.pi,
    "float32": lambda rng: rng.uniform(1, 50, WIDTH).astype(np.float32).astype(float),
    "cents": lambda rng: rng.integers(10**10, 10**12, WIDTH) / 100,
}


def brute_force(problem):
    ranges = (range(int(min(most, 3)) + 1) for most in problem.upper)
    x = np.array(list(itertools.product(*ranges)))
    fits = (x @ problem.rows.toarray().T <= problem.row_upper * (1 + 1e-13)).all(axis=1)
    tied = [[float(f"{value:.13g}") for value in y] for y in x[fits] @ problem.objectives.T]
    return np.array(sorted(non_dominated(tied)))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_unrounded_models_keep_their_front(kind, seed):
    rng = np.random.default_rng(seed)
    costs, weights = KINDS[kind](rng), KINDS[kind](rng)
    # The side is a sum of the row's own floats, so noise decides whether that solution fits.
    problem = Problem(
        [costs, -rng.integers(1, 30, WIDTH)], rows=[weights], row_upper=weights[:4].sum(), upper=1
    )
    points = front(problem)
    found = np.array(sorted(point.values for point in points))
    assert found == pytest.approx(brute_force(problem), rel=1e-12)
    reduction = reduce(problem)
    is_rounded = kind in ("distances", "discounted")
    assert reduction.verdict(points)[0] == ("approximate" if is_rounded else "complete")
    assert 0 <= reduction.within((0, 0))[0] <= 1e-8 * costs.max() * is_rounded


def test_a_row_is_held_to_its_last_digits():
    weights = np.hypot([3, 5, 7], [1, 2, 3])
    for miss, most in ((1e-10, 1), (0, 2)):
        side = weights[:2].sum() - miss
        problem = Problem([[-1] * 3, [1] * 3], rows=[weights], row_upper=side, upper=1)
        assert max(point.values[1] for point in front(problem)) == most


def test_a_cent_counts_in_a_large_budget():
    prices = [811097752331.33, 467133387219.21, 66125958137.13]
    for budget, most in ((533259345356.34, 2), (533259345356.33, 1)):
        problem = Problem([prices, [-1] * 3], rows=[prices], row_upper=budget, upper=1)
        assert vectors(front(problem)) == enumerated_front(problem)
        assert len(front(problem)) == most + 1


def test_what_rounding_hides_is_in_within():
    costs = [np.pi, np.pi + 1e-12, np.e]
    problem = Problem([costs, [1, 0, 9]], rows=[[1] * 3], row_lower=1, upper=1)
    points, reduction = front(problem), reduce(problem)
    status, message = reduction.verdict(points)
    assert (status, "'f1'" in message) == ("approximate", True)
    within = reduction.within(reduction.steps)
    assert any(p.values[0] <= np.pi + within[0] and p.values[1] <= 1 for p in points)


def test_unbounded_columns_may_have_unrounded_costs():
    costs, weights = np.hypot([3, 5, 7], [1, 2, 3]), [2, 3, 3]
    problem = Problem([costs, [-2, -5, -6]], rows=[weights], row_upper=7)
    found = np.array(sorted(point.values for point in front(problem)))
    assert found == pytest.approx(brute_force(problem), rel=1e-12)


def test_bounds_and_steps_go_by_true_values():
    costs = KINDS["distances"](np.random.default_rng(0))
    problem = Problem([costs, -np.arange(3, 3 + WIDTH)], upper=1)
    whole = brute_force(problem)
    limit = sorted(point.values[0] for point in front(problem))[5]
    counts = {"<=": 6, "<": 5, ">=": len(whole) - 5, ">": len(whole) - 6, "=": 1}
    assert {sign: len(front(problem, [f"f1 {sign} {limit}"])) for sign in counts} == counts
    coarse = np.array([point.values for point in front(problem, resolution={"f1": 40})])
    assert len(coarse) < len(whole)
    assert all((coarse <= np.add(y, [40, 0])).all(axis=1).any() for y in whole)


@pytest.mark.parametrize("seed", range(1, 24, 2))
def test_integer_rows_mean_the_same_times_any_factor(seed):
    model = random_model(
        seed, objectives=2, kind=("ties", "equalities", "plain")[seed % 3], grid=200
    )
    sides = {name: getattr(model, name) for name in ("row_lower", "row_upper", "lower", "upper")}
    problem = rescaled(Problem(model.costs, rows=model.rows, **sides), seed)
    assert vectors(front(problem)) == model.front()
    assert reduce(problem).form.exact_rows.all()


def test_values_have_only_the_digits_that_mean_something():
    problem = Problem([[np.pi, np.e], [-1, -1]], upper=1)
    assert {point.exact[0] for point in front(problem)} == {
        Fraction(text) for text in ("0", "2.71828182845905", "5.85987448204884")
    }


@pytest.mark.parametrize("seed", range(5))
def test_thinning_matches_every_point_with_those_that_it_keeps(seed):
    rng = np.random.default_rng(seed)
    values = rng.integers(0, 60, (400, 3))
    values[:, 2] -= values[:, :2].sum(axis=1) * 3
    values, steps = np.array(sorted(non_dominated(values))), (seed, 4, 9)
    kept = values[sifting.thinned(values, steps)]
    assert len(kept) < len(values)
    assert all((kept <= y + steps).all(axis=1).any() for y in values)


def test_multiples_of_one_unrounded_number_are_exact_but_not_long():
    problem = Problem([np.array([1, 2, 4]) / np.pi, [-1, -2, -4]], upper=1)
    values = sorted(point.exact[0] for point in front(problem))
    assert values == [Fraction(f"{count / np.pi:.15g}") for count in range(8)]
    assert [len(front(problem, [f"f1{sign}{float(values[3])}"])) for sign in "<=>"] == [3, 1, 4]
