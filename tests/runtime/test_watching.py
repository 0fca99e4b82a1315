"""`progress=True`, and what an interrupt leaves."""

import _thread
import re
import threading

import pytest

import moipactor
from tests.runtime.support import knapsack, vectors, wait_for

PROBLEM, FRONT = knapsack()


def test_a_bar_is_drawn_only_when_it_is_asked_for(solver, capsys):
    moipactor.solve(PROBLEM, workers=1)
    assert capsys.readouterr() == ("", "")
    solver.plan(fault="sleep", first=12)
    result = moipactor.solve(PROBLEM, workers=1, progress=True, time_limit=2)
    out, err = capsys.readouterr()
    *live, last = err.split("\r")
    assert any(re.match(r"\|.{20}\| 00:0\d, [1-9]\d* (point|plan)", line) for line in live)
    assert (out, f"partial: {len(result.plans)} p" in last) == ("", True)


async def test_an_awaited_search_has_a_bar_too(solver, capsys):
    await moipactor.solve_async(PROBLEM, workers=1, progress=True)
    assert f"complete: {len(FRONT)} points" in capsys.readouterr().err


def test_an_interrupt_carries_the_points_found(solver):
    def interrupt():
        wait_for(lambda: len(solver.calls) >= 12)
        _thread.interrupt_main()

    solver.plan(fault="sleep", first=12)
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt, match=r"sys\.last_value\.result") as caught:
        moipactor.solve(PROBLEM, workers=1)
    assert caught.value.result.status == "partial"
    assert set() < vectors(caught.value.result) < FRONT
