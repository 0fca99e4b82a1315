import csv
import io
import random
from fractions import Fraction

import pytest

from moipactor.reports import csv_text
from moipactor.reports.decimals import decimal_text
from moipactor.result import Result
from tests.reports.samples import empty, result_of


@pytest.mark.parametrize(
    ("number", "text"),
    [
        ("-7", "-7"),
        ("3/10", "0.3"),
        ("-1/8", "-0.125"),
        ("1e-9", "0.000000001"),
        ("1e22", "10000000000000000000000"),
        ("4503599627370495.01", "4503599627370495.01"),
        ("1/3", "0.33333333333333333333"),
        ("-200/3", "-66.666666666666666667"),
        ("1/3000000000", "0.00000000033333333333333333333"),
    ],
)
def test_decimal_text(number, text):
    assert decimal_text(Fraction(number)) == text


def test_a_decimal_that_ends_is_written_exactly():
    rng = random.Random(1)
    for _ in range(500):
        below = 2 ** rng.randrange(60) * 5 ** rng.randrange(30)
        number = Fraction(rng.randint(-(10**20), 10**20), below)
        assert Fraction(decimal_text(number)) == number


def test_csv():
    result = result_of([(2, "0.3"), (-1, "0.1")], ["min", "max"], ["cost", 'a,"b"'])
    assert csv_text(result) == 'cost,"a,""b"""\n-1,0.1\n2,0.3\n'
    assert csv_text(empty()) == "cost,value\n"


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize(
    "name", ["=1+1", "+a", "-a", "@SUM(A1)", " =a", "\t=a", "\r=a", "a;=b", 'a;"=b', "a\n=b"]
)
def test_no_name_becomes_a_formula(tmp_path, name, delimiter):
    path = tmp_path / "front.solutions.csv"
    result_of([(1, 2)], names=["f", name], solutions=[{name + "x": 1}]).save(path)
    rows = csv.reader(io.StringIO(path.read_bytes().decode(), newline=""), delimiter=delimiter)
    cells = [cell.strip() for row in rows for cell in row]
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]


def test_ordinary_names_are_left_alone():
    names = ["net-cost", "x[1,-2]", "coût", "a=b"]
    header = next(csv.reader(io.StringIO(csv_text(result_of([(1, 2, 3, 4)], names=names)))))
    assert header == names


def test_solutions_csv_has_every_variable_also_after_loading(tmp_path):
    names = ("a", "unused", "f1")
    solutions = [{"f1": -3}, {"a": 0.25, "f1": 1}]
    result = result_of([(2, 1), (1, 2)], solutions=solutions, variable_names=names)
    result.save(tmp_path / "result.json")
    for source in (result, Result.load(tmp_path / "result.json")):
        source.save(tmp_path / "front.SOLUTIONS.csv")
        assert (tmp_path / "front.SOLUTIONS.csv").read_text() == (
            "f1,f2,a,unused,f1 (variable)\n1,2,0.25,0,1\n2,1,0,0,-3\n"
        )


@pytest.mark.parametrize("sense", ["min", "max"])
def test_aira_layout_descends_whatever_the_sense(tmp_path, sense):
    stats = {"solves": 5, "ips": 7, "seconds": 0.25, "actors": [{"busy_seconds": 0.25}] * 2}
    result_of([(9, 40), (30, -2), (10, 5)], [sense] * 2, stats=stats).save(tmp_path / "a.out")
    assert (tmp_path / "a.out").read_text() == (
        "\nUsing moipactor\n30\t-2\t\n10\t5\t\n9\t40\t\n\n---\n"
        "   0.500 CPU seconds\n   0.250 elapsed seconds\n"
        "       7 IPs solved\n       3 Solutions found\n"
    )


def test_aira_layout_shows_an_unfinished_run(tmp_path):
    empty("partial").save(tmp_path / "a.out")
    assert (tmp_path / "a.out").read_text().startswith("\nUsing moipactor (partial)\n\n---\n")
