"""Sweeps at the ends of a front, where many solutions tie in one objective."""

import itertools
from unittest.mock import patch

import numpy as np
import pytest

from moipactor.solvers.strategies import sweeps_reach, sweeps_tilt
from tests.general.checks import whole_front
from tests.kernel.trials import Cores, Kernel
from tests.oracle import Model, non_dominated

JOBS = 7


@pytest.mark.parametrize("kind", [Kernel, Cores])
@pytest.mark.parametrize("seed", range(4))
def test_a_tilted_plane_loses_no_point_of_an_assignment_full_of_ties(monkeypatch, kind, seed):
    rng, one, ones = np.random.default_rng(seed), np.eye(JOBS, dtype=int), np.ones(JOBS, int)
    costs = rng.integers(0, [[[2]], [[3]], [[9]]], (3, JOBS, JOBS))
    rows, sides = np.vstack([np.kron(one, ones), np.kron(ones, one)]), np.ones(2 * JOBS)
    none = np.zeros(JOBS**2, int)
    form = Model(costs.reshape(3, -1), rows, sides, sides, none, none + 1).form()
    orders = np.array(list(itertools.permutations(range(JOBS))))
    front = non_dominated(costs[:, np.arange(JOBS), orders].sum(axis=2).T)

    monkeypatch.setattr(sweeps_reach, "_DEEP", -1)
    with patch.object(sweeps_tilt, "_rim", wraps=sweeps_tilt._rim) as rim:
        assert {point.values for point in whole_front(kind(form), 3)} == front
    assert rim.called
