"""Filters for sets of objective vectors."""

import numpy as np
import pytest

from moipactor.model.sifting import undominated
from tests.oracle import non_dominated


@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.parametrize("rows", [2, 40, 256, 257])
def test_each_non_dominated_vector_is_kept_once(rows, count):
    vectors = np.random.default_rng(rows).integers(0, 5, (rows, count))
    vectors[:, -1] = vectors[:, -1] // 2 - vectors[:, :-1].sum(axis=1)
    kept = vectors[undominated(vectors)]
    assert sorted(map(tuple, kept.tolist())) == sorted(non_dominated(vectors))
