"""How a slot's time is shared between the exact search and the survey."""

import math

import pytest

from moipactor.algorithms import load
from moipactor.algorithms.protocol import Setup
from moipactor.runtime.dispatcher import Dispatcher
from moipactor.runtime.errands import Aims, Errands
from moipactor.runtime.ledger import Ledger
from moipactor.runtime.wire import ErrandDone
from moipactor.terms.findings import Findings, pack_vectors
from moipactor.terms.requests import Surveyed
from moipactor.terms.space import FAR, Point
from tests.oracle import random_model

_TICK = 0.05


def survey_share(aims, flow, seconds, has_segment=False):
    """Play one slot whose exact search proves `flow` points a second."""
    setup = Setup(2, 1, (-FAR,) * 2, (0, 0))
    dispatcher = Dispatcher(load("zones").director(setup, None))
    ledger = Ledger(setup, dispatcher, random_model(0, objectives=2).form(), (0, 0))
    errands, is_out = Errands(setup, dispatcher, ledger, aims), False
    dispatcher.join("node", 1)
    dispatcher.offer()
    slot, found = dispatcher.slots[0], Findings((Point((0, 0), b""),), boxes=pack_vectors([-9, -9]))
    for step in range(round(seconds / _TICK)):
        if is_out:
            outcome = Surveyed(found, step, has_segment=has_segment)
            errands.done("node", ErrandDone(0, outcome, _TICK), step * _TICK)
        else:
            slot.busy_seconds += _TICK
            numbers = range(len(dispatcher.points), int(flow * slot.busy_seconds))
            dispatcher.accept([Point((n, -n), b"") for n in numbers], certified=True)
            errands.tick(step * _TICK)
        while dispatcher.outbox:
            is_out = getattr(dispatcher.outbox.popleft()[1], "request", None) is not None
    return slot.survey_seconds / seconds


@pytest.mark.parametrize("gap", [None, 0.0])
@pytest.mark.parametrize("limit", [600, math.inf])
def test_an_exact_search_that_flows_keeps_nearly_all_the_time(gap, limit):
    assert survey_share(Aims(gap=gap, time_limit=limit), flow=50, seconds=30) < 0.03


def test_an_exact_search_that_finds_nothing_leaves_time_for_plans():
    assert 0.15 < survey_share(Aims(), flow=0, seconds=30) < 0.3


@pytest.mark.parametrize(("gap", "limit"), [(0.0, 10), (0.01, math.inf)])
def test_a_short_limit_or_a_gap_puts_the_survey_first(gap, limit):
    assert survey_share(Aims(gap=gap, time_limit=limit), flow=0, seconds=10) > 0.85


def test_a_segment_is_left_to_the_survey():
    aims = Aims(gap=0.01, is_finite=False)
    assert survey_share(aims, flow=500, seconds=30, has_segment=True) > 0.99
    assert survey_share(aims, flow=500, seconds=30) < 0.98


def team_of(slots, points=0):
    setup = Setup(2, slots, (-FAR,) * 2, (0, 0))
    dispatcher = Dispatcher(load("zones").director(setup, None))
    ledger = Ledger(setup, dispatcher, random_model(0, objectives=2).form(), (0, 0))
    dispatcher.join("node", slots)
    dispatcher.offer()
    dispatcher.accept([Point((n, -n), b"") for n in range(points)], certified=True)
    dispatcher.idle = set
    dispatcher.outbox.clear()
    return dispatcher, Errands(setup, dispatcher, ledger, Aims())


@pytest.mark.parametrize(
    ("points", "idle_seconds", "is_sent"),
    [(0, 0.1, False), (0, 0.2, True), (1, 0.5, False), (1, 0.6, True)],
)
def test_a_slot_between_two_pieces_does_not_leave_to_survey(points, idle_seconds, is_sent):
    dispatcher, errands = team_of(1, points)
    errands._share = lambda: 0.0
    for now in 0.0, 9.0:
        errands.tick(now)
    dispatcher.idle = lambda: set(dispatcher.slots)
    errands.tick(9.0 + idle_seconds)
    assert bool(dispatcher.outbox) == is_sent


@pytest.mark.parametrize(
    ("points", "share", "sent"), [(0, 0.02, 8), (1, 0.02, 1), (1, 0.25, 4), (1, 1.0, 8)]
)
def test_once_there_are_points_few_slots_do_the_surveying_for_all(points, share, sent):
    dispatcher, errands = team_of(8, points)
    errands._share = lambda: share
    for now in 0.0, 60.0:
        errands.tick(now)
    assert len(dispatcher.outbox) == sent
