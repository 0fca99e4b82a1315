"""Runs with continuous columns, of which the first release left the checkpoints in `data/`."""

import numpy as np

from moipactor.model.problem import Problem

_SIZES = np.array([1, 1, 1, 1e5, 1e5])

RUNS = {
    # Today its continuous columns are scaled, and its cap is not counted in steps.
    "resolution": (
        Problem(
            np.array([[4, 7, 0, 1.5, 2.5], [-1, -2, -3, -2, -1]]) / _SIZES,
            rows=np.array([[-9, 0, 0, 2, 1], [0, -8, 3, 1, 2]]) / _SIZES,
            row_upper=[1, 2],
            upper=[3, 3, 2, np.inf, np.inf],
            integer=[1, 1, 1, 0, 0],
        ),
        {"resolution": {"f1": 0.7, "f2": 0.7}, "bound": ["f1<=40"]},
    ),
    # The first release kept the slack of an unrounded row, which today is folded away.
    "slack": (
        Problem(
            [[3, 5, 8, 13, 0], [-4, -6, -11, -15, 0]],
            rows=[[np.pi, np.e, 2**0.5, 5**0.5, 1]],
            row_lower=19,
            row_upper=19,
            upper=[3, 3, 3, 3, np.inf],
            integer=[1, 1, 1, 1, 0],
        ),
        {},
    ),
}
