"""The zone search, on a solver that looks its answers up in a list."""

import numpy as np
import pytest

from moipactor.solvers.stores import EmptyRegion
from moipactor.solvers.strategies.frontier import Frontier
from moipactor.terms.parts import corners_of, make_part
from moipactor.terms.requests import Explore
from moipactor.terms.space import FAR, Point
from tests.general.checks import everything, whole_front
from tests.general.lookup import Lookup
from tests.oracle import non_dominated, random_model

COSTS = pytest.mark.parametrize("cost", [0.0, 1.0], ids=["cheap solves", "costly solves"])


def sphere(objectives, points, scales=1):
    """Return mutually non-dominated vectors."""
    directions = np.random.default_rng(0).random((points, objectives))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return np.array(sorted(non_dominated((10_000 * (1 - directions)).astype(int) * scales)))


@COSTS
@pytest.mark.parametrize("seconds", [0.0, 60.0])
@pytest.mark.parametrize("seed", range(24))
def test_finds_each_point_once(seed, seconds, cost):
    model = random_model(seed, objectives=1 + seed % 5, grid=300)
    explorer = Lookup(model.vectors(), cost).search()
    points = whole_front(explorer, len(model.costs), seconds)
    assert sorted(point.values for point in points) == sorted(model.front())


@COSTS
@pytest.mark.parametrize("seed", range(48))
def test_every_wanted_point_is_accounted_for_after_each_call(seed, cost):
    rng = np.random.default_rng(seed)
    count = 2 + seed % 3
    vectors = rng.integers(0, 30, (400, count))
    vectors = vectors[vectors.sum(axis=1) > 14 * count]
    front = np.array(sorted(non_dominated(vectors)))
    corners = np.where(rng.random((4, count)) < 0.3, FAR, rng.integers(10, 30, (4, count)))
    lower = np.where(rng.random(count) < 0.5, -FAR, rng.integers(0, 12, count))
    resolution = tuple((rng.integers(0, 4, count) * (seed % 2)).tolist())
    wanted = [z for z in front if (z >= lower).all() and (z <= corners).all(axis=1).any()]
    known = tuple(map(tuple, front[::5].tolist()))
    part, have = make_part(tuple(lower.tolist()), np.vstack([corners, corners - 1])), list(known)
    solver = Lookup(vectors, cost)
    kept = solver.search()
    while len(corners_of(part)):
        request = Explore(part, known, resolution, 0.0)
        explorer = kept if seed % 4 < 2 or rng.random() < 0.8 else solver.search()
        explored = explorer.explore(request)
        part, known = explored.rest, ()
        have += [point.values for point in explored.points]
        for z in wanted:
            is_open = (z <= corners_of(part)).all(axis=1).any()
            assert is_open or (z >= np.array(have) - resolution).all(axis=1).any()
    assert len(set(have)) == len(have)
    assert set(have) <= non_dominated(vectors)


@pytest.mark.parametrize("scales", [(1, 1), (1, 10**6), (10**6, 1), (1, 1000, 1)])
def test_an_early_stop_has_points_in_every_quarter_of_each_objective(scales):
    count = len(scales)
    vectors = sphere(count, 1000, scales)
    explorer, part, found = Lookup(vectors).search(), everything(count), []
    while len(found) < 25:
        explored = explorer.explore(Explore(part, (), (0,) * count, 0.0))
        part = explored.rest
        found += [point.values for point in explored.points]
    for values, column in zip(np.transpose(found), vectors.T, strict=True):
        assert np.histogram(values, np.quantile(column, [0, 0.25, 0.5, 0.75, 1]))[0].all()


@pytest.mark.parametrize(("objectives", "solves_per_point"), [(2, 1.15), (3, 2.2)])
def test_ties_cost_no_solve_where_there_are_none(objectives, solves_per_point):
    vectors = sphere(objectives, 200)
    solver = Lookup(vectors)
    assert len(whole_front(solver.search(), objectives)) == len(vectors)
    survey = 2 * 32
    assert solver.proofs <= survey + solves_per_point * len(vectors)


def test_good_guesses_spare_most_proofs():
    vectors = sphere(2, 400)
    solver = Lookup(vectors, seconds=1.0, guessed_share=0.95)
    assert len(whole_front(solver.search(), 2)) == len(vectors)
    assert solver.proofs < len(vectors) / 3


@pytest.mark.parametrize("elsewhere", [[], [(2, 90)]], ids=["last zone", "others left"])
def test_a_candidate_is_proven_when_a_cut_elsewhere_finds_its_last_zone_empty(elsewhere):
    empty = EmptyRegion(2)
    frontier = Frontier(make_part((-FAR, -FAR), [(FAR, 50), *elsewhere]), (0, 0), empty)
    frontier.adopt(point := Point((7, 10), b""))
    frontier.close(np.array([(FAR, 9)]))
    empty.add_box((FAR, 9)), empty.add_box((6, 50))
    frontier.leave_out((7, 20))
    assert (frontier.proven, frontier.rest) == ([point], make_part(frontier.lower, elsewhere))
