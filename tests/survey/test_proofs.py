"""Whatever the survey claims is true after each of its moves."""

import numpy as np
import pytest

from moipactor.solvers.survey.chart import Chart
from moipactor.solvers.survey.field import Field
from moipactor.solvers.survey.finding import dive
from moipactor.solvers.survey.linear import LpSolver
from moipactor.solvers.survey.program import SurveyGoal, SurveyProgram
from moipactor.solvers.survey.separation import separate
from moipactor.terms.space import FAR
from tests.oracle import Model, non_dominated, random_model
from tests.survey.trials import FAMILIES, are_matched, integer_trial, mixed_trial, switched_model


@pytest.mark.parametrize(("seed", "family"), list(enumerate(FAMILIES)))
def test_within_holds_after_every_move(seed, family):
    gaps = [integer_trial(FAMILIES[family](each), each) for each in (seed, seed + 100)]
    assert any(gap is not None for gap in gaps)


@pytest.mark.parametrize("seed", range(8))
def test_within_holds_after_every_move_with_continuous_columns_in_any_units(seed):
    assert mixed_trial(seed) is not None


def test_cuts_and_bounds_keep_every_solution():
    gains = 0
    for seed in range(40):
        model = switched_model(seed) if seed % 2 else random_model(seed, kind="plain")
        program, solutions = SurveyProgram.of(model.form()), model.solutions()
        rows, lower, upper = separate(program, program.costs[0], 5.0)
        assert ((lower <= solutions) & (solutions <= upper)).all()
        for row in rows:
            activity = solutions[:, row.columns] @ row.entries
            assert ((row.lower - 1e-8 <= activity) & (activity <= row.upper + 1e-8)).all()
        gains += len(rows)
    assert gains > 40


def test_a_dive_along_unbounded_columns_ends():
    sides, zeros = (np.ones(1), np.ones(1)), np.zeros(2)
    model = Model(np.eye(2, dtype=int), np.array([[2, -2]]), *sides, zeros, zeros + np.inf)
    field, goal = Field(model.form(), (-FAR, -FAR), "auto", 1), SurveyGoal.weighted(np.ones(2))
    field.longest = 0.05
    assert not dive(field, field.relaxation(goal), field.relax(goal).x)


def test_a_node_is_dropped_only_with_a_checked_reason():
    model = Model(
        np.eye(2, dtype=int), np.ones((1, 2)), np.r_[3.0], np.r_[9.0], *np.c_[[0, 2], [0, 2]]
    )
    program = SurveyProgram.of(model.form())
    solver, narrow = LpSolver(program), (program.lower, np.array([2.0, 0.0]))
    assert solver.solve(program, SurveyGoal(np.zeros(2), np.zeros(2), np.ones(2)), 5.0).score == 1.5
    assert solver.resolve(*narrow, 5.0) is None
    assert solver.proves_empty(program, narrow)
    assert not solver.proves_empty(program, (program.lower, program.upper))


@pytest.mark.parametrize("seed", range(30))
def test_a_chart_never_understates_the_gap(seed):
    rng, count = np.random.default_rng(seed), 2 + seed % 3
    vectors = np.array(sorted(non_dominated(rng.integers(0, 40, (60, count)))))
    plans = vectors[rng.permutation(len(vectors))[:3]] + rng.integers(0, 3, count)
    chart = Chart((-FAR,) * count)
    chart.add_plans(plans)
    for weights in np.vstack([np.eye(count), rng.random((6, count))]):
        chart.add_plane(weights, float((vectors @ weights).min()) - 1e-12)
    for box in rng.integers(0, 40, (200, count)):
        if not (vectors <= box).all(axis=1).any():
            chart.add_box(box)
    chart.rescale(rng.uniform(1, 90, count))
    amounts = chart.amounts(chart.largest_gap())
    tight = chart.tightened(amounts, np.inf)
    assert (tight <= amounts).all()
    assert are_matched(vectors, plans, tight)
