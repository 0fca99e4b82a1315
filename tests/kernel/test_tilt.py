"""Sweeps at the ends of a front, where many solutions tie in one objective."""

import itertools

import numpy as np
import pytest

from moipactor.solvers.strategies import sweeps, sweeps_reach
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

    tilts, tilt_for = [], sweeps.tilt_for
    monkeypatch.setattr(sweeps_reach, "_DEEP", -1)
    monkeypatch.setattr(
        sweeps, "tilt_for", lambda *a, **k: tilts.append(tilt_for(*a, **k)) or tilts[-1]
    )
    assert {point.values for point in whole_front(kind(form), 3)} == front
    assert any(tilt.all() for tilt in tilts)
