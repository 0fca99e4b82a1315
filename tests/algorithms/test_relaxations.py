import numpy as np
import pytest

from moipactor.algorithms.position import no_peak
from moipactor.algorithms.relaxations import BLOCK, Relaxations
from moipactor.terms.space import FAR


def test_an_answer_holds_between_its_point_and_its_bounds():
    cache = Relaxations(2)
    cache.add((FAR, 10), (3, 7))
    cache.add((FAR, 2), no_peak(2))
    assert [cache.find(upper) for upper in [(FAR, 10), (3, 7)]] == [(3, 7), (3, 7)]
    assert [cache.find(upper) for upper in [(FAR, 11), (FAR, 6), (2, 10)]] == [None] * 3
    assert cache.find((5, -4)) == no_peak(2)


def test_equal_answers_can_be_regrouped():
    cache = Relaxations(2)
    for _ in range(5 * BLOCK):
        cache.add((4, 4), (4, 4))
    assert (cache.find((4, 4)), cache.find((4, 3))) == ((4, 4), None)


@pytest.mark.parametrize(("objectives", "size", "span"), [(2, 900, 400), (4, 20_000, 120)])
def test_the_index_agrees_with_a_scan(objectives, size, span):
    rng = np.random.default_rng(size)
    peaks = rng.integers(-span, span, (size, objectives))
    uppers = peaks + rng.integers(0, 40, peaks.shape)
    cache, hits = Relaxations(objectives), []
    for count, (upper, peak) in enumerate(zip(uppers.tolist(), peaks.tolist(), strict=True), 1):
        cache.add(tuple(upper), tuple(peak))
        if count % (size // 300) == 0:
            query = rng.integers(-span, span, objectives)
            holding = ((peaks[:count] <= query) & (query <= uppers[:count])).all(axis=1)
            answers = set(map(tuple, peaks[:count][holding].tolist())) or {None}
            hits.append(cache.find(tuple(query.tolist())))
            assert hits[-1] in answers
    assert 30 < hits.count(None) < 270
