"""Where a part is cut in two, worked out by hand."""

import numpy as np

from moipactor.algorithms.halving import median_cut
from moipactor.terms.parts import make_part


def test_the_median_cut_crosses_the_objective_in_which_corners_lie_widest():
    part = make_part((0, 0, 0), [[50, 10, 7], [51, 30, 6], [52, 60, 5], [53, 90, 4]])
    assert median_cut(part, np.zeros(3), np.full(3, 100)) == (1, 30)


def test_a_lone_corner_has_no_median_cut():
    assert median_cut(make_part((0, 0), [[5, 5]]), np.zeros(2), np.full(2, 9)) is None
