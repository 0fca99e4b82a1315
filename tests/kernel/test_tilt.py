"""Sweeps at the ends of a front, where many solutions tie in one objective."""

from unittest.mock import patch

import numpy as np
import pytest

from moipactor.solvers.strategies import sweeps_reach, sweeps_tilt
from tests.general.checks import whole_front
from tests.kernel.assignments import assignment, assignment_front
from tests.kernel.trials import Cores, Kernel

JOBS = 7


@pytest.mark.parametrize("kind", [Kernel, Cores])
@pytest.mark.parametrize("seed", range(4))
def test_a_tilted_plane_loses_no_point_of_an_assignment_full_of_ties(monkeypatch, kind, seed):
    costs = np.random.default_rng(seed).integers(0, [[[2]], [[3]], [[9]]], (3, JOBS, JOBS))
    form, front = assignment(costs), assignment_front(costs)

    monkeypatch.setattr(sweeps_reach, "_DEEP", -1)
    with patch.object(sweeps_tilt, "_rim", wraps=sweeps_tilt._rim) as rim:
        assert {point.values for point in whole_front(kind(form), 3)} == front
    assert rim.called
