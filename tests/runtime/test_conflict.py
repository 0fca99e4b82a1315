"""Why a model is infeasible, against brute force."""

import itertools
import random
import socket

import numpy as np
import pytest

import moipactor
from moipactor.model.inquiry import inquiry_into
from moipactor.runtime.explaining import explain
from moipactor.solvers.conflict import conflicts
from tests.reports.samples import empty

INF = np.inf


def conflict_of(problem, *bounds):
    *_, (names, minimal) = conflicts(inquiry_into(problem, bounds, 60))
    assert minimal
    return names


def shop(need=14, **more):
    return moipactor.Problem(
        [[3, 5, 1], [1, 1, 0]],
        senses=["min", "max"],
        rows=[[1, 1, 0], [0, 1, 0], [0, 0, 1]],
        row_lower=[need, -INF, 1],
        row_upper=[INF, 6, INF],
        upper=[7, 20, 9],
        objective_names=["cost", "made"],
        variable_names=["own", "bought", "spare"],
        row_names=["demand", "supplier", ""],
        **more,
    )


def test_conflicts_worked_by_hand():
    assert conflict_of(shop()) == ["demand", "supplier", "own <= 7"]
    assert conflict_of(shop(), "cost<=0") == ["demand", "supplier", "own <= 7"]
    assert conflict_of(shop(10), "made>13") == ["made>13", "supplier", "own <= 7"]
    # The cheapest plan has own = 7, bought = 3 and spare = 1.
    assert conflict_of(shop(10, constants=[100, 0]), "cost<137") == [
        *("cost<137", "demand", "row 3", "own <= 7")
    ]
    assert conflict_of(shop(1, lower=[6.2, 0, 10])) == ["spare >= 10", "spare <= 9"]


@pytest.mark.parametrize("scale", [1e-12, 1e9])
def test_units_do_not_matter(scale):
    problem = moipactor.Problem(
        np.eye(2),
        rows=[[scale, 1], [0, scale], [1, 0]],
        row_lower=[10, -INF, -INF],
        row_upper=[INF, 5 * scale, 9 / scale],
        upper=[4 / scale, INF],
        integer=False,
    )
    assert conflict_of(problem)[:2] == ["row 1", "row 2"]


def random_infeasible(seed):
    """Return named conditions on a grid that is wide enough to show what a dropped bound frees."""
    rng = random.Random(seed)
    grid = np.array(list(itertools.product((0, 1), (0, 1), (0, 1), (0, 1), range(-60, 61))))
    while True:
        rows = np.array([[rng.choice([0, 0, -2, 2, 1, 3]) for _ in range(5)] for _ in range(9)])
        low = [rng.randint(-3, 3) for _ in rows]
        high = [side + rng.choice([0, 3, 6, INF, INF]) for side in low]
        names = [f"r{min(index, 7)}" for index in range(9)]  # the last two share a name
        costs = [[rng.randint(-3, 3) for _ in range(5)] for _ in range(2)]
        holds = {
            "x5 >= 0": grid[:, 4] >= 0,
            "x5 <= 2": grid[:, 4] <= 2,
            "f1<=2": grid @ costs[0] <= 2,
        }
        for name, row, least, most in zip(names, rows, low, high, strict=True):
            holds[name] = holds.get(name, True) & (grid @ row >= least) & (grid @ row <= most)
        if not np.all(list(holds.values()), axis=0).any() and all(map(np.any, holds.values())):
            limits = {"row_lower": low, "row_upper": high, "upper": [1, 1, 1, 1, 2]}
            return moipactor.Problem(costs, rows=rows, row_names=names, **limits), holds


@pytest.mark.parametrize("seed", range(40))
def test_the_members_clash_and_each_is_needed(seed):
    problem, holds = random_infeasible(seed)
    names = conflict_of(problem, "f1<=2")

    def is_feasible(members):
        return np.all([holds[name] for name in members], axis=0).any()

    assert not is_feasible(names)
    for name in names:
        given = () if name.startswith("x") else ("x5 >= 0", "x5 <= 2")
        assert is_feasible({*names, *given} - {name})


@pytest.mark.parametrize(("seconds", "stopped"), [(60, False), (60, True), (0.01, False)])
def test_the_explanation_is_bounded_by_the_time_and_by_a_stop(seconds, stopped):
    result = empty()
    near, far = socket.socketpair()
    with near, far:
        near.send(b"." * stopped)
        explain(result, shop(), seconds, far)
    explained = seconds > 1 and not stopped
    assert result.conflict == ("demand", "supplier", "own <= 7") * explained
    assert result.message == ": these cannot all hold: 'demand', 'supplier', 'own <= 7'" * explained


def test_a_run_names_the_conflict_and_saves_it(tmp_path):
    result = moipactor.solve(shop(10), bound="made>13", workers=1, solver="scip")
    assert (result.status, result.conflict) == ("infeasible", ("made>13", "supplier", "own <= 7"))
    assert result.message.endswith("cannot all hold: 'made>13', 'supplier', 'own <= 7'")
    result.save(tmp_path / "result.json")
    assert moipactor.Result.load(tmp_path / "result.json").conflict == result.conflict
