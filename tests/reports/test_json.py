import json
import random
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from moipactor.errors import InputError
from moipactor.model.point import FrontPoint
from moipactor.model.problem import Problem
from moipactor.reports import json_file
from moipactor.result import Result
from tests.model.helpers import front
from tests.reports.samples import HOSTILE_NAMES, empty, result_of, stopped, unread

STORED = Path(__file__).parent / "data" / "format-1.json"


def described(result):
    fields = {name: value for name, value in vars(result).items() if not name.startswith("_")}
    fields.pop("points", None)
    return fields, [(point.exact, dict(point.solution)) for point in result]


def test_the_stored_sample_of_format_1_opens():
    assert described(Result.load(STORED)) == (
        {
            "status": "approximate",
            "message": "a stored sample",
            "objective_names": ("coût", "value"),
            "senses": ("min", "max"),
            "variable_names": ("c", "d", "flow"),
            "within": None,
            "certified": False,
            "conflict": (),
            "bound": ("value>=0",),
            "resolution": {"value": 0.5},
            "stats": {"solves": 25, "seconds": 0.4},
        },
        [
            ((Fraction(1, 3), 0), {}),
            ((15, Fraction(1, 10)), {"c": 2, "d": -1}),
            ((Fraction(450359962737049501, 100), 7), {"c": 1, "flow": 2.5}),
        ],
    )


def test_saving_the_stored_sample_gives_it_back(tmp_path):
    Result.load(STORED).save(tmp_path / "again.json")
    assert keeps(json.loads((tmp_path / "again.json").read_text()), json.loads(STORED.read_text()))


def keeps(new, old):
    """Whether a JSON document has all that an older one has."""
    if isinstance(old, dict):
        return all(keeps(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(keeps, new, old))
    return new == old


@pytest.mark.parametrize(
    ("status", "within", "proven"),
    [("complete", (0, 0, 0), True), ("partial", None, True), ("approximate", None, False)],
)
def test_a_file_of_the_first_release_opens_whole(tmp_path, status, within, proven):
    stored = STORED.with_name(f"first-release-{status}.json")
    result = Result.load(stored)
    assert (result.status, result.within, result.certified) == (status, within, False)
    assert {point.proven for point in result} == {proven}
    assert FrontPoint(result[0].exact, result[0].solution) in set(result)
    assert result.plans is result
    result.save(tmp_path / "again.json")
    assert keeps(json.loads((tmp_path / "again.json").read_text()), json.loads(stored.read_text()))


def test_plans_and_their_proof_make_the_round_trip(tmp_path):
    stopped().save(tmp_path / "result.json")
    document = json.loads((tmp_path / "result.json").read_text())
    assert (document["within"], document["gap"], document["certified"]) == ([2, 0.5], 0.25, True)
    assert [plan["proven"] for plan in document["plans"]] == [True, False, False]
    loaded = Result.load(tmp_path / "result.json")
    assert described(loaded) == described(stopped())
    assert repr(list(loaded.plans)) == repr(list(stopped().plans))


@pytest.mark.parametrize("seed", range(5))
def test_a_round_trip_is_exact(tmp_path, seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(json_file, "LARGE_BYTES", 0)
    rng = random.Random(seed)
    denominators = [1, 3, 7, 10, 2**70, 10**9]
    rows = [
        [Fraction(rng.randint(-(2**60), 2**60), rng.choice(denominators)) for _ in range(3)]
        for _ in range(40)
    ]
    solutions = [{"n": rng.randint(1, 2**52), "\udcff": rng.random() * 1e-9} for _ in rows]
    solutions[:2] = [{"b": 1, "n": 255}, {}]
    result = result_of(rows, ["max", "min", "max"], HOSTILE_NAMES, solutions)
    result.save(tmp_path / "result.json")
    loaded = Result.load(tmp_path / "result.json")
    assert described(loaded)[1] == described(result)[1]
    assert loaded.objective_names == HOSTILE_NAMES


@pytest.mark.parametrize("result", [empty(), empty("unbounded"), empty("partial"), unread()])
def test_a_result_without_points_makes_the_round_trip(tmp_path, result):
    result.save(tmp_path / "result.json")
    assert described(Result.load(tmp_path / "result.json")) == described(result)


def test_statistics_become_strict_json(tmp_path):
    stats = {"actors": [{"solves": np.int64(3), "busy": np.float32(0.5)}], "open": float("nan")}
    result_of([(1, 2)], stats=stats).save(tmp_path / "result.json")
    saved = json.loads((tmp_path / "result.json").read_text())["stats"]
    assert saved == {"actors": [{"solves": 3, "busy": 0.5}], "open": None}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_rewritten_by_another_program_opens(tmp_path, encoding):
    document = json.loads(STORED.read_text()) | {"remark": "unknown keys are ignored"}
    for optional in ("message", "bound", "resolution", "variables"):
        del document[optional]
    (tmp_path / "result.json").write_text(json.dumps(document), encoding=encoding)
    loaded = Result.load(tmp_path / "result.json")
    assert [point.exact for point in loaded[:2]] == [(Fraction(1, 3), 0), (15, Fraction(1, 10))]
    assert loaded.variable_names == ("c", "d", "flow")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 2', "format 2 is newer"),
        ('"format": 1', '"format": true', "not a moipactor result"),
        ('"approximate"', '"done"', "status must be"),
        ('"format": 1', '"format": 1, "within": [1, -1]', "within must"),
        ('"format": 1', '"format": 1, "plans": [3]', r"plans\[0\] must"),
        ("[15, 0.1]", '[15, 0.1], "proven": 1', r"points\[1\].proven"),
        ('"max"', '"most"', r"objectives\[1\].sense"),
        ("[15, 0.1]", "[15]", r"points\[1\].values"),
        ("[15, 0.1]", "[15, NaN]", r"points\[1\].values"),
        ("[15, 0.1]", "[15, 1e999999999]", r"points\[1\].values"),
        ("[15, 0.1]", "[15, 1e-999999999]", r"points\[1\].values"),
        ("[15, 0.1]", f"[15, 0.{'1' * 5000}]", r"points\[1\].values"),
        ("[15, 0.1]", "[15, 0.1", "line 12"),
        ('"1/3"', '"1/0"', r"points\[0\].exact must"),
        ('"1/3"', '"2/3"', r"points\[0\].exact does not match"),
        ('"d": -1', '"d": "one"', r"points\[1\].solution"),
        ('"format": 1', '"deep": ' + "[" * 100_000, "damaged"),
    ],
    ids=lambda text: text[:24],
)
def test_damage_is_named(tmp_path, old, new, message):
    (tmp_path / "bad.json").write_text(STORED.read_text().replace(old, new))
    with pytest.raises(InputError, match=rf"bad\.json.*{message}"):
        Result.load(tmp_path / "bad.json")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*absent\.json"):
        Result.load(tmp_path / "absent.json")


def test_any_part_replaced_by_another_type_opens_or_is_refused(tmp_path):
    def altered(node):
        yield from (None, True, -1, 0.5, "text", [], [[]], {}, {"key": []})
        if isinstance(node, dict | list):
            for key in node if isinstance(node, dict) else range(len(node)):
                for replacement in altered(node[key]):
                    copy = node.copy()
                    copy[key] = replacement
                    yield copy

    outcomes = set()
    for document in altered(json.loads(STORED.read_text())):
        (tmp_path / "result.json").write_text(json.dumps(document))
        try:
            outcomes.add(Result.load(tmp_path / "result.json").points.shape[1])
        except InputError:
            outcomes.add("refused")
    assert outcomes == {2, "refused"}


def test_solutions_of_a_run_are_written_as_they_are_shown(tmp_path):
    problem = Problem(
        [[1, 1, 1, 0], [-1, -2, 0, 0]],
        lower=[0, 0, -0.25, 11],
        upper=[1, 2, -0.25, 11],
        integer=[True, True, False, True],
        variable_names=['a"1', "é", "c: 1", "d"],
    )
    points = front(problem)
    result_of([p.exact for p in points], solutions=[p.solution for p in points]).save(
        tmp_path / "result.json"
    )
    written = [p["solution"] for p in json.loads((tmp_path / "result.json").read_text())["points"]]
    fixed = {"c: 1": -0.25, "d": 11}
    assert written == [fixed | x for x in ({}, {"é": 1}, {"é": 2}, {'a"1': 1, "é": 2})]
