"""Where a part is cut in two, worked out by hand."""

from itertools import product

import numpy as np
import pytest

from moipactor.algorithms.halving import Supply, cut_through_zone, median_cut
from moipactor.terms.parts import corners_of, cut, lowered, make_part, within
from moipactor.terms.space import FAR


def between(known, lower=(-FAR, -FAR)):
    """Return the zones between neighbouring points, which are in the order of the first value."""
    known = np.array(known)
    return make_part(lower, np.c_[known[1:, 0], known[:-1, 1]] - 1), known


def test_the_median_cut_crosses_the_objective_in_which_corners_lie_widest():
    part = make_part((0, 0, 0), [[50, 10, 7], [51, 30, 6], [52, 60, 5], [53, 90, 4]])
    assert median_cut(part, np.zeros(3), np.full(3, 100)) == (1, 30)


def test_the_median_cut_avoids_an_objective_in_which_many_zones_have_no_limit():
    # These lie widest in the second objective, but the last three would be in both halves.
    corners = [[10, 40, 90], [20, 20, 89], [30, 5, 88], [40, FAR, 87], [50, FAR, 86], [60, FAR, 85]]
    part = make_part((-FAR,) * 3, corners)
    assert median_cut(part, np.zeros(3), np.full(3, 100)) == (0, 30)


def test_a_lone_corner_has_no_median_cut():
    assert median_cut(make_part((0, 0), [[5, 5]]), np.zeros(2), np.full(2, 9)) is None


def test_a_zone_with_most_of_the_width_is_cut_through_its_middle():
    assert cut_through_zone(*between([(0, 90), (10, 80), (111, 20), (120, 0)])) == (0, 60)


def test_only_what_lies_in_the_part_counts_as_width():
    part, known = between([(0, 90), (10, 80), (111, 20), (120, 0)], lower=(40, -FAR))
    assert cut_through_zone(make_part(part.lower, [[110, 79], [119, 19]]), known) == (0, 75)


def test_even_or_narrow_zones_stay_whole():
    assert cut_through_zone(*between([(0, 90), (40, 60), (80, 30), (120, 0)])) is None
    assert cut_through_zone(*between([(0, 90), (12, 0)])) is None


@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.parametrize("seed", range(5))
def test_a_lower_half_has_all_below_the_border_and_up_to_three_objectives_no_spare_zone(
    count, seed
):
    rng, corners = np.random.default_rng(seed), np.full((1, count), 7)
    for point in rng.multinomial(3 * count, [1 / count] * count, 12):
        corners = cut(corners, point)
    grid = np.array(list(product(range(-1, 8), repeat=count)))
    for k, value in product(range(count), range(-1, 9)):
        half = corners_of(lowered(make_part((-FAR,) * count, corners), k, value))
        assert (within(grid, half) == (within(grid, corners) & (grid[:, k] <= value))).all()
        assert count > 3 or (half[:, None] <= half).all(axis=2).sum() == len(half)


@pytest.mark.parametrize(
    ("objectives", "workers", "fewest"),
    [(2, 2, 32), (3, 8, 16), (9, 2, 8), (2, 16, 16), (2, 64, 8)],
)
def test_more_objectives_or_workers_need_fewer_points_for_the_first_cut(
    objectives, workers, fewest
):
    assert Supply(workers, 1, 1, fewest, 1).allows_a_cut(objectives)
    assert not Supply(workers, 1, 1, fewest - 1, 1).allows_a_cut(objectives)
