"""Text that has two readings gets its author's, or a message that says why not."""

import logging

import pytest

from moipactor.errors import InputError
from tests.formats.samples import LP, MPS, NUMBERS, load, numbers

GUROBI = "\\ Model m\n\\ LP format - for model browsing. Use MPS format to capture full detail.\n"


def model(objective, row, rest=""):
    return f"Minimize\n  {objective}\nSubject To\n r: {row}\n{rest}End\n"


@pytest.mark.parametrize(
    "name", ["extra_2024-01", "1a", "12", "A+", "x[a[1],2]", "t=1,b", "end", "Weight=1", "A\u2013B"]
)
def test_gurobi_names_are_whole_words(tmp_path, name):
    text = GUROBI + model(f"2 {name} + x", f"x - {name} <= 6", f"Bounds\n {name} <= 4\n")
    problem = load(tmp_path, text)
    assert problem.variable_names == (name, "x")
    assert (problem.rows.toarray().tolist(), problem.upper[0]) == ([[-1, 1]], 4)


@pytest.mark.parametrize("rest", ["Generals\n a-b\n", "Bounds\n 1 <= a-b <= 2\n"])
def test_a_declared_word_is_a_name_without_the_heading(tmp_path, rest):
    assert load(tmp_path, model("a + b", "a-b + a >= 1", rest)).variable_names == ("a", "b", "a-b")


@pytest.mark.parametrize(
    ("heading", "row"),
    [("", "a-b >= 1"), ("", "a-b>=1"), (GUROBI, "a-b>=1"), (GUROBI, "a -b >= 1")],
)
def test_a_typed_difference_stays_one(tmp_path, heading, row):
    assert load(tmp_path, heading + model("a + b", row)).rows.toarray().tolist() == [[1, -1]]


@pytest.mark.parametrize(("heading", "word"), [("", "extra_2024-01"), (GUROBI, "a-b")])
def test_a_word_in_doubt_is_named(tmp_path, heading, word):
    with pytest.raises(InputError, match=f"line [46]: .*whether '{word}' is one name"):
        load(tmp_path, heading + model("a + b", f"a + {word} >= 1"))


def test_only_a_star_in_the_first_column_hides_data(tmp_path):
    text = MPS.replace(" rhs ", " *RHS* ").replace(" s ", " *s ")
    text = text.replace("RANGES", "* rhs band 9\n  * an indented remark\nRANGES")
    assert numbers(load(tmp_path, text, "mps")) == NUMBERS


@pytest.mark.parametrize(
    "text",
    [
        "NAME\nROWS\n N o\n L p\n L q\nCOLUMNS\n a p 1 q 1\nRHS\n r p 1 q 2\nENDATA",
        model("obj: 0", "a >= 1\n a + b >= 2"),
        model("obj: 0 a", "a + b = 1\n a + c = 2"),
        GUROBI + model("", "a + b <= 1\n s: a + c <= 2"),
    ],
)
def test_an_empty_objective_leaves_the_rows_alone(tmp_path, caplog, text):
    assert load(tmp_path, text).rows.shape[0] == 2
    assert "trailing_rows=True" in caplog.text
    assert "only one objective" in caplog.text
    assert len(load(tmp_path, text, trailing_rows=True).senses) == 2


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (LP, ""),
        (MPS, ""),
        (LP.replace(" s <= 1.5", " s <= 1.5\n s <= 2"), "one variable: 's'"),
        (LP.replace("Generals\n b", "Generals\n b b"), "one variable: 'b'"),
        (LP.replace("band:", "need:"), "separate rows: 'need'"),
        (LP.replace("gain:", "coût:"), "separate rows: 'coût'"),
        (MPS.replace("RHS", " Köln band 1\nRHS"), "one variable: 'Köln'"),
    ],
)
def test_names_declared_twice_are_reported(tmp_path, caplog, text, warning):
    with caplog.at_level(logging.WARNING):
        assert len(load(tmp_path, text).objective_names) == 2
    assert warning in caplog.text if warning else not caplog.text
