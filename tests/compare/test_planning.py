"""The loop that planning models are timed against finds whole fronts."""

import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from moipactor import Problem
from moipactor.formats import write_lp
from tests.oracle import Model

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize("objectives", [2, 3])
def test_the_loop_agrees_with_brute_force(solver, objectives):
    rng = np.random.default_rng(objectives)
    costs, weights = rng.integers(-9, 0, (objectives, 8)), rng.integers(1, 9, (1, 8))
    model = Model(costs, weights, np.array([-np.inf]), np.array([17]), np.zeros(8), np.ones(8))
    problem = Problem(costs, rows=weights, row_upper=17, upper=1)
    loop = runpy.run_path(str(BENCHMARKS / "epsilon_loop.py"))["run_loop"](problem, solver, 60)
    assert loop.is_complete
    assert set(map(tuple, loop.points.tolist())) == model.front()


def test_the_table_gives_a_models_size_and_points(tmp_path):
    write_lp(Problem([[1, 0], [0, 1]], rows=[[1, 1]], row_lower=2, upper=2), tmp_path / "pair.lp")
    command = [sys.executable, BENCHMARKS / "planning.py", tmp_path / "pair.lp"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert run.stdout.splitlines()[2].startswith("| `pair` | 2 x 1 | 3 | ")
