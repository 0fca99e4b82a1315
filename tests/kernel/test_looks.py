"""Idle workers try the zone of a stuck sweep with a general solver."""

from dataclasses import replace

import numpy as np
import pytest

from moipactor.solvers import choice, contest
from moipactor.solvers.auto import open_solver
from moipactor.solvers.kernel import dense
from moipactor.solvers.strategies.pacing import Pacing
from moipactor.terms.findings import Findings, pack_vectors
from moipactor.terms.parts import make_part
from moipactor.terms.requests import Explore, Explored
from moipactor.terms.space import FAR
from tests.general.checks import everything
from tests.kernel.trials import knapsack
from tests.simulator import make_setup, simulate

WHOLE = Explore(everything(2), (), (0, 0), 0.0, keeps_candidates=True)


@pytest.fixture(autouse=True)
def slow_kernel(monkeypatch):
    monkeypatch.setattr(dense, "_WORK_BETWEEN_CHECKS", 1)


def kernel_after(drought):
    solver = open_solver(knapsack(0, 30, 2)[0].form(), "kernel", 1, print)
    solver.kernels[1:] = []
    solver.kernels[0].pace.record(drought, 0)
    return solver


@pytest.mark.parametrize(
    ("drought", "idle_peers", "is_offered"), [(2.0, 1, True), (0.0, 1, False), (2.0, 0, False)]
)
def test_only_a_stuck_sweep_that_is_awaited_offers_its_zone(drought, idle_peers, is_offered):
    explored = kernel_after(drought).explore(replace(WHOLE, idle_peers=idle_peers))
    assert explored.busy == explored.rest.corners * is_offered


@pytest.mark.parametrize("may_share", [False, True])
def test_a_sweep_that_cannot_be_shared_offers_its_zone_sooner(may_share):
    explored = kernel_after(0.3).explore(replace(WHOLE, idle_peers=1, may_share=may_share))
    assert explored.busy == explored.rest.corners * (not may_share)


def test_a_stuck_sweep_still_offers_a_zone_once_a_peer_has_cut_its_lead():
    solver = kernel_after(2.0)
    zones = [(-900, FAR), (-500, -200), (FAR, -900)]
    sweeping = Explored((), make_part((-FAR, -FAR), zones), 0, lead=(-400, -100))
    offer = solver._with_looks(replace(WHOLE, idle_peers=1), sweeping)
    assert offer.busy == pack_vectors([(-500, -200)])


def test_the_offer_stands_once_the_idle_worker_has_taken_it():
    solver = kernel_after(2.0)
    offer = solver.explore(replace(WHOLE, idle_peers=1))
    assert solver.explore(replace(WHOLE, part=offer.rest)).busy == offer.rest.corners


def test_a_stuck_sweep_among_several_zones_is_busy_with_one():
    zones = [(-800, FAR), (FAR, -800)]
    request = replace(WHOLE, part=make_part((-FAR, -FAR), zones), idle_peers=1)
    solver = kernel_after(2.0)
    explored = next(each for each in map(solver.explore, [request] * 5) if each.lead)
    assert explored.rest == request.part
    assert explored.busy in [pack_vectors([zone]) for zone in zones]


def test_the_kernel_leaves_a_zone_that_a_look_has_proven_empty_and_no_other():
    part = make_part((-FAR, -FAR), [(-900, FAR), (FAR, -900)])
    request = replace(
        WHOLE, part=part, news=Findings(boxes=pack_vectors([(-900, FAR), (FAR, -901)]))
    )
    assert kernel_after(0.0).explore(request).rest == make_part(part.lower, [(FAR, -900)])


def test_looks_at_sweeps_match_dynamic_programming(monkeypatch):
    turns, offers, with_looks = np.random.default_rng(0), [], contest.Contest._with_looks

    def counted(*arguments):
        offers.append(with_looks(*arguments))
        return offers[-1]

    class Hasty:
        def __init__(self, form):
            self.solver = open_solver(form, "auto", 1, print)

        def explore(self, request):
            explored = self.solver.explore(replace(request, seconds=0.0, pieces_wanted=0))
            return replace(explored, solves=1)

    monkeypatch.setattr(contest.Contest, "_with_looks", counted)
    monkeypatch.setattr(choice, "_LONG_DROUGHT", -1.0)
    monkeypatch.setattr(contest, "whose_turn", lambda paces: 2 * (turns.random() < 0.1))
    monkeypatch.setattr(Pacing, "is_cheap", False)
    for seed in range(6):
        model, front = knapsack(seed, 12, 2 + seed % 2)
        setup = make_setup(len(model.costs), 3)
        run = simulate("zones", setup, lambda _, model=model: Hasty(model.form()), seed=seed)
        assert run.points.keys() == front
    assert sum(bool(offer.other_goals) for offer in offers) > 20
    assert any(0 < len(offer.busy) < len(offer.rest.corners) for offer in offers)
