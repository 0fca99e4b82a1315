"""The worked examples of Pettersson and Ozlen (2020). Objectives count from 1, as they do there."""

from itertools import islice
from math import factorial

import pytest

from moipactor.algorithms.cluster import cluster_permutations
from moipactor.algorithms.position import Level, Position, adopt, no_peak, start, with_value
from moipactor.algorithms.recursion import Recurse, Recursion
from moipactor.algorithms.spread import spread_permutations
from moipactor.terms.requests import Optimum
from moipactor.terms.space import FAR, Point
from tests.simulator import BruteForce, make_setup

VECTORS = [(50, 24, 44), (46, 41, 41), (37, 46, 37), (37, 44, 42), (32, 39, 54)]
S1, S2 = (5, 1, 4, 2, 3), (1, 4, 5, 2, 3)


def from_zero(permutation):
    return tuple(objective - 1 for objective in permutation)


@pytest.mark.parametrize(
    ("permutation", "free", "bounds", "answer"),
    [
        ((1, 2, 3), 2, (52,), {(50, 24, 44), (46, 41, 41), (37, 44, 42)}),
        ((1, 2, 3), 1, (48, 43), {(37, 44, 42)}),
        ((2, 1, 3), 1, (48, 43), {(46, 41, 41)}),
        ((1, 3, 2), 1, (51, 50), {(37, 46, 37)}),
    ],
)
def test_appendix_example(permutation, free, bounds, answer):
    order, upper = from_zero(permutation), (FAR,) * 3
    for objective, bound in zip(order[free:], bounds, strict=True):
        upper = with_value(upper, objective, bound)
    setup = make_setup(3, 1)
    searcher = Recursion(setup, Recurse(start(order, free, setup.lower, upper)))

    found, step = set(), searcher.step(None)
    while step.request:
        step = searcher.step(BruteForce(VECTORS).optimise(step.request))
        found |= {report.note.point.values for report in step.reports if report.note.point}
    assert found == answer


def solving(permutation, bounds, inner_peak=(9, 9, 9, 9, 9)):
    """Return the position of an actor on OIP(2, bounds), given the maxima behind inner bounds."""
    order, upper, levels = from_zero(permutation), (FAR,) * 5, []
    for objective, bound in zip(reversed(order), reversed(bounds), strict=False):
        upper = with_value(upper, objective, bound)
        levels.append(Level(upper, with_value(inner_peak, objective, bound + 1)))
    return Position(order, 5, (-FAR,) * 5, tuple(levels))


def test_first_sharing_example():
    """The last bounds differ, so j = 0, and only the lower of them passes."""
    p1, p2 = solving(S1, (13, 15, 18)), solving(S2, (8, 15, 14))
    outermost = Position(p2.order, p2.free, p2.lower, p2.levels[:1])
    after, taken = adopt(p1, outermost)
    assert taken == 1
    assert after.levels[-1].upper == solving(S1, (13, 15, 14)).levels[-1].upper
    assert adopt(p2, p1) == (p2, 0)


def test_second_sharing_example():
    """The last two bounds agree, so j = 2, and each takes the other's third."""
    p1, p2 = solving(S1, (13, 15, 14)), solving(S2, (8, 15, 14))
    for own, peer in [(p1, p2), (p2, p1)]:
        after, taken = adopt(own, peer)
        assert taken == 1
        assert after.levels[-1].upper == (FAR, 15, 14, 13, 8)


def test_both_sharing_examples_reach_the_solver():
    searcher = Recursion(make_setup(5, 2), Recurse(solving(S2, (8, 15, 18))))
    assert searcher.step(None).request.box.upper == (FAR, 15, 18, FAR, 8)
    searcher.hear(solving(S1, (13, 15, 14)))
    step = searcher.step(Optimum(Point((1, 1, 1, 20, 1), b""), 5))
    assert step.request.box.upper == (FAR, 15, 14, 13, 8)
    assert step.reports[0].tally.bounds_adopted == 2


def test_inner_bounds_go_when_a_new_outer_bound_excludes_their_points():
    """The first example holds only while no point behind 13 and 15 has a third value over 14."""
    p1 = solving(S1, (13, 15, 18), inner_peak=(9, 9, 17, 9, 9))
    peer = Position(from_zero(S2), 5, p1.lower, (Level((FAR, FAR, 14, FAR, FAR), no_peak(5)),))
    assert [level.upper for level in adopt(p1, peer)[0].levels] == [(FAR, FAR, 14, FAR, FAR)]


@pytest.mark.parametrize(
    ("choose", "first_six"),
    [
        (cluster_permutations, "12345 21345 13245 31245 23145 32145"),
        (spread_permutations, "12345 23451 34512 45123 51234 23415"),
    ],
)
def test_permutations_are_chosen_as_in_the_paper(choose, first_six):
    assert list(islice(choose(5), 6)) == [from_zero(map(int, word)) for word in first_six.split()]
    for count in range(1, 6):
        orders = list(choose(count))
        assert len(set(orders)) == len(orders) == factorial(count)
        assert all(sorted(order) == list(range(count)) for order in orders)
