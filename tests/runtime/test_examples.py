"""The examples, run as a reader would run them."""

import ast
import itertools
import re
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pytest

from tests.oracle import non_dominated
from tests.runtime.support import ROOT

SERVICE = ROOT / "examples" / "async_service.py"
EXAMPLES = sorted(set((ROOT / "examples").glob("*.py")) - {SERVICE})


def run(script, folder):
    shutil.copy(ROOT / "moipactor" / "example.lp", folder / "model.lp")
    done = subprocess.run(
        [sys.executable, script], cwd=folder, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    return done.stdout


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.name)
def test_an_example_runs(script, tmp_path):
    assert run(script, tmp_path)


def test_the_service_gives_each_client_its_front(tmp_path):
    printed, data = run(SERVICE, tmp_path), runpy.run_path(SERVICE)
    choices = np.array(list(itertools.product((0, 1), repeat=len(data["COST"]))))
    for budget in (120, 200):
        *plans, last = map(ast.literal_eval, re.findall(f"budget {budget}: (.*)", printed))
        gains = (
            choices[choices @ data["COST"] <= budget]
            @ np.array([data["PEOPLE_SERVED"], data["JOBS"]]).T
        )
        assert {(-a, -b) for a, b in (plan["values"] for plan in plans)} == non_dominated(-gains)
        assert last == {"status": "complete"}
