import pytest

from moipactor import algorithms
from moipactor.errors import InputError
from tests.simulator import make_setup


@pytest.mark.parametrize(
    ("algorithm", "objectives", "permutations", "words"),
    [
        ("vsplit", 2, [], "exactly three objectives, and this model has 2; zones"),
        ("vsplit", 4, [], "exactly three objectives, and this model has 4; zones"),
        ("kppm", 7, [], "at most 6 objectives.* has 7; zones"),
        ("aira", 2, [(0, 1), (1, 0)], "one permutation, not 2"),
        ("aira", 3, [(0, 1)], "permutation 1,2 must hold each of the numbers 1 to 3"),
        ("spread", 3, [(0, 1, 2), (0, 0, 1)], "permutation 1,1,2 must"),
        ("spread", 3, [(-1, 0, 1)], "permutation 0,1,2 must"),
        ("cluster", 2, [(1, 0), (1, 0)], "permutation 2,1 is given twice"),
    ],
)
def test_a_bad_setup_is_refused(algorithm, objectives, permutations, words):
    with pytest.raises(InputError, match=words):
        algorithms.load(algorithm).director(
            make_setup(objectives, 2, None, None, permutations), None
        )


@pytest.mark.parametrize("algorithm", ["spread", "cluster"])
def test_many_objectives_are_no_reason_to_list_every_permutation(algorithm):
    director = algorithms.load(algorithm).director(make_setup(30, 2), None)
    assert len({director.assign(actor).position.order for actor in range(5)}) == 5
