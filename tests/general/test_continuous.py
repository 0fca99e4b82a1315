"""Rows with continuous columns hold to an absolute tolerance, however large their numbers."""

import math

import numpy as np
import pytest

from moipactor.solvers.backends.interface import Claim
from moipactor.solvers.general import GeneralSolver, completion
from moipactor.solvers.general.completion import completed
from moipactor.solvers.interface import UnprovenError
from tests.general.checks import check_front
from tests.general.models import disguised, extended, heavy_knapsack
from tests.oracle import Model


def one_row(integer_factor, continuous_factor, side):
    """Return `integer_factor * x + continuous_factor * s = side`, with `s` between 0 and 1."""
    model = Model(np.array([[1]]), np.ones((0, 1)), np.ones(0), np.ones(0), np.r_[0], np.r_[9])
    row = [[integer_factor, continuous_factor]]
    return extended(model, row, [side], [side], [0, 0], [9, 1], [1, 0])


@pytest.mark.parametrize(("miss", "admitted"), [(5e-7, True), (1e-3, False), (-1e-3, False)])
def test_large_terms_do_not_widen_the_tolerance(miss, admitted):
    assert one_row(1e7, 1, 5e7 + 0.5).admits(np.r_[5, 0.5 + miss]) == admitted


@pytest.mark.parametrize("seed", [2, 17])
def test_the_front_of_a_heavy_knapsack(seed):
    model = heavy_knapsack(seed)
    check_front(GeneralSolver(model.form()), model)


def test_a_unit_between_large_continuous_values_counts():
    """`x + y <= u - v <= 3.7`, where `u` and `v` are over 1e9."""
    none, endless = np.zeros(2, int), np.full(2, np.inf)
    model = Model(-np.eye(2, dtype=int), none[None] + 1, -endless[:1], np.r_[3], none, none + 10)
    rows, upper = [[1, 1, -1, 1], [0, 0, 1, -1]], [10, 10, 2e9, 2e9]
    form = extended(model, rows, -endless, [0, 3.7], [0, 0, 1e9, 1e9], upper, [1, 1, 0, 0])
    check_front(GeneralSolver(form), disguised(model, form))


@pytest.mark.parametrize("factor", [1, 1e4, 1e8])
def test_continuous_values_are_corrected_or_shown_not_to_exist(factor):
    x = completed(one_row(1e7, factor, 5e7 + 0.25), np.r_[5.0, 1.0], math.inf)
    assert x[0] == 5
    assert factor * x[1] == pytest.approx(0.25, abs=1e-4)
    assert completed(one_row(1e7, factor, 5e7 - 0.01), np.r_[5.0, 0.0], math.inf) is None


def test_a_failed_correction_proves_nothing(monkeypatch):
    monkeypatch.setattr(completion, "_correction", lambda *args: (Claim.FAILED, np.zeros(2)))
    with pytest.raises(UnprovenError):
        completed(one_row(1e7, 1, 5e7 + 0.25), np.r_[5.0, 1.0], math.inf)
