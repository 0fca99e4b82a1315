"""What the first release saved of runs with continuous columns still opens."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import moipactor
from moipactor.model.reduction import reduce
from moipactor.runtime.checkpoint import stored_fingerprint
from moipactor.verify import verify
from tests.model.helpers import front
from tests.model.released import RUNS

DATA = Path(__file__).parent / "data"


@pytest.mark.parametrize("name", RUNS)
def test_a_checkpoint_resumes_although_the_form_has_changed(name, tmp_path):
    problem, wishes = RUNS[name]
    path = shutil.copy(DATA / f"{name}.format1.checkpoint", tmp_path)
    assert stored_fingerprint(path) != reduce(problem, **wishes).fingerprint
    result = moipactor.solve(problem, workers=1, solver="scip", checkpoint=path, **wishes)
    assert 0 < result.stats["resumed_points"] < len(result)
    afresh = np.array(sorted(point.values for point in front(problem, **wishes)))
    steps = [wishes.get("resolution", {}).get(k, 0) for k in problem.objective_names]
    assert all((result.points <= y + steps + 1e-6).all(axis=1).any() for y in afresh)
    assert verify(problem, result)
    again = moipactor.solve(problem, workers=1, solver="scip", checkpoint=path, **wishes)
    assert (again.stats["solves"], len(again)) == (0, len(result))


def test_a_result_with_unpolished_points_is_accepted():
    result = moipactor.Result.load(DATA / "resolution.format1.json")
    assert "resolution" in verify(RUNS["resolution"][0], result)
