"""`check_bounded`, on models worked by hand."""

import contextlib
import itertools
from dataclasses import replace

import numpy as np
import pytest

from moipactor.solvers.general import GeneralSolver, bounded, check_bounded
from moipactor.solvers.interface import UnboundedError
from tests.general.checks import whole_front
from tests.oracle import Model

INF = np.inf


def form(costs, rows, row_lower, row_upper, continuous=0):
    """Return a form over non-negative columns, of which the last few may be continuous."""
    width = len(costs[0])
    arrays = (np.array(array, float) for array in (rows, row_lower, row_upper))
    model = Model(np.array(costs), *arrays, np.zeros(width), np.full(width, INF))
    return replace(model.form(), integer=np.arange(width) < width - continuous)


UNBOUNDED = {
    "one free direction": form([[1, 2], [-3, -1]], [[1, 1]], [1], [INF]),
    "a steep ray": form([[1, 0], [0, -1]], [[10**7, -(10**7) - 1]], [0], [0]),
    "a slow fall": form([[0, 0], [10**7, -(10**7) - 1]], [[1, -1]], [0], [0]),
    "through a continuous column": form([[1, 0], [-1, 0]], [[1, -0.3]], [-INF], [0.5], 1),
}
BOUNDED = {
    "by bounds": form([[1, 2], [3, 1]], [[1, 1]], [1], [INF]),
    "by a row": form([[1, 2], [-3, -1]], [[1, 1]], [-INF], [9]),
    "by a big row": form([[0, 1], [-1, 0]], [[1, -1e8], [0, 1]], [-INF, -INF], [0, 1]),
    "by rows that nearly agree": form(
        [[0, 1], [-1, 0]], [[1, -1], [-(10**7), 10**7 + 1]], [-INF, -INF], [0, 5]
    ),
    "level along the ray": form([[1, -1], [0, 1]], [[1, -1]], [-4], [INF]),
    "through a continuous column": form([[1, 0], [-1, 0]], [[1, -1], [0, 1]], [0, 0], [0, 7.5], 1),
}


@pytest.mark.parametrize("name", UNBOUNDED)
def test_names_the_unbounded_objective(name):
    with pytest.raises(UnboundedError) as caught:
        check_bounded(UNBOUNDED[name])
    assert caught.value.objective == 1


@pytest.mark.parametrize("name", BOUNDED)
def test_passes_a_bounded_model(name):
    assert check_bounded(BOUNDED[name]) is None


def test_an_infeasible_model_with_a_ray_is_infeasible():
    rows = [[0, 3, 5], [1, 1, 0]]
    infeasible = form([[-1, 0, 0], [0, 1, 1]], rows, [7, 0], [7, INF])
    check_bounded(infeasible)
    assert whole_front(GeneralSolver(infeasible), 2) == []


@pytest.mark.parametrize("name", ["one free direction", "through a continuous column"])
def test_scip_takes_over_when_fractions_take_too_long(monkeypatch, name):
    monkeypatch.setattr(bounded, "_MOST_EXACT_STEPS", 0)
    with pytest.raises(UnboundedError):
        check_bounded(UNBOUNDED[name])
    assert check_bounded(BOUNDED["by a row"]) is None


@pytest.mark.parametrize("seed", range(60))
def test_agrees_with_a_search_of_short_rays(seed):
    rng = np.random.default_rng(seed)
    costs, rows = rng.integers(-2, 3, (1, 3)), rng.integers(-1, 2, (3, 3))
    # Each edge of the cone is a cross product of two such rows, so no entry of it is above 2.
    steps = np.array(list(itertools.product(range(3), repeat=3)))
    falls = ((steps @ rows.T <= 0).all(axis=1) & (steps @ costs[0] < 0)).any()
    with pytest.raises(UnboundedError) if falls else contextlib.nullcontext():
        check_bounded(form(costs, rows, [-INF] * 3, [4] * 3))
