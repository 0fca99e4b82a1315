"""Sweeps in a part of the front whose zones reach far into other parts."""

import numpy as np
import pytest

from moipactor.solvers.strategies.sweeps_border import slide_to_plane
from moipactor.terms.parts import corners_of, make_part
from moipactor.terms.requests import Explore
from moipactor.terms.space import FAR
from tests.kernel.assignments import assignment, assignment_front
from tests.kernel.trials import Cores, Kernel


def front_from(solver, lower):
    part, vectors = make_part(lower, [[FAR] * len(lower)]), set()
    while len(corners_of(part)):
        explored = solver.explore(Explore(part, (), (0,) * len(lower), 60.0))
        part, vectors = explored.rest, vectors | {point.values for point in explored.points}
    return vectors


@pytest.mark.parametrize("kind", [Kernel, Cores])
@pytest.mark.parametrize("seed", range(4))
def test_a_plane_moved_into_a_part_loses_none_of_its_points(kind, seed):
    costs = np.random.default_rng(seed).integers(0, 20, (3, 7, 7))
    front = assignment_front(costs)
    border = int(np.quantile([vector[seed % 3] for vector in front], 0.8))
    lower = tuple(border if k == seed % 3 else -FAR for k in range(3))

    found = front_from(kind(assignment(costs)), lower)

    assert {vector for vector in front if vector[seed % 3] >= border} <= found <= front


def test_the_first_sweep_of_a_part_meets_points_of_that_part():
    form = assignment(np.random.default_rng(0).integers(1, 21, (3, 20, 20)))
    # The middle of the front is near (110, 110, 110), so this part lies well to one side.
    part, solver = make_part((160, -FAR, -FAR), [[FAR] * 3]), Kernel(form)

    while not (explored := solver.explore(Explore(part, (), (0, 0, 0), 0.0))).points:
        part = explored.rest

    assert min(point.values[0] for point in explored.points) > 140


@pytest.mark.parametrize(
    ("floor", "corner"),
    [(200, (10, 50, 20)), (77, (9, 49, 19)), (43, (8, 20, 15)), (0, (8, 0, 15))],
)
def test_a_corner_slides_along_the_sides_of_its_box(floor, corner):
    lower, upper, ones = np.array([8.0, 0, 15]), np.array([10.0, 50, 20]), np.ones(3)
    assert slide_to_plane(upper, ones, lower, upper, ones, floor) == pytest.approx(corner)


@pytest.mark.parametrize("kind", [Kernel, Cores])
def test_a_thin_part_is_swept_with_no_more_reach_than_its_neighbours(kind):
    form = assignment(np.random.default_rng(0).integers(0, 1000, (3, 20, 20)))
    # A column that meets the front far below its top.
    part, solver = make_part((6000, -FAR, 9000), [(6300, 19000, 9300)]), kind(form)

    while not (explored := solver.explore(Explore(part, (), (0, 0, 0), 0.0))).points:
        part = explored.rest

    assert explored.habits.allowance < 0.5
