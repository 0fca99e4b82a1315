"""A solver that cannot be used is refused in one line, before any search."""

import os
import subprocess
import sys

import numpy as np
import pytest

import moipactor
from moipactor.algorithms import NAMES
from moipactor.errors import InputError


def wide(columns):
    costs = np.random.default_rng(0).integers(1, 99, (3, columns))
    return moipactor.Problem(costs, rows=np.ones((1, columns)), row_lower=3, upper=1)


def refusal(tmp_path, solver, transport, **environment):
    moipactor.write_lp(wide(4), tmp_path / "model.lp")
    flags = ["--solver", solver, "--transport", transport, "--workers", "1"]
    command = [sys.executable, "-m", "moipactor", "run", tmp_path / "model.lp", *flags]
    run = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert (run.returncode, run.stdout) == (2, "")
    (line,) = run.stderr.splitlines()
    return line


@pytest.mark.parametrize(
    ("solver", "package", "transport"),
    [("gurobi", "gurobipy", "inproc"), ("cplex", "cplex", "zmq")],
)
def test_a_missing_package_names_its_extra(tmp_path, solver, package, transport):
    (tmp_path / f"{package}.py").write_text("raise ModuleNotFoundError(__name__)")
    path = os.pathsep.join([str(tmp_path), *sys.path])
    assert f"pip install 'moipactor[{solver}]'" in refusal(
        tmp_path, solver, transport, PYTHONPATH=path
    )


def test_a_missing_licence_is_named(tmp_path):
    pytest.importorskip("gurobipy")
    (licence := tmp_path / "gurobi.lic").write_text("nothing")
    line = refusal(tmp_path, "gurobi", "inproc", GRB_LICENSE_FILE=str(licence))
    assert "Gurobi has no usable licence" in line


@pytest.mark.parametrize(
    ("solver", "package", "algorithm"),
    [("gurobi", "gurobipy", "zones"), *(("cplex", "cplex", name) for name in NAMES)],
)
def test_a_model_past_the_free_edition_is_refused(solver, package, algorithm):
    pytest.importorskip(package)
    with pytest.raises(InputError, match=r"2,001 columns and 4 rows, is too large for this"):
        moipactor.solve(wide(2001), solver=solver, algorithm=algorithm, workers=1)


@pytest.mark.parametrize("switched", [1800, 1996])
def test_implied_rows_never_carry_a_model_past_the_free_edition(switched):
    pytest.importorskip("gurobipy")
    costs = np.array([[1] + [0] * switched, [0] + [-1] * 2 + [1] * (switched - 2)])
    rows = np.vstack([[-switched] + [1] * switched, np.eye(switched + 1)[1:101] * 2 - 1])
    problem = moipactor.Problem(costs, rows=rows, row_upper=np.r_[0, np.ones(100)], upper=1)
    result = moipactor.solve(problem, solver="gurobi", workers=1)
    assert sorted(point.values for point in result) == [(0, 0), (1, -2)]
