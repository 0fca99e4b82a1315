"""Sweeps at the ends of a front, where many solutions tie in one objective."""

from unittest.mock import patch

import numpy as np
import pytest

from moipactor.solvers.kernel.jit.native import view
from moipactor.solvers.strategies import sweeps_reach, sweeps_tilt
from moipactor.terms.parts import make_part
from moipactor.terms.requests import Explore
from moipactor.terms.space import FAR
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


@pytest.mark.parametrize("kind", [Kernel, Cores])
def test_a_part_with_one_zone_at_an_edge_is_aimed_at_by_its_borders(monkeypatch, kind):
    costs = np.random.default_rng(0).integers(0, [[[2]], [[9]], [[9]]], (3, JOBS, JOBS))
    front = np.array(sorted(assignment_front(costs)))
    part = make_part((-FAR, *front[:, 1:].min(axis=0) + 1), [(front[0, 0], FAR, FAR)])
    expected = front[(front >= part.lower).all(axis=1) & (front[:, 0] == front[0, 0])]
    kernel, found = kind(assignment(costs)), set()

    monkeypatch.setattr(sweeps_reach, "_DEEP", -1)
    with patch.object(sweeps_tilt, "_rim", wraps=sweeps_tilt._rim) as rim:
        while part.corners:
            explored = kernel.explore(Explore(part, (), (0, 0, 0), 0.0))
            part, found = explored.rest, found | {point.values for point in explored.points}
            assert rim.called
    assert len(expected)
    assert set(map(tuple, expected.tolist())) <= found <= assignment_front(costs)


@pytest.mark.parametrize("kind", [Kernel, Cores])
def test_the_rim_of_a_face_is_sought_within_the_lead_and_the_part(monkeypatch, kind):
    costs = np.random.default_rng(0).integers(0, [[[2]], [[99]], [[99]]], (3, 20, 20))
    part, rims, rim = make_part((-FAR, 50, -FAR), [(1, FAR, 450)]), [], sweeps_tilt._rim

    monkeypatch.setattr(sweeps_reach, "_DEEP", -1)
    monkeypatch.setattr(sweeps_tilt, "_rim", lambda *given: rims.append(rim(*given)) or rims[-1])
    kind(assignment(costs)).explore(Explore(part, (), (0, 0, 0), 0.0))
    (corner, tilt), *_ = rims
    assert (corner[1] >= 50, corner[2] <= 450, tilt.any()) == (True, True, False)


@pytest.mark.parametrize("kind", [Kernel, Cores])
def test_a_part_that_lies_wholly_within_a_face_is_cleared_by_a_point_of_its_rim(kind):
    costs = np.random.default_rng(0).integers(0, [[[2]], [[99]], [[99]]], (3, 20, 20))
    part, kernel = make_part((-FAR, 700, 700), [(0, FAR, 750)]), kind(assignment(costs))
    goal = kernel.trees.goal

    while part.corners:
        part = kernel.explore(Explore(part, (), (0, 0, 0), 0.0)).rest
        assert (view(goal.weights) * view(goal.size))[:3].min() > 0.01
