"""Objectives named by the user, and results verified against the file of their problem."""

import json

import pytest

import moipactor
from moipactor.cli import main
from moipactor.errors import InputError
from tests.formats.samples import load

MODEL = """Minimize
 cost: 4 a + 3 b + 1
Subject To
 served: served - 2 a - b = 0
 room: a + 2 b + 5 <= 8
 band: a - b + Rgband = 1
 c_u_time_: 3 a + b <= 9
 b: a + b >= 0
Bounds
 Rgband <= 2
Binaries
 a b
End
"""


@pytest.mark.parametrize(
    ("chosen", "wanted"),
    [
        (["min:cost", "max:served"], {"cost": [4, 3, 0, 0, 1], "served": [0, 0, 1, 0, 0]}),
        ("max:room", {"cost": [4, 3, 0, 0, 1], "room": [1, 2, 0, 0, 5]}),
        (["max:cost"], {"cost": [4, 3, 0, 0, 1]}),
        (["MAX: band", "minimize:time"], {"band": [1, -1, 0, 0, 0], "time": [3, 1, 0, 0, 0]}),
        (["min:row:b", "max:variable:b"], {"b": [1, 1, 0, 0, 0], "b_2": [0, 1, 0, 0, 0]}),
    ],
)
def test_any_variable_or_row_becomes_an_objective(tmp_path, chosen, wanted):
    problem = load(tmp_path, MODEL, objective=chosen)
    found = zip(problem.objective_names, problem.objectives, problem.constants, strict=True)
    assert {name: [*costs, constant] for name, costs, constant in found} == wanted
    assert problem.senses[-1] == ([chosen] if isinstance(chosen, str) else chosen)[-1][:3]
    assert problem.rows.shape[0] == 5


@pytest.mark.parametrize(
    ("chosen", "message"),
    [
        ("cost", "min:NAME or max:NAME, not as 'cost'"),
        (
            "min:serve",
            "no variable, row or objective named 'serve'; the nearest names are 'served'",
        ),
        ("min:b", "several meanings; write variable:b or row:b"),
    ],
)
def test_a_wrong_choice_is_explained(tmp_path, chosen, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, MODEL, objective=chosen)


def test_run_and_verify_share_the_flag(tmp_path, capsys):
    (path := tmp_path / "model.lp").write_text(MODEL)
    flags, saved = ["--objective", "min:cost", "--objective", "max:served"], tmp_path / "front.json"
    assert (
        main(["run", str(path), *flags, "--workers", "1", "--solver", "scip", "-o", str(saved)])
        == 0
    )
    assert moipactor.Result.load(saved).points.tolist() == [[1, 0], [4, 1], [5, 2], [8, 3]]
    assert main(["verify", str(path), str(saved), *flags]) == 0


def test_a_result_is_verified_against_the_file_that_write_lp_made(tmp_path, capsys):
    import cvxpy as cp

    x = cp.Variable(2, integer=True, name="end")
    goals = [cp.Minimize(cp.norm1(x - 0.7)), cp.Maximize(cp.min(x))]
    rules = [cp.FiniteSet(x[0], [0, 1, 3]), x >= 0, x <= 3]
    problem = moipactor.from_cvxpy(goals, rules, names=["net cost", "least"])
    result = moipactor.solve(problem, workers=1, solver="scip")
    assert result.variable_names == ("end[0]", "end[1]")
    model, saved = tmp_path / "model.lp", tmp_path / "front.json"
    moipactor.write_lp(problem, model)
    assert moipactor.read(model).is_helper.tolist() == problem.is_helper.tolist()
    result.save(saved)
    assert main(["verify", str(model), str(saved)]) == 0

    stored = json.loads(saved.read_text())
    stored["points"][0]["solution"]["end[0]"] = 2
    saved.write_text(json.dumps(stored))
    assert main(["verify", str(model), str(saved)]) == 1
    assert "breaks row 'constraints(0)" in "".join(capsys.readouterr())


def test_advice_is_spelled_as_the_caller_would_write_it(tmp_path, caplog, capsys):
    (model := tmp_path / "one.lp").write_text("min\n x\nst\n x >= 1\nend\n")
    assert main(["verify", str(model), str(tmp_path / "absent.json")]) == 2
    assert "--objective makes" in capsys.readouterr().err
    moipactor.read(model)
    assert "objective=[...] makes" in caplog.messages[-1]
