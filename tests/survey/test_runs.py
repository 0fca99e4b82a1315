"""Whole runs for plans, against brute force."""

import numpy as np
import pytest

import moipactor
from moipactor.runtime.coordinator import Coordinator
from moipactor.runtime.ledger import Ledger
from moipactor.verify import verify
from tests.model import mixed
from tests.runtime.support import knapsack, vectors
from tests.survey.trials import are_matched

PROBLEM, FRONT = knapsack(objectives=3, items=16)
COSTS = -np.array(sorted(FRONT))


def assert_within_holds(result, costs=COSTS):
    assert are_matched(costs, -result.plans.points, result.within)
    assert {tuple(plan.values) for plan in result.plans if plan.proven} <= FRONT


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ({"solver": "scip"}, FRONT),
        ({"solver": "scip", "gap": 0.03}, FRONT),
        ({"solver": "highs", "algorithm": "epp", "gap": 0.1}, FRONT),
        ({"solver": "scip", "gap": 0.05, "bound": ["f1<=380"]}, {y for y in FRONT if y[0] <= 380}),
    ],
)
def test_within_holds_at_every_moment_that_a_run_could_be_stopped(monkeypatch, options, wanted):
    said, conclusion = [], Coordinator._conclusion

    def ask_and_conclude(coordinator):  # After each message: a whole search may fit in one tick.
        said.append(coordinator._overseer._ledger.guarantee(0.02, tight=True))
        return conclusion(coordinator)

    monkeypatch.setattr(Coordinator, "_conclusion", ask_and_conclude)
    moipactor.solve(PROBLEM, workers=2, time_limit=30, **options)
    bounded = [guarantee for guarantee in said if guarantee.within is not None]
    assert bounded
    for guarantee in bounded:
        plans = [plan.values for plan in guarantee.plans]
        assert are_matched(-np.array(sorted(wanted)), plans, guarantee.within)


@pytest.mark.parametrize("transport", ["inproc", "zmq"])
def test_a_gap_is_met_and_verified(transport):
    result = moipactor.solve(PROBLEM, workers=2, gap="15%", solver="scip", transport=transport)
    assert result.status in ("approximate", "complete")
    assert (np.array(result.within) <= 0.15 * np.ptp(result.points, axis=0)).all()
    assert_within_holds(result)
    assert verify(PROBLEM, result, workers=1)


@pytest.mark.parametrize("solver", ["auto", "highs"])
def test_a_gap_of_nothing_ends_in_the_whole_front(solver):
    problem, front = knapsack()
    result = moipactor.solve(problem, workers=2, gap=0, solver=solver)
    assert (result.status, vectors(result), result.gap) == ("complete", front, 0)
    assert all(point.proven for point in result)


def test_a_few_points_have_the_best_of_each_objective_and_their_own_gap():
    result = moipactor.solve(PROBLEM, workers=1, points=6)
    assert (result.status, len(result)) == ("approximate", 6)
    assert (result.points.max(axis=0) == -COSTS.min(axis=0)).all()
    assert_within_holds(result)


def test_too_few_points_for_the_gap_are_partial():
    result = moipactor.solve(PROBLEM, workers=1, points=3, gap=0.01)
    assert (result.status, len(result), "so few plans" in result.message) == ("partial", 3, True)
    assert_within_holds(result)


async def test_a_stream_gives_every_plan_of_the_result():
    async with moipactor.stream(PROBLEM, workers=1, gap=0.2, solver="scip") as run:
        streamed = vectors([plan async for plan in run])
    assert vectors(await run.result()) <= streamed


def test_a_checkpoint_keeps_plans_and_proofs(tmp_path, monkeypatch):
    problem = mixed.mixed_problem(2, continuous_objectives=2)
    options = {"workers": 1, "gap": 0.02, "checkpoint": tmp_path / "saved"}
    first = moipactor.solve(problem, **options)
    record = Ledger.record
    monkeypatch.setattr(Ledger, "record", lambda *given: len(given) == 2 and record(*given))
    again = moipactor.solve(problem, time_limit=30, **options)
    assert (again.status, again.gap <= 0.02) == ("approximate", True)
    assert are_matched(first.points, again.points, 0)


def test_the_ends_of_a_segment_are_plans():
    problem = moipactor.Problem([[1, 0], [0, 3]], rows=[[1, 1]], row_lower=7, integer=False)
    result = moipactor.solve(problem, workers=1)
    assert result.points[[0, -1]].tolist() == [[0, 21], [7, 0]]


@pytest.mark.parametrize(("solver", "package"), [("gurobi", "gurobipy"), ("cplex", "cplex")])
def test_a_licensed_solver_meets_a_gap_and_verifies_it(solver, package):
    pytest.importorskip(package)
    result = moipactor.solve(PROBLEM, workers=1, gap=0.1, solver=solver)
    assert_within_holds(result)
    assert verify(PROBLEM, result, workers=1, solver=solver)
