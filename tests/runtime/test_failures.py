"""Whatever a solver or a worker does, the front is exact or says that it is partial."""

import logging
from dataclasses import replace

import pytest

import moipactor
from moipactor.runtime import dispatcher, process, vitals
from tests.runtime.support import ALGORITHMS, knapsack, vectors

PROBLEM, FRONT = knapsack()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_sound_solver_gives_the_front_and_its_statistics(solver, algorithm):
    result = moipactor.solve(PROBLEM, algorithm=algorithm, workers=2)
    assert (result.status, vectors(result)) == ("complete", FRONT)
    for point in result:
        x = [point.solution.get(name, 0) for name in PROBLEM.variable_names]
        assert tuple(PROBLEM.objectives @ x) == point.values
        assert PROBLEM.rows.toarray() @ x <= PROBLEM.row_upper
    stats, actors = result.stats, result.stats["actors"]
    assert len(actors) == stats["workers"] == (1 if algorithm == "aira" else 2)
    assert sum(actor["solves"] for actor in actors) == stats["solves"] >= len(FRONT)
    assert all((actor["busy_seconds"] > 0) == (actor["solves"] > 0) for actor in actors)
    assert stats["open_share"] == 0
    if algorithm == "aira":
        assert stats["solves"] == len(solver.calls)
        assert stats["ips"] > stats["solves"]
        assert actors[0]["cache_hits"] > 0
    if algorithm == "spread":
        assert sum(actor["bounds_sent"] for actor in actors) > 0
    if algorithm == "zones":
        assert not any(actor["bounds_sent"] for actor in actors)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("call", [1, 9])
def test_a_solver_that_fails_from_its_nth_call_gives_a_partial_front(solver, algorithm, call):
    solver.plan(fault="unproven", first=call)
    result = moipactor.solve(PROBLEM, algorithm=algorithm, workers=1 + (call > 1))
    assert result.status == "partial"
    assert "time limit in the solver" in result.message
    assert vectors(result) < FRONT
    assert result.stats["open_share"] > 0


@pytest.mark.parametrize(
    ("algorithm", "fault", "call"),
    [
        ("zones", "unproven", 1),
        ("zones", "die", 7),
        ("aira", "bug", 5),
        ("spread", "die", 12),
        ("cluster", "unproven", 20),
        ("epp", "exit", 3),
        ("kppm", "unproven", 30),
        ("vsplit", "babble", 2),
    ],
)
def test_one_failure_costs_no_point(solver, algorithm, fault, call):
    solver.plan(fault=fault, first=call, last=call)
    result = moipactor.solve(PROBLEM, algorithm=algorithm, workers=2)
    assert len(solver.calls) > call
    assert (result.status, vectors(result)) == ("complete", FRONT)


def test_a_front_that_contradicts_itself_is_partial(monkeypatch):
    collect = dispatcher.Dispatcher._collect

    def with_worse_copies(self, points):
        worse = [replace(p, values=(p.values[0] + 1, *p.values[1:])) for p in points[:1]]
        collect(self, [*points, *worse])

    monkeypatch.setattr(dispatcher.Dispatcher, "_collect", with_worse_copies)
    result = moipactor.solve(PROBLEM, solver="scip", workers=1)
    assert (result.status, vectors(result)) == ("partial", FRONT)
    assert "dominated" in result.message
    assert not any(point.proven for point in result)


def test_a_doubted_request_goes_to_scip_and_the_next_does_not(solver):
    solver.plan(fault="unproven", first=3, last=3)
    moipactor.solve(PROBLEM, algorithm="aira", solver="kernel")
    assert [name for _, name in solver.calls[:5]] == ["kernel"] * 3 + ["scip", "kernel"]


def test_a_request_that_crashes_its_solver_goes_to_scip_in_the_end(solver):
    solver.plan(fault="die", first=2, last=5, solver="auto")
    result = moipactor.solve(PROBLEM, algorithm="aira")
    assert [name for _, name in solver.calls[:5]] == ["auto"] * 4 + ["scip"]
    assert vectors(result) == FRONT


def test_a_solver_that_keeps_failing_is_left_for_scip(solver):
    solver.plan(fault="bug", solver="auto")
    result = moipactor.solve(PROBLEM, algorithm="aira")
    assert [name for _, name in solver.calls].count("auto") == 3
    assert (result.status, vectors(result)) == ("complete", FRONT)


def test_the_rest_is_searched_before_a_stuck_job_is_tried_again(solver, caplog):
    solver.plan(fault="unproven", first=15, last=16)
    result = moipactor.solve(PROBLEM, algorithm="kppm", workers=1)
    assert "a region stays open" in caplog.text
    assert (result.status, vectors(result)) == ("complete", FRONT)


@pytest.mark.parametrize("fault", ["stop", "sleep"])
def test_a_hung_worker_is_replaced(solver, quick_beats, monkeypatch, caplog, fault):
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(vitals, "IDLE_BEATS", 40 if fault == "sleep" else 10**6)
    solver.plan(fault=fault, first=4, last=4)
    result = moipactor.solve(PROBLEM, workers=1)
    assert (result.status, vectors(result)) == ("complete", FRONT)
    assert solver.calls[3][0] != solver.calls[4][0]
    assert "a worker process hung" in caplog.text


def test_a_long_solve_is_not_taken_for_a_hang(solver, quick_beats, monkeypatch):
    monkeypatch.setattr(vitals, "IDLE_BEATS", 40)
    solver.plan(fault="spin")
    result = moipactor.solve(PROBLEM, workers=1, time_limit=2)
    assert result.message == "the time limit of 2 s was reached"
    assert len(solver.calls) <= 1


def test_a_worker_that_cannot_start_says_why(monkeypatch):
    monkeypatch.setattr(process, "WORKER_MODULE", "no_such_module")
    result = moipactor.solve(PROBLEM, workers=1)
    assert (result.status, len(result)) == ("partial", 0)
    assert "No module named no_such_module" in result.message


def test_an_unbounded_objective_is_named(solver):
    solver.plan(fault="unbounded", first=4)
    result = moipactor.solve(PROBLEM, workers=1)
    assert (result.status, len(result)) == ("unbounded", 0)
    assert f"'{PROBLEM.objective_names[1]}' is unbounded above" in result.message


def test_a_model_that_the_solver_refuses_is_bad_input(solver):
    solver.plan(fault="refuse")
    with pytest.raises(moipactor.InputError, match="takes no such model"):
        moipactor.solve(PROBLEM, workers=1)


def test_an_internal_error_keeps_the_points_and_spoils_no_checkpoint(solver, monkeypatch, tmp_path):
    collect = dispatcher.Dispatcher._collect

    def fail_later(self, points):
        if len(self.points) >= 3 and points:
            raise KeyError("a bug")
        collect(self, points)

    with monkeypatch.context() as patch:
        patch.setattr(dispatcher.Dispatcher, "_collect", fail_later)
        result = moipactor.solve(PROBLEM, workers=1, checkpoint=tmp_path / "saved")
    assert (result.status, result.message) == ("partial", "internal error: KeyError('a bug')")
    assert set() < vectors(result) < FRONT
    assert vectors(moipactor.solve(PROBLEM, workers=1, checkpoint=tmp_path / "saved")) == FRONT
