"""Which solver answers, and what happens when one of them cannot."""

import itertools
from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pytest

from moipactor.solvers import choice
from moipactor.solvers.auto import open_solver
from moipactor.solvers.interface import UnprovenError
from moipactor.solvers.kernel import dense, prepare
from moipactor.solvers.kernel.jit import library
from moipactor.solvers.kernel.ranges import narrow_bounds, shrink_coefficients
from moipactor.solvers.strategies import sweeps_pieces, sweeps_reach
from moipactor.solvers.strategies.sweeps_reach import Reach
from moipactor.terms.findings import Findings
from moipactor.terms.parts import make_part
from moipactor.terms.requests import Branch, Explore, Explored
from moipactor.terms.space import FAR, Point
from moipactor.terms.sweeps import Habits
from tests.general.checks import check_front, check_requests, everything, whole_front
from tests.kernel.trials import Kernel, knapsack
from tests.oracle import Model, non_dominated, random_model

MODEL = random_model(17, objectives=3, kind="plain", grid=300)


def unbounded(costs, rows, row_lower, row_upper):
    zeros = np.zeros(len(costs[0]))
    arrays = np.array(costs), np.array(rows), np.array(row_lower), np.array(row_upper)
    return Model(*arrays, zeros, zeros + np.inf).form()


def test_rows_imply_bounds():
    form, complete = narrow_bounds(unbounded([[-1, -1]], [[3, 5]], [-np.inf], [16.0]))
    assert (form.upper.tolist(), complete) == ([5, 3], True)


def test_a_covering_column_stops_where_it_alone_covers():
    form, complete = narrow_bounds(unbounded([[1, 2]], [[3, 5]], [16.0], [np.inf]))
    assert (form.upper.tolist(), complete) == ([6, 4], False)


@pytest.mark.parametrize("seed", range(6))
def test_start_times_without_a_horizon_keep_their_front(seed):
    rng, jobs = np.random.default_rng(seed), 4
    lengths, weights = rng.integers(1, 9, jobs), rng.integers(0, 9, (2, jobs))
    pairs = list(itertools.combinations(range(jobs), 2))
    rows, sides = np.zeros((2 * len(pairs), jobs + len(pairs)), int), []
    for at, (i, j) in enumerate(pairs):
        rows[2 * at, [j, i, jobs + at]], rows[2 * at + 1, [i, j, jobs + at]] = (
            (1, -1, -99),
            (1, -1, 99),
        )
        sides += [lengths[i] - 99.0, float(lengths[j])]
    form = unbounded(np.pad(weights, ((0, 0), (0, len(pairs)))), rows, sides, [np.inf] * len(rows))
    form.upper[jobs:] = 1
    orders = map(list, itertools.permutations(range(jobs)))
    vectors = [weights[:, order] @ (lengths[order].cumsum() - lengths[order]) for order in orders]
    assert {point.values for point in whole_front(Kernel(form), 2)} == non_dominated(vectors)


def test_a_big_m_shrinks_to_the_flow_that_it_switches():
    sides, upper = (np.array([-np.inf]), np.array([0.0])), np.array([8, 1])
    model = Model(np.array([[1, 1]]), np.array([[1, -(10**8)]]), *sides, upper * 0, upper)
    form = shrink_coefficients(model.form())
    assert (form.coefficient.tolist(), form.row_upper.tolist()) == ([1, -8], [0])


def test_a_model_without_finite_ranges_goes_to_scip():
    notices = []
    form = unbounded([[1, 0]], [[2, -3]], [1.0], [1.0])
    assert not open_solver(form, "kernel", 1, notices.append).kernels
    assert "no finite range" in notices[0]


def test_rows_out_of_reach_leave_no_point():
    far = np.full(len(MODEL.rows), 1e6)
    model = replace(MODEL, row_lower=far, row_upper=far + np.inf)
    check_front(open_solver(model.form(), "auto", 1, print), model)


@pytest.mark.parametrize("failing_call", [1, 2, 5, 9])
def test_scip_stands_in_when_the_kernel_fails(monkeypatch, failing_call):
    calls, run_tree = [], dense.DenseSearch.run

    def failing(*arguments):
        calls.append(None)
        if len(calls) >= failing_call:
            raise UnprovenError
        return run_tree(*arguments)

    monkeypatch.setattr(dense.DenseSearch, "run", failing)
    solver = open_solver(MODEL.form(), "kernel", 1, print)
    check_front(solver, MODEL)
    check_requests(solver, MODEL, 0, requests=5)
    assert len(calls) >= failing_call


def test_a_tree_too_deep_for_its_memory_goes_to_scip(monkeypatch):
    monkeypatch.setattr(prepare, "_DEEPEST", 2)
    solver = open_solver(MODEL.form(), "kernel", 1, print)
    check_front(solver, MODEL)
    assert solver.generals[0].pace.seconds > 0


def test_taking_turns_loses_no_point(monkeypatch):
    turns = np.random.default_rng(0)
    monkeypatch.setattr(
        "moipactor.solvers.contest.whose_turn", lambda paces: turns.integers(len(paces))
    )
    monkeypatch.setattr(dense, "_WORK_BETWEEN_CHECKS", 1000)
    for seed in range(6):
        model = random_model(seed, objectives=3, grid=200)
        solver = open_solver(model.form(), "auto", 1, print)
        check_front(solver, model, seconds=0.0)
        check_requests(solver, model, seed, requests=4)


@pytest.mark.parametrize(
    ("rates", "least"),
    [([1000, 10, 10], 1), ([20, 1, 1], 0.95), ([1, 2, 20], 0.9), ([1, 1.5, 1], 0.8)],
)
def test_the_fastest_contender_gets_most_of_the_time(rates, least):
    paces = [choice.Pace() for _ in rates]
    while (spent := sum(pace.seconds for pace in paces)) < 100:
        turn = choice.whose_turn(paces)
        paces[turn].record(1 / rates[turn], 1)
    assert paces[np.argmax(rates)].seconds / spent >= least


def test_contenders_that_get_nowhere_all_have_their_turns():
    paces = [choice.Pace() for _ in range(3)]
    while sum(pace.seconds for pace in paces) < 100:
        pace = paces[choice.whose_turn(paces)]
        pace.record(pace.cap, 0, timed_out=True)
    assert min(pace.seconds for pace in paces) > 15


def test_an_answer_says_whether_it_is_certified():
    request = Explore(everything(3), (), (0, 0, 0), 60.0)
    assert open_solver(MODEL.form(), "kernel", 1, print).explore(request).certified
    assert not open_solver(MODEL.form(), "scip", 1, print).explore(request).certified


def test_a_general_solver_searches_while_the_kernel_compiles(monkeypatch):
    monkeypatch.setattr(library, "is_ready", lambda unit, notify: False)
    solver = open_solver(MODEL.form(), "auto", 1, print)
    check_front(solver, MODEL)
    assert not any(kernel.pace.seconds for kernel in solver.kernels)


@pytest.mark.parametrize("name", ["auto", "kernel"])
def test_a_kernel_that_does_not_compile_is_only_a_notice(monkeypatch, name):
    def failing(unit, notify):
        raise library.CompileError("no room")

    monkeypatch.setattr(library, "is_ready", failing)
    notices = []
    check_front(open_solver(MODEL.form(), name, 1, notices.append), MODEL)
    assert "no room" in notices[0]


def test_a_slow_leader_loses_little_time_to_those_that_get_nowhere():
    paces = [choice.Pace(hope) for hope in (1, 0.2, 1, 0.12)]
    while (spent := sum(pace.seconds for pace in paces)) < 30:
        turn = choice.whose_turn(paces)
        paces[turn].record(0.25, int(turn == 2 and paces[2].seconds % 2 == 0.5))
    assert paces[2].seconds / spent > 0.83


@pytest.mark.parametrize(("last_sweep", "least", "most"), [(20, 0.85, 1), (10**6, 0, 0.5)])
def test_a_long_sweep_keeps_its_time_for_as_long_as_shorter_ones_promise(last_sweep, least, most):
    kernel, steady = paces = [choice.Pace(), choice.Pace()]
    sweeps = [0.5, 1, 2, 4, 8, last_sweep]
    while sweeps and (spent := kernel.seconds + steady.seconds) < 150:
        if choice.whose_turn(paces):
            steady.record(0.125, 1)
        else:
            kernel.record(0.25, int(30 * sweeps.pop(0)) if kernel.drought >= sweeps[0] else 0)
    assert least < kernel.seconds / spent < most


@pytest.mark.parametrize(("direction", "reach"), [((0.1, 0.9), 16.0), ((0.5, 0.5), 1.6)])
def test_the_reach_of_a_long_sweep_is_not_taken_round_a_sharp_turn(direction, reach):
    pacing = Reach(2)
    pacing.habits = Habits(16.0, 0.0, 1e9)
    pacing.move_to(np.zeros(2), np.array([0.0, 1.0]))
    pacing.learn(pacing.plan(16.0, 1e6, 0.0), 5e9, 1, thinned=False)
    pacing.move_to(np.ones(2), np.array(direction))
    assert pacing.plan(100.0, 1e6, 0.0).reach == pytest.approx(reach)


def test_a_reach_that_was_dear_limits_the_next_worker_too():
    first, second, here = Reach(2), Reach(2), np.array([0.0, 1.0])
    first.habits = Habits(3.0, 0.0, 1e9)
    first.move_to(np.zeros(2), here)
    first.learn(first.plan(100.0, 1e6, 0.0), 5e9, 1, thinned=False)
    second.habits = replace(first.habits, allowance=16.0)
    second.move_to(np.ones(2), here)
    assert second.plan(100.0, 1e6, 0.0).reach == 3.0


@pytest.mark.parametrize(
    ("count", "depth", "points", "longest"),
    [
        (3, 100.0, 0, 5e9),
        (3, 100.0, 64, 2.5e9),
        (3, 100.0, 6400, 6e6),
        (3, 1.0, 64, 5e9),
        (2, 100.0, 6400, 5e9),
    ],
)
def test_a_long_scouting_tree_with_many_points_leaves_less_patience(count, depth, points, longest):
    pacing = Reach(count)
    pacing.move_to(np.zeros(8), np.full(8, 1 / 8))  # padded, as the kernel's vectors are
    pacing.habits = Habits(3.0, 0.0, 1e9)
    pacing.learn(pacing.plan(depth, 1e6, 0.0), 5e9, points, thinned=False)
    assert pacing.habits.longest == longest


@pytest.mark.parametrize(("points", "longest"), [(5, 1e8), (0, 2e8)])
def test_a_runaway_tree_adds_little_patience_and_only_if_it_found_nothing(points, longest):
    pacing = Reach(3)
    pacing.move_to(np.zeros(3), np.full(3, 1 / 3))
    pacing.habits = Habits(3.0, 0.0, 1e8)
    pacing.ease(sweep := pacing.plan(100.0, 1e6, 0.0))
    pacing.learn(sweep, 1e9, points, thinned=False)
    assert pacing.habits.longest == longest


@pytest.mark.parametrize(("longest", "room"), [(2e6, 0.0), (1e7, 1.0)])
def test_only_the_shortest_trees_go_without_a_tilt_past_ties(longest, room):
    pacing = Reach(2)
    pacing.habits = Habits(1.0, 0.0, longest)
    assert pacing.room_to_tilt(depth=2.0, unit=1.0) == room


@pytest.mark.parametrize(("direction", "room"), [((0.5, 0.5, 0), 0.0), ((0, 1, 0), 1.0)])
def test_even_the_shortest_trees_are_tilted_on_a_face(direction, room):
    pacing = Reach(3)
    pacing.habits = Habits(1.0, 0.0, 2e6)
    pacing.move_to(np.zeros(3), np.array(direction))
    assert pacing.room_to_tilt(depth=2.0, unit=1.0) == room


@pytest.mark.parametrize(("count", "room"), [(2, 0.0), (3, 2.0)])
def test_more_objectives_tie_within_a_longer_reach(count, room):
    pacing = Reach(count)
    pacing.habits = Habits(4.0, 0.0, 1e7)
    assert pacing.room_to_tilt(depth=2.0, unit=1.0) == room


def test_a_part_cut_off_during_a_runaway_tree_starts_from_its_eased_reach():
    pacing = Reach(3)
    pacing.habits = Habits(3.0, 0.0, 1e8)
    pacing.ease(pacing.plan(100.0, 1e6, 0.0))
    assert pacing.habits.allowance == pytest.approx(2.7)


def test_one_dear_tree_does_not_hold_back_the_cheap_sweeps_elsewhere():
    pacing, overhead, here, there = Reach(2), 1e6, np.array([0.0, 1.0]), np.array([0.3, 0.7])

    def sweep(direction, work, lead=0.0):
        pacing.move_to(np.full(2, lead), direction)
        pacing.learn(planned := pacing.plan(1e9, overhead, 0.0), work, 1, thinned=False)
        return planned.reach

    dear = sweep(here, 50 * overhead)
    reaches = [sweep(there, overhead / 10) for _ in range(8)]
    assert reaches[-1] == pytest.approx(2**7 * reaches[0])
    assert sweep(here, overhead, lead=1.0) == dear


def stalled_leader(drought):
    kernel, rival = choice.Pace(), choice.Pace()
    kernel.record(4.0, 60)
    rival.record(2.0, 3)
    rival.record(8.0, 0)
    kernel.record(drought, 0)
    return kernel, rival


@pytest.mark.parametrize(("drought", "turn"), [(1.0, 0), (40.0, 1)])
def test_early_results_do_not_carry_a_leader_through_a_long_drought(drought, turn):
    assert choice.whose_turn(stalled_leader(drought)) == turn


@pytest.mark.parametrize(("results", "turn"), [(4, 1), (60, 0)])
def test_a_solve_on_course_to_end_is_interrupted_only_by_a_lively_leader(results, turn):
    kernel, rival = choice.Pace(), choice.Pace(is_gaining=True)
    kernel.record(4.0, results)
    rival.record(8.0, 0)
    assert choice.whose_turn([kernel, rival]) == turn


@pytest.mark.parametrize(
    ("points", "peers", "may_share"), [(20, 1, False), (2000, 1, True), (20, 15, True)]
)
def test_long_sweeps_with_few_points_leave_the_rivals_their_turns(points, peers, may_share):
    contest = open_solver(MODEL.form(), "auto", 1, print)
    contest.kernels[0].pace.record(5.0, 3 * points)
    contest.kernels[0].habits = Habits(1.0, 0.0, 3e9, points=points)
    request = Explore(everything(3), (), (0, 0, 0), 0.0, peers=peers, may_share=True)
    assert contest._for_kernel(contest.kernels[0], request).may_share == may_share


def test_a_sweep_that_is_eased_at_every_step_pauses_on_time(monkeypatch):
    monkeypatch.setattr(sweeps_reach, "_PATIENCE", 1e-9)
    monkeypatch.setattr(dense, "_WORK_BETWEEN_CHECKS", 1)
    with patch.object(sweeps_reach, "eased_reach", side_effect=lambda reach, _: reach) as easing:
        kernel = Kernel(knapsack(0, 30, 2)[0].form())
        part = everything(2)
        for turn in range(1, 20):
            part = kernel.explore(Explore(part, (), (0, 0), 0.0)).rest
            assert easing.call_count <= turn
    assert easing.call_count


def test_habits_wait_for_the_kernel_that_formed_them(monkeypatch):
    contest = open_solver(MODEL.form(), "kernel", 1, print)
    whole, cores = contest.kernels
    library.load_library("presolve")
    turns = iter([whole, cores])
    monkeypatch.setattr(contest, "_next", lambda failed: (next(turns), None))
    request = Explore(everything(3), (), (0, 0, 0), 0.01)
    habits = Habits(1.0, 0.0, 3e9, points=10**6, on_cores=True)
    assert contest.explore(replace(request, habits=habits)).habits.points < 10**6
    assert contest.explore(request).habits.points >= 10**6


@pytest.mark.parametrize(("rate", "first_turn"), [(50, 6.25), (5, 1.0)])
def test_a_brisk_leader_runs_until_a_general_solver_is_cheap_to_try(rate, first_turn):
    contest = open_solver(MODEL.form(), "auto", 1, print)
    paces = [contest.kernels[0].pace, contest.generals[0].pace]
    while not choice.whose_turn(paces):
        paces[0].record(1 / rate, 1)
    assert paces[0].seconds == pytest.approx(first_turn, abs=0.21)


@pytest.mark.parametrize(("drought", "turn"), [(0.5, 0), (6.0, 1)])
def test_a_stuck_leader_gives_way_to_a_rival_that_had_results(drought, turn):
    kernel, rival = choice.Pace(), choice.Pace()
    kernel.record(4.0, 12)
    rival.record(8.0, 3)
    kernel.record(drought, 0)
    assert choice.leader_of([kernel, rival]) is kernel
    assert choice.whose_turn([kernel, rival]) == turn


@pytest.mark.parametrize(("power", "growth"), [(0, 3.0), (1, 1.5), (8, 3 ** (1 / 8))])
def test_scouting_goes_further_the_less_its_work_grows(power, growth):
    pacing, reaches = Reach(2), []
    for _ in range(8):
        pacing.move_to(np.zeros(2), np.array([0.5, 0.5]))
        reaches.append((planned := pacing.plan(1e9, 1e6, 0.0)).reach)
        pacing.learn(planned, 1e7 * (reaches[-1] / reaches[0]) ** power, 1, thinned=False)
    assert reaches[-1] / reaches[-2] == pytest.approx(growth)


@pytest.mark.parametrize(("longest", "share"), [(1e7, 0.0), (1e9, 0.5)])
def test_only_a_long_sweep_leaves_out_remote_zones(longest, share):
    pacing = Reach(2)
    pacing.habits = Habits(1.0, 0.0, longest)
    assert pacing.least_depth(pacing.plan(10.0, 1e6, 0.0)) == share


@pytest.mark.parametrize("on_cores", [False, True])
def test_a_part_brings_the_record_of_the_kernel_that_had_it(on_cores):
    contest, habits = open_solver(MODEL.form(), "auto", 1, print), Habits(1.0, 0.0, 1e8, None, 500)
    request = Explore(everything(3), (), (0, 0, 0), 0.0, habits=replace(habits, on_cores=on_cores))
    assert contest.explore(request).habits.on_cores == on_cores
    kernel = contest.kernels[on_cores]
    kernel.pace.record(3.0, 0)
    contest.generals[0].pace.record(1.0, 4)
    assert contest._leader() is kernel


@pytest.mark.parametrize("branch", [None, Branch((1, 0, 0), ())])
@pytest.mark.parametrize(("results", "keeps_lead"), [(12, False), (2000, True)])
def test_a_slow_kernel_loses_its_record_where_a_general_solver_gets_on(
    monkeypatch, branch, results, keeps_lead
):
    contest = open_solver(MODEL.form(), "auto", 1, print)
    kernel, scip = contest.kernels[0], contest.generals[0]
    kernel.pace.record(4.0, results)
    kernel.pace.record(6.0, 0)
    scip.pace.record(8.0, 3)
    assert contest._leader() is kernel
    found = Explored((), everything(3), 1, False, Findings((Point((0, 0, 0), b""),)))
    scip.solver = SimpleNamespace(progress=0, explore=lambda *asked: found)
    monkeypatch.setattr(contest, "_next", lambda failed: (scip, None))
    contest.explore(Explore(everything(3), (), (0, 0, 0), 0.0, branch=branch))
    assert contest._leader() is (kernel if keeps_lead else scip)


@pytest.mark.parametrize(("plans", "turn"), [((), 1), ((Point((FAR // 8,) * 3, b""),), 0)])
def test_a_kernel_that_has_lost_on_another_worker_gets_a_shorter_trial(plans, turn):
    contest = open_solver(MODEL.form(), "auto", 1, print)
    contest.explore(Explore(make_part((-FAR,) * 3, []), (), (0, 0, 0), 0.0, Findings(plans)))
    scip, kernel = contest.generals[0].pace, contest.kernels[0].pace
    scip.record(2.0, 10)
    kernel.record(0.5, 0)
    assert choice.whose_turn([scip, kernel]) == turn


@pytest.mark.parametrize(
    ("is_sweeping", "drought", "turn"), [(True, 0.0, 0), (True, 0.02, 1), (False, 0.0, 1)]
)
def test_the_easy_points_behind_a_hard_one_go_to_its_finder(is_sweeping, drought, turn):
    contest = open_solver(MODEL.form(), "kernel", 1, print)
    library.load_library("presolve")
    contest.kernels[0].habits = Habits(1.0, 0.0, 3e9) if is_sweeping else None
    contest.kernels[0].pace.record(30.0, 2)
    contest.kernels[0].pace.record(drought, 0)
    assert contest._next([])[0] is contest.kernels[turn]


def test_one_lucky_solution_does_not_take_the_lead_from_the_solver_that_a_part_came_from():
    contest = open_solver(MODEL.form(), "auto", 1, print)
    news = Findings((Point((FAR // 8,) * 3, b""),))
    contest.explore(Explore(make_part((-FAR,) * 3, []), (), (0, 0, 0), 0.0, news))
    scip, highs = contest.generals
    scip.pace.record(3.0, 0)
    highs.pace.record(0.5, 1)
    highs.pace.record(1.0, 0)
    assert contest._leader() is scip


@pytest.mark.parametrize(("rivals", "longest"), [(0.0, 6.0), (2.0, 4.0), (50.0, 3.0)])
def test_the_turns_of_rivals_count_as_unsaved_time_of_a_long_solve(rivals, longest):
    contest = open_solver(MODEL.form(), "auto", 1, print)
    scip, request = contest.generals[0], Explore(everything(3), (), (0, 0, 0), 0.0, longest=6.0)
    contest._note_turn(contest.kernels[0], 9.0, False)
    contest._note_turn(scip, 1.0, True)
    contest._note_turn(contest.kernels[0], rivals, False)
    assert contest._for_general(scip, request).longest == longest
    contest._note_turn(scip, 1.0, False)
    assert contest._for_general(scip, request).longest == 6.0


@pytest.mark.parametrize(("work", "longest"), [(4e11, 2.4), (1e12, 6.0), (3e12, 6.0)])
def test_a_slow_machine_saves_a_sweep_after_less_work(monkeypatch, work, longest):
    trees, clock = SimpleNamespace(work=0.0), iter([0.0, 1000.0])
    monkeypatch.setattr(sweeps_pieces, "time", SimpleNamespace(perf_counter=clock.__next__))
    with (speed := sweeps_pieces.Speed(trees)).measuring():
        trees.work = work
    request = Explore(everything(3), (), (0, 0, 0), 0.0, longest=6.0)
    assert speed.in_work(request).longest == pytest.approx(longest, abs=0.01)
