"""Where a part is cut in two, worked out by hand."""

import numpy as np

from moipactor.algorithms.halving import cut_through_zone, median_cut
from moipactor.terms.parts import make_part
from moipactor.terms.space import FAR


def between(known, lower=(-FAR, -FAR)):
    """Return the zones between neighbouring points, which are in the order of the first value."""
    known = np.array(known)
    return make_part(lower, np.c_[known[1:, 0], known[:-1, 1]] - 1), known


def test_the_median_cut_crosses_the_objective_in_which_corners_lie_widest():
    part = make_part((0, 0, 0), [[50, 10, 7], [51, 30, 6], [52, 60, 5], [53, 90, 4]])
    assert median_cut(part, np.zeros(3), np.full(3, 100)) == (1, 30)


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
