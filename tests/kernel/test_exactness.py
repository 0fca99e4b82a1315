import numpy as np
import pytest

from moipactor.solvers.auto import open_solver
from moipactor.solvers.kernel import dense, prepare
from moipactor.solvers.strategies import sweeps, sweeps_reach
from moipactor.terms.parts import corners_of
from moipactor.terms.requests import Explore, Optimise
from moipactor.terms.space import FAR, Box
from tests.general.checks import check_front, everything, whole_front
from tests.general.models import FAMILIES, disguised, extended
from tests.kernel.trials import Kernel, knapsack, trial
from tests.oracle import KINDS, Model, random_model
from tests.simulator import Faults, make_setup, simulate


@pytest.fixture
def pausing(monkeypatch):
    """With no time allowed, a request then takes a few nodes."""
    monkeypatch.setattr(dense, "_WORK_BETWEEN_CHECKS", 2000)


@pytest.mark.parametrize("kind", KINDS)
def test_random_models_match_brute_force(kind):
    for seed in range(25):
        trial(random_model(seed, kind=kind), seed)


@pytest.mark.parametrize("family", ["largest", "unbounded-integers", "continuous-slacks"])
def test_awkward_models_match_brute_force(family):
    for seed in range(10):
        model = FAMILIES[family](seed)
        check_front(Kernel(model.form()), model)


@pytest.mark.parametrize("family", ["big-m", "far-from-zero", "far-and-unbounded", "wide-columns"])
def test_extreme_models_match_brute_force_with_scip_behind(family):
    for seed in range(10):
        model = FAMILIES[family](seed)
        check_front(open_solver(model.form(), "auto", 1, print), model, seconds=0.05)


@pytest.mark.parametrize("objectives", [1, 7, 10])
def test_any_number_of_objectives(objectives):
    for seed in range(4):
        model = random_model(seed, objectives, grid=200)
        check_front(Kernel(model.form()), model)


@pytest.mark.parametrize(("items", "objectives"), [(40, 2), (24, 3), (18, 4)])
def test_larger_knapsacks_match_dynamic_programming(items, objectives):
    model, front = knapsack(items, items, objectives)
    points = whole_front(Kernel(model.form()), objectives)
    assert sorted(point.values for point in points) == sorted(front)


def test_full_buffers_lose_no_point(monkeypatch):
    monkeypatch.setattr(prepare, "POINTS_IN_A_TREE", 8)
    monkeypatch.setattr(prepare, "ZONES_IN_A_TREE", 16)
    monkeypatch.setattr(sweeps, "_FIRST_CAPACITY", 8)
    for seed in range(40):
        model = random_model(seed, grid=1000)
        check_front(Kernel(model.form()), model)


def test_a_flat_front_larger_than_the_buffer(monkeypatch):
    monkeypatch.setattr(prepare, "POINTS_IN_A_TREE", 8)
    side, zeros = np.array([12.0]), np.zeros(3, int)
    model = Model(np.eye(3, dtype=int), np.ones((1, 3), int), side, side, zeros, zeros + 12)
    assert len(model.front()) == 91
    check_front(Kernel(model.form()), model)


@pytest.mark.usefixtures("pausing")
def test_easing_a_running_tree_loses_no_point(monkeypatch):
    monkeypatch.setattr(sweeps_reach, "_SHORT_TREE", 100)
    monkeypatch.setattr(sweeps_reach, "_PATIENCE", 2)
    monkeypatch.setattr(sweeps_reach, "_FIRST_ALLOWANCE", 1e3)
    for seed in range(30):
        model = random_model(seed, grid=1000)
        check_front(Kernel(model.form()), model)


@pytest.mark.usefixtures("pausing")
@pytest.mark.parametrize("damage", [1e-6, 0.3, np.nan, np.inf])
def test_a_damaged_tableau_costs_time_but_no_point(damage):
    for seed in range(12):
        model, rng = random_model(seed, objectives=3, grid=300), np.random.default_rng(seed)
        if not model.front():
            continue
        solver, part, found = Kernel(model.form()), everything(3), set()
        while len(corners_of(part)):
            root = solver.trees.search.tree.root
            entries = rng.integers(root.rows * root.stride, size=3)
            with np.errstate(invalid="ignore"):
                root.table[entries] += damage * rng.normal(size=3)
            explored = solver.explore(Explore(part, (), (0, 0, 0), 0.0))
            part, found = explored.rest, found | {point.values for point in explored.points}
        assert found == model.front()


def test_a_continuous_column_does_not_loosen_a_row_of_large_weights():
    for seed in range(20):
        rng, count = np.random.default_rng(seed), 9
        weights, costs = 10**7 - rng.integers(0, 12, count), -rng.integers(1, 50, (3, count))
        side, zeros = np.array([weights[:4].sum()], float), np.zeros(count, int)
        model = Model(costs, weights[None], side - np.inf, side, zeros, zeros + 1)
        rows, upper, integer = [[*weights, 1]], [*zeros + 1, 5], [*zeros + 1, 0]
        form = extended(model, rows, side - np.inf, side + 0.5, [*zeros, 0], upper, integer)
        check_front(Kernel(form), disguised(model, form))


@pytest.mark.parametrize("damage", [np.inf, -np.inf])
def test_an_overflowing_multiplier_proves_nothing(damage):
    model, _ = knapsack(0, 8, 2)
    solver = Kernel(model.form())
    whole_front(solver, 2)
    trees, goal = solver.trees, solver.trees.goal
    goal.weights[:2] = damage, 1
    assert trees.relax_box([*goal.least[:2]], [*goal.greatest[:2]]) < 1e300
    assert (trees.search.tree.certificate.plane[:2] == 0).all()


def test_resolution_matches_every_point_with_fewer():
    model, front = knapsack(1, 22, 3)
    steps = (60, 0, 90)
    explored = Kernel(model.form()).explore(Explore(everything(3), (), steps, 60.0))
    kept = np.array([point.values for point in explored.points])
    assert not explored.rest.corners
    assert set(map(tuple, kept.tolist())) < front
    assert all((kept <= np.add(point, steps)).all(axis=1).any() for point in front)


class Impatient(Kernel):
    def explore(self, request):
        return super().explore(Explore(request.part, request.known, request.resolution, 0.0))


@pytest.mark.usefixtures("pausing")
@pytest.mark.parametrize("workers", [2, 7, 24])
def test_parts_may_change_under_a_paused_tree(workers):
    model, front = knapsack(5, 22, 3)
    faults = Faults(
        solve_delay=1, report_delay=1, tell_delay=2, tell_lost=0.1, actor_lost=0.01, downtime=1
    )
    for seed in range(3):
        setup, form = make_setup(3, workers), model.form()
        run = simulate("zones", setup, lambda _, f=form: Impatient(f), seed=seed, faults=faults)
        assert set(run.points) == front
        assert len(run.solves) > 1


def test_a_request_without_stages_asks_for_any_solution():
    model, _ = knapsack(0, 8, 2)
    point = Kernel(model.form()).optimise(Optimise(Box((-FAR,) * 2, (-1, -1)), ())).point
    assert list(point.values) in model.vectors().tolist()
