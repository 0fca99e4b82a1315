"""The back ends against brute force. `benchmarks/general_campaign.py` runs many more seeds."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from moipactor.solvers.backends.interface import Effort
from moipactor.solvers.general import GeneralSolver
from moipactor.solvers.general.digits import BASE, digits_of
from moipactor.solvers.general.program import Program
from moipactor.solvers.general.queries import Query
from moipactor.solvers.interface import UnprovenError
from moipactor.terms.requests import Optimise
from moipactor.terms.space import FAR, Box
from tests.general.checks import check_front, check_requests, whole_front
from tests.general.models import FAMILIES, wide_columns
from tests.general.trials import trial
from tests.oracle import Model, random_model


@pytest.mark.parametrize("seed", [0, 1, 2, 6, 7, 8])
@pytest.mark.parametrize("family", FAMILIES)
def test_matches_brute_force(family, seed):
    trial(FAMILIES[family](seed), seed)


@pytest.mark.parametrize("seed", [1, 7])
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("backend_name", "package"), [("highs", "highspy"), ("gurobi", "gurobipy"), ("cplex", "cplex")]
)
def test_other_back_ends_match_brute_force(backend_name, package, family, seed):
    pytest.importorskip(package)
    trial(FAMILIES[family](seed), seed, backend_name)


@pytest.mark.parametrize(
    ("family", "seed"),
    [
        pytest.param(FAMILIES["just-plain"], 1025, id="a solution on nearly parallel sides"),
        pytest.param(FAMILIES["big-m"], 14, id="a dual value below the tolerance"),
        pytest.param(FAMILIES["large-mixed-rows"], 44, id="a column as narrow as the tolerance"),
        pytest.param(FAMILIES["far-and-unbounded"], 33, id="large values without bounds"),
        pytest.param(lambda seed: wide_columns(seed, 9), 86, id="a column that spans 1e9"),
        pytest.param(lambda seed: wide_columns(seed, 10), 31, id="a rounded objective bound"),
    ],
)
def test_models_on_which_plain_scip_loses_a_solution(family, seed):
    trial(family(seed), seed)


@pytest.mark.parametrize(
    ("backend_name", "package", "family", "seed"),
    [
        ("cplex", "cplex", "near-equal", 500),
        ("cplex", "cplex", "equalities", 634),
        ("highs", "highspy", "far-and-unbounded", 608),
        ("highs", "highspy", "large-flows", 606),
        ("gurobi", "gurobipy", "far-and-unbounded", 501),
    ],
)
def test_models_on_which_another_back_end_makes_a_false_claim(backend_name, package, family, seed):
    pytest.importorskip(package)
    trial(FAMILIES[family](seed), seed, backend_name)


@pytest.mark.parametrize("kind", ["plain", "near-equal"])
def test_concurrent_solve_matches_brute_force(kind):
    model = random_model(3, objectives=2, kind=kind, grid=300)
    solver = GeneralSolver(model.form(), threads=2)
    check_front(solver, model)
    check_requests(solver, model, seed=3, requests=6)


def test_a_front_without_a_worst_value():
    costs, rows = np.array([[5, 1, 3], [1, 6, 2]]), np.array([[2, 3, 1]])
    model = Model(costs, rows, np.r_[11.0], np.r_[np.inf], np.zeros(3, int), np.full(3, 11))
    check_front(GeneralSolver(replace(model.form(), upper=np.full(3, np.inf))), model)


@pytest.mark.parametrize(
    "change",
    [
        {"lower": np.r_[2.0, 0], "upper": np.r_[1.0, 1]},
        {"row_lower": np.r_[1.0], "row_upper": np.r_[0.0]},
        {"row_lower": np.r_[1.0], "row_upper": np.r_[1.0]},
    ],
    ids=["crossed bounds", "crossed sides", "an odd side for even coefficients"],
)
def test_plainly_infeasible_models(change):
    free = np.full(2, np.inf)
    model = Model(np.eye(2, dtype=int), np.array([[2, -2]]), -free[:1], free[:1], np.zeros(2), free)
    assert whole_front(GeneralSolver(replace(model.form(), **change)), 2) == []


def test_wide_bounds_do_no_harm_to_a_small_front():
    costs, upper = np.array([[10**7, 1], [1, 10**7]]), np.r_[2e9, np.inf]
    model = Model(costs, np.ones((1, 2), int), np.r_[1.0], np.r_[np.inf], 0 * costs[0], np.r_[2, 2])
    check_front(GeneralSolver(replace(model.form(), upper=upper)), model)


def test_a_value_beyond_the_safe_range_is_not_returned():
    bound = np.r_[10**10]
    form = Model(np.array([[-(10**9)]]), np.ones((0, 1)), np.ones(0), np.ones(0), 0 * bound, bound)
    with pytest.raises(UnprovenError, match="safe range"):
        GeneralSolver(form.form()).optimise(Optimise(Box((-FAR,), (FAR,)), ((1,),)))


@pytest.mark.parametrize("number", [0, 511, 512, -513, 10**10 + 1, -(2**52)])
def test_digits_add_up(number):
    digits = digits_of(number, 4)
    assert sum(digit * BASE**place for place, digit in enumerate(digits)) == number
    assert max(map(abs, digits[:-1])) <= BASE // 2


def test_a_region_that_cplex_calls_empty_under_every_setting_is_searched():
    pytest.importorskip("cplex")
    model = FAMILIES["largest"](7)
    check_front(GeneralSolver(model.form(), "cplex", effort=Effort.BARE), model)


@pytest.mark.parametrize("shortfall", [0, 1], ids=["optimum", "nothing"])
@pytest.mark.parametrize(
    ("name", "effort"), [("gurobi", Effort.PROOF), ("scip", Effort.BARE), ("scip", Effort.FULL)]
)
def test_a_solve_goes_on_under_a_lower_cutoff_and_on_more_cores(name, effort, shortfall):
    pytest.importorskip("gurobipy" if name == "gurobi" else "pyscipopt")
    rng, none = np.random.default_rng(1), np.zeros(20, int)
    weights = rng.integers(0, 100, (2, 20))
    sides = (weights @ (np.arange(20) % 2)).astype(float)
    model = Model(rng.integers(1, 99, (2, 20)), weights, sides, sides, none, none + 1)
    program, least = Program(model.form(), name, 1), int(model.vectors()[:, 0].min())
    for turn in itertools.count():
        cutoff = least - shortfall + (500 if turn == 0 else 0)
        reply = program.solve(Query((1, 0), {}, cutoff), effort, 0.002 * (turn + 1), turn % 2)
        if reply.conclusive and turn:
            break
    assert (reply.optimum is None) == bool(shortfall)
    assert shortfall or model.costs[0] @ reply.optimum.round() == least
