"""`verify` accepts results made by brute force, and rejects each way of spoiling them."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import moipactor
from moipactor.cli import main
from moipactor.formats import write_lp
from moipactor.model.point import FrontPoint
from moipactor.model.problem import Problem
from moipactor.model.reduction import reduce
from moipactor.result import Result
from moipactor.verify import RejectedError, verify
from tests.model.helpers import front
from tests.model.mixed import mixed_problem, rescaled
from tests.oracle import non_dominated, random_model

COST, VALUE, WEIGHT = [1.5, 4, 2.5, 7, 3.1], [3, 7, 4, 12, 5], [2, 3, 2, 5, 3]
PROBLEM = Problem(
    [COST, VALUE],
    senses=["min", "max"],
    constants=[10, 0],
    rows=[WEIGHT],
    row_lower=2,
    row_upper=10,
    upper=1,
    objective_names=["cost", "value"],
    variable_names=list("abcde"),
    row_names=["weight"],
)


def point_of(x):
    cost = 10 + sum(Fraction(str(c)) * level for c, level in zip(COST, x, strict=True))
    used = {name: level for name, level in zip("abcde", x, strict=True) if level}
    return FrontPoint((cost, Fraction(int(np.dot(VALUE, x)))), used)


def is_dominated(point):
    cost, value = point.exact
    return any(p.exact != point.exact and p.exact[0] <= cost and p.exact[1] >= value for p in ALL)


ALL = [point_of(x) for x in itertools.product((0, 1), repeat=5) if 2 <= np.dot(WEIGHT, x) <= 10]
FRONT = sorted({p.exact: p for p in ALL if not is_dominated(p)}.values(), key=lambda p: p.exact)
DOMINATED = [p for p in ALL if is_dominated(p)]


def result(points, status="complete", problem=PROBLEM, **wishes):
    names, senses = problem.objective_names, problem.senses
    return Result(
        status=status, objective_names=names, senses=senses, points=points, stats={}, **wishes
    )


def rejects(reason, claim, problem=PROBLEM):
    with pytest.raises(RejectedError, match=reason):
        verify(problem, claim)


def test_accepts_the_front():
    assert "there is no other" in verify(PROBLEM, result(FRONT))


@pytest.mark.parametrize("index", range(len(FRONT)))
def test_names_a_removed_point(index):
    cost, value = FRONT[index].values
    rejects(rf"\({cost}, {value}\) is missing", result(FRONT[:index] + FRONT[index + 1 :]))


@pytest.mark.parametrize(
    ("altered", "reason"),
    [
        (FrontPoint((Fraction("11.4"), Fraction(3)), {"a": 1}), "gives cost = 11.5"),
        (FrontPoint(FRONT[0].exact, {"z": 1}), "no variable 'z'"),
        (FrontPoint(FRONT[0].exact, {"a": 0.5, "c": 1}), "integer variable 'a'"),
        (point_of((2, 0, 0, 0, 0)), "outside its bounds"),
        (point_of((1, 1, 1, 1, 1)), "breaks row 'weight'"),
        (point_of((0, 0, 0, 0, 0)), "breaks row 'weight'"),
    ],
)
def test_rejects_an_altered_point(altered, reason):
    rejects(reason, result([altered, *FRONT[1:]]))


def test_rejects_an_added_point():
    rejects("is dominated by", result([*FRONT, DOMINATED[0]]))
    rejects("more than once", result([*FRONT, FRONT[2]]))


def test_a_partial_result_need_only_be_non_dominated():
    assert "partial" in verify(PROBLEM, result(FRONT[::3], "partial"))
    rejects("is dominated by", result(DOMINATED[:1], "partial"))


@pytest.mark.parametrize(
    ("bound", "wanted"),
    [
        ("cost<=17", lambda cost, value: cost <= 17),
        ("cost>14", lambda cost, value: cost > 14),
        ("value<=13", lambda cost, value: value <= 13),
    ],
)
def test_respects_a_bound(bound, wanted):
    points = [point for point in FRONT if wanted(*point.exact)]
    assert bound in verify(PROBLEM, result(points, bound=[bound]))
    rejects("is missing", result(points[1:], bound=[bound]))
    rejects("outside the bound", result(FRONT, bound=[bound]))


@pytest.mark.parametrize("stride", [1, 2, 3, 5])
def test_respects_a_resolution(stride):
    points = FRONT[::stride]
    claim = result(points, "approximate", resolution={"cost": 1.5, "value": 2})
    if all(
        any(y.exact[0] <= z.exact[0] + 1.5 and y.exact[1] >= z.exact[1] - 2 for y in points)
        for z in FRONT
    ):
        assert "resolution" in verify(PROBLEM, claim)
    else:
        rejects("matched by no listed point", claim)


def test_checks_claims_of_no_front():
    infeasible = Problem([[1], [2]], rows=[[2]], row_lower=1, row_upper=1)
    unbounded = Problem([[1], [2]], senses=["min", "max"])
    assert "infeasible" in verify(infeasible, result([], "infeasible", infeasible))
    assert "'f2' is unbounded" in verify(unbounded, result([], "unbounded", unbounded))
    rejects("is feasible", result([], "infeasible"))
    rejects("no objective is", result([], "unbounded"))
    rejects("is missing", result([]))
    rejects("'f2' is unbounded", result([], "infeasible", unbounded), unbounded)
    rejects("has the objectives", result(FRONT), unbounded)


@pytest.mark.parametrize("seed", range(12))
def test_random_models(seed):
    model = random_model(seed, objectives=2 + seed % 2, grid=100)
    sides = {name: getattr(model, name) for name in ("row_lower", "row_upper", "lower", "upper")}
    problem = Problem(model.costs, rows=model.rows, **sides)
    solutions = {tuple((model.costs @ x).tolist()): x.tolist() for x in model.solutions()}
    points = [
        FrontPoint(
            tuple(map(Fraction, y)), dict(zip(problem.variable_names, solutions[y], strict=True))
        )
        for y in sorted(non_dominated(model.vectors()))
    ]
    assert verify(problem, result(points, "complete" if points else "infeasible", problem))
    if points:
        del points[seed % len(points)]
        rejects("is missing", result(points, problem=problem), problem)


def test_continuous_objectives_are_checked_on_their_grid():
    problem = Problem(
        [[1, 0, 2], [0, 1, 1]], rows=[[3, 7, 4]], row_lower=10, upper=4, integer=[0, 0, 1]
    )
    found = moipactor.solve(problem, resolution={"f1": 0.3, "f2": 0.1}, workers=1, solver="scip")
    assert "resolution" in verify(problem, found)
    thinned = result(found[::4], "approximate", problem, resolution=found.resolution)
    rejects("matched by no listed point", thinned, problem)


@pytest.mark.parametrize(("past", "accepted"), [(0.01, True), (10, False)])
def test_the_tolerance_of_a_grid_counts_in_steps(past, accepted):
    problem = Problem([[1, 0], [0, 1]], rows=[[1, 0.7]], row_lower=1e6, upper=[2e6, 0.5], integer=0)
    x = dict(zip(problem.variable_names, [10**6 + past], strict=False))
    point = FrontPoint((10**6 + Fraction(str(past)), Fraction(0)), x)
    claim = result([point], "partial", problem, resolution={"f1": 1e5, "f2": 1})
    if accepted:
        assert "non-dominated" in verify(problem, claim)
    else:
        rejects("is dominated", claim, problem)


def test_large_terms_do_not_excuse_a_broken_row():
    problem = Problem(
        [[-1, 0], [1, 0]], rows=[[10**7 + 1, 0.37]], row_upper=10**7, upper=1, integer=[1, 0]
    )
    point = FrontPoint((Fraction(-1), Fraction(1)), {problem.variable_names[0]: 1})
    rejects("breaks", result([point], "partial", problem), problem)


def test_reported_values_keep_the_digits_that_their_rows_need():
    side = 10**9 + 1
    problem = Problem(
        [[1, 0, 0], [-1, 0, 0]],
        rows=[[1, 3, 7], [1, 11, -13]],
        row_lower=[side, 0],
        row_upper=[side, 0],
        upper=[3, np.inf, np.inf],
        integer=[1, 0, 0],
    )
    found = moipactor.solve(problem, workers=1, solver="scip")
    assert len(found) == 4
    assert "there is no other" in verify(problem, found)


def as_plans(points):
    return [replace(point, proven=False) for point in points]


@pytest.mark.parametrize("stride", [2, 3, 5])
def test_accepts_the_least_true_within_and_no_smaller_one(stride):
    plans = as_plans([*FRONT[:-1:stride], FRONT[-1]])
    least = max(
        min(y.exact[0] - z.exact[0] for y in plans if y.exact[1] >= z.exact[1]) for z in FRONT
    )
    assert "matched to within" in verify(PROBLEM, result(plans, "approximate", within=[least, 0]))
    smaller = [least - Fraction(1, 1000), 0]
    rejects("matched by no listed point", result(plans, "approximate", within=smaller))
    rejects("matched by no listed point", result([], "partial", plans=plans, within=smaller))


def test_a_plan_may_be_dominated_unless_it_is_marked_proven():
    assert "0 of them proven" in verify(PROBLEM, result(as_plans(DOMINATED[:1]), "partial"))
    rejects("is dominated by", result([], "partial", plans=DOMINATED[:1]))
    rejects("breaks", result([], "partial", plans=as_plans([point_of((1, 1, 1, 1, 1))])))


@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
def test_the_within_of_a_segment_is_checked_in_any_units(size):
    problem = Problem(np.eye(2) / size, rows=[[1, 1]], row_lower=10 * size, integer=False)
    plans = as_plans(
        FrontPoint((Fraction(x), Fraction(10 - x)), {"x1": x * size, "x2": (10 - x) * size})
        for x in range(11)
    )
    assert verify(problem, result(plans, "approximate", problem, within=[0.5, 0.5]))
    rejects("matched by no", result(plans, "approximate", problem, within=[0.5, 0.49]), problem)
    rejects("is missing", result(plans, "complete", problem), problem)
    short = FrontPoint((Fraction(5), Fraction(4)), {"x1": 5 * size, "x2": 4 * size})
    rejects("breaks", result([short], "partial", problem), problem)


@pytest.mark.parametrize("seed", [1, 2, 4, 5])
def test_a_finite_front_with_a_continuous_objective(seed):
    problem = rescaled(mixed_problem(seed), seed)
    points = sorted(front(problem), key=lambda point: point.exact)
    assert "there is no other" in verify(problem, result(points, problem=problem))
    assert verify(problem, result(points[1:], "partial", problem))
    rejects("is missing", result(points[1:], problem=problem), problem)


def test_a_front_of_unrounded_data():
    costs, weights = np.hypot(COST, VALUE), np.hypot(WEIGHT, 1)
    sides = {"rows": [weights], "row_upper": weights[:3].sum(), "upper": 1}
    problem = Problem([costs, VALUE], senses=["min", "max"], **sides)
    points, within = front(problem), reduce(problem).within((0, 0))
    assert verify(problem, result(points, "approximate", problem, within=within))
    rejects("matched by no", result(points[1:], "approximate", problem, within=within), problem)
    altered = replace(
        points[-1], exact=(points[-1].exact[0] - Fraction(1, 10**8), points[-1].exact[1])
    )
    rejects("gives f1", result([altered], "partial", problem), problem)


def test_missing_a_bound_by_a_tolerance_buys_nothing():
    problem = Problem(
        [[1, 0, 0], [0, -1, 0]], rows=[[-1, 1, 1e7]], row_upper=0, upper=5, integer=[1, 1, 0]
    )
    forged = FrontPoint((Fraction(0), Fraction(-5)), {"x2": 5, "x3": -5e-7})
    rejects("breaks", result([forged], problem=problem), problem)


@pytest.mark.parametrize("solver", ["highs", "kernel"])
def test_workers_of_any_solver_share_the_proofs(solver):
    assert "there is no other" in verify(PROBLEM, result(FRONT), solver=solver, workers=2)
    with pytest.raises(RejectedError, match="is missing"):
        verify(PROBLEM, result(FRONT[:-1]), solver=solver, workers=2)


def test_exit_status_of_the_command(tmp_path, capsys):
    model, saved = str(tmp_path / "model.lp"), str(tmp_path / "result.json")
    write_lp(PROBLEM, model)
    assert main(["verify", model, saved]) == 2
    result(FRONT).save(saved)
    assert main(["verify", model, saved]) == 0
    assert capsys.readouterr().out.startswith("accepted: ")
    result(FRONT[1:]).save(saved)
    assert main(["verify", model, saved]) == 1
    assert capsys.readouterr().out == "rejected: the non-dominated point (11.5, 3) is missing\n"


def test_highs_proves_a_box_empty_although_it_meets_solutions_beyond_it():
    rng = np.random.default_rng(0)
    sizes = rng.integers(100, 1000, (1, 14))
    problem = moipactor.Problem(
        rng.integers(100, 1000, (3, 14)), senses="max", rows=sizes, row_upper=3500, upper=1
    )
    found = moipactor.solve(problem, workers=1, solver="scip")
    assert verify(problem, found, solver="highs").endswith("there is no other")
