import asyncio
import logging
import signal
import subprocess
import sys
import threading
import time

import anyio
import numpy as np
import pytest

import moipactor
from moipactor.runtime import supervisor
from moipactor.runtime.dispatcher import Dispatcher
from moipactor.runtime.openness import open_share
from moipactor.terms.parts import make_part
from moipactor.terms.space import FAR
from tests.runtime.support import ROOT, is_alive, knapsack, vectors

PROBLEM, FRONT = knapsack()
FIRST = PROBLEM.objective_names[0]


async def until(condition):
    with anyio.fail_after(60):
        while not condition():
            await anyio.sleep(0.01)


async def test_a_stream_gives_each_point_once_while_another_task_awaits_the_result(solver):
    async with moipactor.stream(PROBLEM, workers=2) as run:
        waiting = asyncio.create_task(run.result())
        points = [point async for point in run]
        assert (await waiting).status == "complete"
    assert vectors(points) == vectors(await run.result()) == FRONT


async def test_points_come_before_the_end_and_leaving_stops_every_worker(solver, started):
    solver.plan(fault="sleep", first=12)
    async with moipactor.stream(PROBLEM, workers=2) as run:
        point = await anext(run)
        workers = started()
    assert len(workers) == 2
    assert not any(map(is_alive, workers))
    result = await run.result()
    assert (result.status, result.message) == ("partial", "interrupted")
    assert point.values in vectors(result) < FRONT


async def test_stop_ends_the_iteration_after_the_proven_points(solver):
    solver.plan(fault="sleep", first=12)
    points = []
    async with moipactor.stream(PROBLEM, workers=1) as run:
        async for point in run:
            points.append(point)
            run.stop()
    assert vectors(points) == vectors(await run.result()) < FRONT


async def test_an_error_in_the_block_comes_out_as_it_is(solver, started):
    with pytest.raises(KeyError):
        async with moipactor.stream(PROBLEM, workers=1):
            raise KeyError
    assert not started()


async def test_an_error_in_the_run_comes_out_of_the_iteration(solver):
    async with moipactor.stream(PROBLEM, workers=1, bound=["nothing<=1"]) as run:
        with pytest.raises(moipactor.InputError, match="nothing"):
            await anext(run)


@pytest.mark.parametrize("way", ["asyncio", "anyio"])
async def test_cancelling_stops_a_worker_in_mid_solve_and_its_child(solver, started, way):
    solver.plan(fault="spin")
    scope = anyio.CancelScope()

    async def solve():
        with scope:
            await moipactor.solve_async(PROBLEM, workers=1)

    task = asyncio.create_task(solve())
    await until(lambda: len(started()) == 2)
    worker, child = started()
    (task if way == "asyncio" else scope).cancel()
    await asyncio.wait([task])
    assert task.cancelled() or scope.cancelled_caught
    assert not is_alive(worker)
    await until(lambda: not is_alive(child))


async def test_several_solves_share_a_loop_and_do_none_of_their_work_on_it(solver, monkeypatch):
    threads = set()

    def watched(function):
        return lambda *a, **k: (threads.add(threading.current_thread()), function(*a, **k))[1]

    for owner, name in (supervisor, "reduce"), (supervisor, "Result"), (Dispatcher, "progress"):
        monkeypatch.setattr(owner, name, watched(getattr(owner, name)))
    cases = [knapsack(seed, objectives) for seed, objectives in ((1, 2), (2, 3), (3, 4))]
    results = await asyncio.gather(*(moipactor.solve_async(p, workers=1) for p, _ in cases))
    assert [vectors(result) for result in results] == [front for _, front in cases]
    assert threads
    assert threading.current_thread() not in threads


async def test_solve_works_inside_a_running_loop(solver):
    assert vectors(moipactor.solve(PROBLEM, workers=1)) == FRONT


def test_the_library_logs_and_leaves_signals_and_streams_alone(solver, caplog, capfd, monkeypatch):
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(signal, "signal", None)
    solver.plan(fault="babble", notice="compiling, once")
    assert vectors(moipactor.solve(PROBLEM, workers=2)) == FRONT
    monkeypatch.undo()
    assert caplog.messages == ["compiling, once"]
    assert capfd.readouterr() == ("", "")


def test_a_script_needs_no_main_guard_and_may_shadow_modules_in_its_folder(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere" / "numpy.py").write_text("raise SystemExit('the wrong numpy')")
    (tmp_path / "script.py").write_text(
        f"import sys; sys.path.append({str(ROOT)!r})\n"
        "import moipactor\n"
        "print('once')\n"
        "problem = moipactor.Problem([[1, 0], [0, 1]], rows=[[1, 1]], row_lower=2)\n"
        "print(moipactor.solve(problem, workers=1, solver='scip').points.tolist())\n"
    )
    command = [sys.executable, "-W", "error", tmp_path / "script.py"]
    done = subprocess.run(command, cwd=tmp_path / "elsewhere", capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("once\n[[0, 2], [1, 1], [2, 0]]\n", "")


def test_a_keyboard_interrupt_stops_the_workers_and_is_raised(solver, started):
    solver.plan(fault="sleep")

    def interrupt():
        while not solver.calls:
            time.sleep(0.01)
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        moipactor.solve(PROBLEM, workers=1)
    assert not started()


def test_the_time_limit_holds_during_set_up(solver, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(supervisor, "reduce", lambda *arguments: released.wait())
    result = moipactor.solve(PROBLEM, workers=1, time_limit=0.2)
    released.set()
    assert (result.status, len(result), result.stats["open_share"]) == ("partial", 0, 1)
    assert result.objective_names == PROBLEM.objective_names


def test_an_infeasible_model_is_a_status(solver):
    problem = moipactor.Problem([[1, 0], [0, 1]], rows=[[1, 1]], row_lower=3, upper=1)
    result = moipactor.solve(problem, workers=1)
    assert (result.status, len(result)) == ("infeasible", 0)


@pytest.mark.parametrize("algorithm", ["zones", "spread"])
async def test_bounds_keep_exactly_the_part_of_the_front_within_them(solver, algorithm):
    low, *_, high = sorted({vector[0] for vector in FRONT})[2:-2]
    bound = [f"{FIRST}>={low}", f"{FIRST}<={high}"]
    async with moipactor.stream(PROBLEM, algorithm=algorithm, workers=1, bound=bound) as run:
        points = [point async for point in run]
    wanted = {vector for vector in FRONT if low <= vector[0] <= high}
    assert vectors(points) == vectors(await run.result()) == wanted


@pytest.mark.parametrize("algorithm", ["zones", "aira"])
def test_a_bound_that_only_filters_never_makes_a_model_infeasible(algorithm):
    for limit in (min(vector[0] for vector in FRONT) - 1, -5):
        result = moipactor.solve(PROBLEM, algorithm=algorithm, workers=1, bound=f"{FIRST}<={limit}")
        assert (result.status, len(result)) == ("complete", 0)


@pytest.mark.parametrize("filtered", [False, True])
async def test_a_resolution_matches_every_point_and_streams_what_it_returns(solver, filtered):
    high = sorted(vector[0] for vector in FRONT)[-2 if filtered else -1]
    options = {"bound": [f"{FIRST}<={high}"] if filtered else []}
    options["resolution"] = dict.fromkeys(PROBLEM.objective_names, 30)
    async with moipactor.stream(PROBLEM, workers=1, **options) as run:
        points = [point async for point in run]
    result = await run.result()
    assert result.status == "approximate"
    assert vectors(points) == vectors(result) < FRONT
    for vector in FRONT:
        assert vector[0] > high or (result.points + 30 >= vector).all(axis=1).any()


def test_a_path_is_not_a_problem():
    with pytest.raises(moipactor.InputError, match=r"moipactor\.read"):
        moipactor.solve("model.lp")


def test_the_open_share_is_near_the_counted_share():
    found = [(0, 99), (99, 0)]
    parts = [make_part((-FAR, -FAR), [[49, 19], [9, FAR]]), make_part((80, 90), [[FAR, FAR]])]
    assert open_share(parts, found) == pytest.approx((50 * 20 + 10 * 80 + 20 * 10) / 1e4, abs=0.03)
    assert open_share([], found) == 0
    everything = [make_part((0, 0), np.full((5000, 2), 99))]
    assert open_share(everything, [*found, (50, 50)]) == pytest.approx(0.73, abs=0.03)
