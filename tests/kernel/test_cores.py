import numpy as np
import pytest

from moipactor.model.form import pack_solution
from moipactor.solvers.cores import sparse
from moipactor.solvers.cores.shrinking import Duals, Shrinker
from moipactor.solvers.kernel import dense, prepare
from moipactor.solvers.kernel.core import core_of
from moipactor.solvers.kernel.jit.library import load_library
from moipactor.solvers.strategies import sweeps_reach
from moipactor.terms.space import Point
from tests.general.checks import check_front, whole_front
from tests.general.models import FAMILIES
from tests.kernel.structured import planning_model
from tests.kernel.trials import Cores, Kernel, knapsack, leaves_up_to, trial_on_cores
from tests.oracle import KINDS, Model, non_dominated, random_model


def solutions_of(core):
    matrix = np.zeros((len(core.row_lower), len(core.lower)))
    matrix[core.row_index, core.column_index] = core.coefficient
    if not len(core.lower):
        return np.zeros((int((core.row_lower <= 0).all() and (core.row_upper >= 0).all()), 0))
    limits = core.row_lower, core.row_upper, core.lower, core.upper
    return Model(core.costs, matrix, *limits).solutions().astype(float)


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_presolving_under_any_duals_keeps_the_sought_front(first):
    removed = 0
    for seed in range(first, first + 100):
        model, rng = planning_model(seed), np.random.default_rng(seed)
        core, vectors = core_of(model.form()), model.vectors()
        multipliers = rng.normal(size=len(core.row_lower)) * rng.integers(0, 2, len(core.row_lower))
        duals = Duals(rng.integers(0, 4, len(core.costs)) * 1.0, multipliers * rng.integers(0, 9))
        reach = np.quantile(vectors @ duals.plane, rng.random() ** 3, method="lower")
        ceiling = np.quantile(vectors, 1 - rng.random() ** 3, axis=0, method="lower") * 1.0

        def sought(ys, plane=duals.plane, reach=reach, ceiling=ceiling):
            return non_dominated(ys[(ys @ plane <= reach) & (ys <= ceiling).all(axis=1)])

        shrinker = Shrinker(core, load_library("presolve"))
        shrunk = shrinker.shrink((core.lower, core.upper), duals, reach, ceiling)
        if shrunk is None:
            assert not sought(vectors)
            continue
        small = solutions_of(shrunk.core)
        values = small @ shrunk.core.costs.T + shrunk.core.constants
        assert sought(values) == sought(vectors)
        assert all(map(model.gives, shrunk.restored(small[:50]), values))
        removed += len(shrunk.substitutions[0])
    assert removed > 30


def test_a_prerequisite_merges_with_the_one_choice_that_needs_it():
    rows, zeros = np.array([[1, -1, 0], [0, 1, -1]]), np.zeros(3)
    sides = np.full(2, -np.inf), np.zeros(2)
    core = core_of(Model(np.array([[0, 4, 3], [-9, 0, 0]]), rows, *sides, zeros, zeros + 1).form())
    shrinker, duals = Shrinker(core, load_library("presolve")), Duals(np.zeros(2), np.zeros(2))
    shrunk = shrinker.shrink((core.lower, core.upper), duals, np.inf, np.full(2, 99.0))
    assert (shrunk.core.costs.tolist(), len(shrunk.rows)) == ([[7], [-9]], 0)
    assert shrunk.restored(np.ones((1, 1))).tolist() == [[1, 1, 1]]


def test_crossed_bounds_leave_no_core():
    core = core_of(planning_model(0).form())
    duals = Duals(np.zeros(len(core.costs)), np.zeros(len(core.row_lower)))
    shrinker, ceiling = Shrinker(core, load_library("presolve")), np.full(len(core.costs), 1e6)
    for column in np.eye(len(core.lower), dtype=bool):
        crossed = np.where(column, core.upper, core.lower), np.where(column, core.lower, core.upper)
        assert shrinker.shrink(crossed, duals, np.inf, ceiling) is None


@pytest.mark.parametrize("seed", [388, 393])
def test_a_split_just_outside_the_bounds_yields_no_false_solution(seed):
    trial_on_cores(random_model(seed, grid=400), seed)


@pytest.mark.parametrize("kind", KINDS)
def test_random_models_match_brute_force(kind):
    for seed in range(1, 9):
        trial_on_cores(random_model(seed, kind=kind, grid=400), seed)


def test_planning_models_match_brute_force():
    for seed in range(60):
        trial_on_cores(planning_model(seed), seed)


@pytest.mark.parametrize("family", ["largest", "unbounded-integers", "continuous-slacks"])
def test_awkward_models_match_brute_force(family):
    for seed in range(6):
        model = FAMILIES[family](seed)
        check_front(Cores(model.form()), model)


def test_a_larger_knapsack_matches_dynamic_programming():
    model, front = knapsack(3, 30, 2)
    with leaves_up_to(30):
        assert {point.values for point in whole_front(Cores(model.form()), 2)} == front


@pytest.mark.parametrize("damage", [1e-6, 0.5, np.nan])
def test_wrong_duals_cost_time_but_no_point(monkeypatch, damage):
    solve, rng = sparse.Relaxation.solve, np.random.default_rng(0)

    def damaged(relaxation, job):
        relaxed = solve(relaxation, job)
        if rng.random() < 0.5:
            relaxed.duals[:] += damage * rng.normal(size=len(relaxed.duals))
        return relaxed

    monkeypatch.setattr(sparse.Relaxation, "solve", damaged)
    for seed in range(12):
        trial_on_cores(planning_model(seed), seed)


def test_full_buffers_and_eased_levels_lose_no_point(monkeypatch):
    monkeypatch.setattr(prepare, "POINTS_IN_A_TREE", 8)
    monkeypatch.setattr(prepare, "ZONES_IN_A_TREE", 16)
    monkeypatch.setattr(dense, "_WORK_BETWEEN_CHECKS", 2000)
    monkeypatch.setattr(sweeps_reach, "_SHORT_TREE", 1e5)
    monkeypatch.setattr(sweeps_reach, "_FIRST_ALLOWANCE", 1e3)
    for seed in range(12):
        model = random_model(seed, objectives=3, grid=300)
        with leaves_up_to(25):
            check_front(Cores(model.form()), model)


@pytest.mark.parametrize("kernel", [Kernel, Cores])
def test_stored_solutions_are_given_out_only_once_proven(kernel):
    for seed in range(20):
        model = random_model(seed, grid=500)
        solver, some = kernel(model.form()), model.solutions()[::3]
        vectors = map(tuple, (some @ model.costs.T).tolist())
        solver.stores.solutions.add(map(Point, vectors, map(pack_solution, some * 1.0)))
        check_front(solver, model)


def test_a_tall_model_reserves_memory_for_its_tableau_alone():
    rng, zeros = np.random.default_rng(0), np.zeros(8, int)
    rows = rng.integers(1, 30, (9000, 8))
    sides = np.full(9000, -np.inf), rows.sum(axis=1) - 20.0
    model = Model(rng.integers(-9, 9, (2, 8)), rows, *sides, zeros, zeros + 1)
    solver = Kernel(model.form())
    check_front(solver, model)
    assert solver.trees.search.tree.root.table.nbytes < 300e6
