import json

from moipactor.cli import main
from tests.reports.samples import stopped
from tests.reports.test_choosing import RESULT


def test_the_command_prints_the_plan(tmp_path, capsys):
    RESULT.save(saved := str(tmp_path / "result.json"))
    assert main(["choose", saved]) == 0
    assert capsys.readouterr().out == (
        "plan 2, proven non-dominated (complete: 5 points)\n\n"
        "objective  sense  value  best  worst\n"
        "cost         min    140   100    200\n"
        "value        max     55   100      0\n\n"
        "variable  value\n"
        "x2            1\n"
    )
    for flags, index in {
        "--weights cost=2,value=1": 1,
        "--target cost=120 --target value=100": 3,
        "--priorities cost,value --slack cost=2%": 1,
        "--where value>=50 --priorities cost": 2,
    }.items():
        assert main(["choose", saved, "--json", *flags.split()]) == 0
        plan = json.loads(capsys.readouterr().out)
        assert (plan["index"], plan["solution"]) == (index, {f"x{index}": 1})
    assert main(["choose", saved, "--where", "cost<3"]) == 2
    assert "none of the 5 plans has cost<3" in capsys.readouterr().err


def test_a_stopped_run_offers_its_plans_to_the_command_and_as_csv(tmp_path, capsys):
    stopped().save(tmp_path / "r.json")
    assert main(["choose", str(tmp_path / "r.json")]) == 0
    first = "plan 1, not proven non-dominated (partial: 3 plans (1 proven), gap 25%)"
    assert capsys.readouterr().out.startswith(first)
    stopped().save(tmp_path / "r.plans.csv")
    text = "cost,value,proven\n10,1,true\n14,6,false\n18,9,false\n"
    assert (tmp_path / "r.plans.csv").read_text() == text
