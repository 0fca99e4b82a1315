"""Runs the survey a move at a time, and holds all that it says against brute force."""

from dataclasses import replace

import numpy as np

from moipactor.algorithms import load
from moipactor.algorithms.protocol import Setup
from moipactor.model.form import unpack_solution
from moipactor.model.reduction import reduce
from moipactor.runtime.dispatcher import Dispatcher
from moipactor.runtime.ledger import Bookmark, Ledger
from moipactor.solvers.stores import EmptyRegion
from moipactor.solvers.survey.choosing import choose_spread
from moipactor.solvers.survey.surveyor import Surveyor
from moipactor.terms.requests import Survey
from moipactor.terms.space import FAR
from tests.general import models
from tests.model import mixed
from tests.oracle import Model


def switched_model(seed):
    """Switches that open capacity for small loads: a weak relaxation, which cuts can tighten."""
    rng = np.random.default_rng([seed, 2])
    sites, big = 5, int(rng.choice([2, 3, 40, 5000]))
    loads = rng.integers(2, 12, (2, sites))
    rows = np.block(
        [
            [-big * np.eye(sites, dtype=int), np.eye(sites, dtype=int)],
            [0 * loads, -loads],
            [rng.integers(3, 20, (1, sites)), rng.integers(0, 9, (1, sites))],
        ]
    )
    sides = np.r_[np.zeros(sites), -loads.sum(axis=1) * rng.uniform(0.3, 0.9, 2) // 1, 75]
    costs = rng.integers(-8, 40, (3, 2 * sites))
    upper = np.r_[np.ones(sites, int), np.full(sites, 2)]
    return Model(costs, rows, np.full(len(rows), -np.inf), sides, 0 * upper, upper)


def barely_tame(seed):
    """The largest numbers with which a solver's bounds are believed."""

    def draw(rng, shape):
        spread = rng.integers(-9, 10, shape) * 10 ** rng.integers(0, 6, shape)
        return [spread, 10**6 - rng.integers(0, 9, shape), rng.integers(-(10**6), 10**6, shape)][
            seed // 4 % 3
        ]

    return models.with_coefficients(seed, draw) if seed % 4 else models.wide_columns(seed // 4, 6)


def large_costs(seed):
    return replace(
        switched_model(seed),
        costs=np.random.default_rng(seed).choice([1, 1, 10**3, 10**9], (3, 10))
        * switched_model(seed).costs
        + 1,
    )


FAMILIES = models.FAMILIES | {
    family.__name__: family for family in (switched_model, barely_tame, large_costs)
}


def moments(form, hidden, seed, moves):
    """Yield the ledger and the findings after each move of two surveyors that share their news.

    Moves are drawn at random, so that the slow and the hopeless ones are tried as well.
    """
    count, rng = len(form.objectives), np.random.default_rng(seed)
    setup = Setup(count, 2, (-FAR,) * count, (0,) * count)
    ledger = Ledger(setup, Dispatcher(load("zones").director(setup, None)), form, hidden)
    team = {rank: (Surveyor(form, "auto", 1), Bookmark()) for rank in range(2)}
    for turn in range(moves):
        if turn % 2 not in team:
            continue
        surveyor, bookmark = team[turn % 2]
        for move in surveyor.moves:
            move.least_share = 10.0 ** rng.uniform(0, 6)
        request = Survey(ledger.news(bookmark), setup.lower, turn % 2, 2, (), 1e-4, 0.05, 60.0, 0.0)
        outcome = surveyor.survey(request, [])
        ledger.record(outcome.findings, bookmark)
        if outcome.findings:
            yield ledger, outcome.findings
        if outcome.spent:
            del team[turn % 2]


def guarantees(ledger):
    yield ledger.guarantee(1.0, tight=True)
    yield ledger.guarantee(1.0, lambda _, values: choose_spread(values, 3))


def are_matched(vectors, plans, within):
    return (np.asarray(plans)[:, None] - within <= vectors).all(axis=2).any(axis=0).all()


def integer_trial(model, seed, moves=60):
    """Return the last gap, or None if the survey has bounded none."""
    count = 2 + (seed % 3 == 2)
    form = replace(model.form(), objectives=model.form().objectives[:count])
    model = replace(model, costs=model.costs[:count])
    front, gap = model.front(), None
    vectors = np.array(sorted(front), np.int64).reshape(-1, len(model.costs))
    for ledger, findings in moments(form, [0.0] * len(model.costs), seed, moves):
        for plan in findings.plans:
            assert model.gives(unpack_solution(plan.solution, len(form.lower)), plan.values)
        (claimed := EmptyRegion(len(model.costs))).learn(findings)
        assert not claimed.closes(vectors).any()
        for guarantee in guarantees(ledger):
            plans = [plan.values for plan in guarantee.plans]
            assert guarantee.within is None or are_matched(vectors, plans, guarantee.within)
            assert not guarantee.is_whole_front or set(plans) == front
            assert front >= {*map(tuple, np.array(plans)[ledger.are_proven(guarantee.plans)])}
        gap = ledger.guarantee(1.0).gap
    return gap


def mixed_trial(seed, moves=60):
    """The survey sees the model in wild units. Return the last gap, as above."""
    count = 2 + (seed % 4 == 3)
    problem = mixed.mixed_problem(seed, 1 + seed % 3 if seed % 3 < count else count, count)
    weights = np.vstack([np.eye(count) + 1e-4, np.random.default_rng(seed).random((4, count))])
    vectors, gap = mixed.sampled_vectors(problem, weights), None
    reduction = reduce(mixed.rescaled(problem, seed))
    for ledger, _ in moments(reduction.form, reduction.hidden, seed, moves):
        assert not ledger.drop_refuted()
        for guarantee in guarantees(ledger):
            if guarantee.within is not None:
                plans = [plan.values for plan in reduction.front(guarantee.plans)]
                assert are_matched(vectors + 1e-9, plans, reduction.within(guarantee.within))
        gap = ledger.guarantee(1.0).gap
    return gap
