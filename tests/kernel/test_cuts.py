import numpy as np
import pytest

from moipactor.solvers.cores.cuts import Separator
from moipactor.solvers.kernel.core import core_of
from moipactor.solvers.kernel.jit.library import load_library
from tests.kernel.structured import planning_model
from tests.kernel.trials import check_cuts
from tests.oracle import KINDS, Model, random_model


def cuts_of(rows, sides, x):
    """Return the cuts of a binary model, each as its coefficients followed by its side."""
    zeros, sides = np.zeros(len(x)), np.array(sides, float)
    model = Model(
        np.ones((1, len(x)), int), np.array(rows), sides - np.inf, sides, zeros, zeros + 1
    )
    cuts = Separator(core_of(model.form()), load_library("presolve")).broken_by(np.array(x), 99)
    matrix = np.zeros((len(cuts), len(x)))
    matrix[np.repeat(np.arange(len(cuts)), np.diff(cuts.start)), cuts.column] = cuts.value
    return [(row / np.gcd.reduce(row)).tolist() for row in np.c_[matrix, cuts.upper].astype(int)]


def test_a_cover_is_lifted():
    assert [1, 1, 1, 2, 2] in cuts_of([[5, 5, 5, 11]], [13], [0.9, 0.9, 0.8, 0.0])


def test_a_shared_switch_gives_a_bound_for_each_column():
    assert [1, 0, 0, -1, 0] in cuts_of([[1, 1, 1, -3]], [0], [1.0, 0.0, 0.0, 1 / 3])


def test_pairs_that_exclude_each_other_give_a_clique():
    assert cuts_of([[1, 1, 0], [0, 1, 1], [1, 0, 1]], [1, 1, 1], [0.5] * 3) == [[1, 1, 1, 1]]


def test_no_cut_loses_a_solution_of_a_planning_model():
    assert sum(check_cuts(planning_model(seed), seed) for seed in range(120)) > 1000


@pytest.mark.parametrize("kind", KINDS)
def test_no_cut_loses_a_solution_of_a_random_model(kind):
    assert sum(check_cuts(random_model(seed, kind=kind), seed) for seed in range(30)) > 20
