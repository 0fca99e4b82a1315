"""Solutions made from the differences between others."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

from moipactor.model.form import pack_solution, unpack_solution
from moipactor.solvers.interface import UnprovenError
from moipactor.solvers.kernel import recombiner
from moipactor.solvers.kernel.core import core_of
from moipactor.solvers.kernel.jit.library import load_library
from moipactor.solvers.kernel.jit.native import view
from moipactor.solvers.kernel.prepare import make_goal
from moipactor.solvers.kernel.recombiner import Recombiner
from moipactor.terms.space import Point
from tests.general.checks import check_front
from tests.kernel.structured import planning_model, release_model
from tests.kernel.trials import Cores, leaves_up_to, recombining, shared_trial
from tests.oracle import Model, non_dominated

ANYWHERE = 1e9

# Each of three wishes needs a task of its own. The columns are the tasks, and then the wishes.
WISHES = Model(
    np.array([[1, 2, 4, 0, 0, 0], [0, 0, 0, -10, -20, -40]]),
    np.hstack([-np.eye(3, dtype=int), np.eye(3, dtype=int)]),
    np.full(3, -np.inf),
    np.zeros(3),
    np.zeros(6, int),
    np.ones(6, int),
)
NONE_AND_ALL = [[0] * 6, [1] * 6]


def unchecked(solutions, vectors):
    return [Point(tuple(y), pack_solution(x)) for x, y in zip(solutions, vectors, strict=True)]


def made_from(model, solutions, corner=ANYWHERE, level=ANYWHERE, core=None):
    core, code, count = core or core_of(model.form()), load_library("tree"), len(model.costs)
    goal = make_goal(core)
    view(goal.weights)[:count] = 1
    code.set_goal(goal, level, np.full(count, ANYWHERE))
    maker = Recombiner(core, goal, code, unchecked)
    maker.seek(np.zeros((1, count)) + corner)
    maker.take([Point(tuple(model.costs @ x), pack_solution(x * 1.0)) for x in np.array(solutions)])
    made = maker.make(1e8)
    assert all(model.gives(unpack_solution(p.solution, len(model.lower)), p.values) for p in made)
    return {point.values for point in made}


def test_two_solutions_give_every_mixture_of_their_independent_choices():
    assert made_from(WISHES, NONE_AND_ALL) == {(cost, -10 * cost) for cost in range(1, 7)}


def test_only_what_is_sought_is_made():
    assert made_from(WISHES, NONE_AND_ALL, corner=(2, 0)) == {(1, -10), (2, -20)}
    assert made_from(WISHES, NONE_AND_ALL, level=-45) == {(5, -50), (6, -60)}


def test_no_change_touches_a_row_that_is_not_exact():
    core = replace(core_of(WISHES.form()), exact=np.array([False, False, True]))
    assert made_from(WISHES, NONE_AND_ALL, core=core) == {(3, -30), (4, -40)}


def test_what_is_made_must_pass_the_check_on_the_whole_model():
    trees = Cores(WISHES.form()).trees
    view(trees.goal.weights)[:2] = 1
    trees.code.set_goal(trees.goal, ANYWHERE, np.full(2, ANYWHERE))
    trees.recombiner.seek(np.full((1, 2), ANYWHERE))
    broken = np.array([[0, 0, 0, 1, 0, 0], [0, 1, 1, 1, 1, 1]], float)  # a wish without its task
    trees.recombiner.take(unchecked(broken, broken @ WISHES.costs.T))
    with pytest.raises(UnprovenError, match="whole model"):
        trees.recombiner.make(1e8)


@pytest.mark.parametrize(("changes", "places"), [(4096, 4096), (3, 4096), (4096, 4)])
def test_what_is_made_is_feasible_and_new_however_little_room_there_is(changes, places):
    count = 0
    with patch.multiple(recombiner, _MOST_CHANGES=changes, POINTS_IN_A_TREE=places):
        for seed in range(60):
            model, rng = (
                (planning_model, release_model)[seed % 2](seed),
                np.random.default_rng(seed),
            )
            given = rng.choice(model.solutions(), 8)
            made, known = made_from(model, given), set(map(tuple, given @ model.costs.T))
            assert not made & known
            assert all(y in non_dominated([y, *known]) for y in made)
            count += len(made)
    assert count > 60


def test_sweeps_that_count_made_solutions_as_found_match_brute_force():
    made, make = [], Recombiner.make

    def counted(self, work):
        made.extend(points := make(self, work))
        return points

    with patch.object(Recombiner, "make", counted):
        for seed in range(12):
            model = release_model(seed)
            with leaves_up_to(40), recombining():
                check_front(Cores(model.form()), model)
        alone = len(made)
        for seed in range(1, 24, 4):
            shared_trial(release_model(seed), seed)
    assert 0 < alone < len(made)
