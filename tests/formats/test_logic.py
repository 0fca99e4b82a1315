"""Logic in files: hand-worked cases that the random round trips do not reach."""

import itertools
import json
from fractions import Fraction

import pytest

from moipactor.errors import InputError
from tests.formats.samples import load
from tests.model.helpers import best, front, vectors


def lp(goals, rows="", rest=""):
    return f"Minimize\n {goals[0]}\nMaximize\n {goals[1]}\nSubject To\n{rows}\n{rest}\nEnd\n"


def points(tmp_path, text, extension="lp"):
    return sorted(point.values for point in front(load(tmp_path, text, extension)))


FIXED_CHARGE = "5 open", "x"
OFF = " shut: open = 0 -> x <= 0\n"


@pytest.mark.parametrize(
    ("rows", "rest"),
    [
        ("", "Bounds\n x <= 3"),
        (" x - y <= 0\n 2 y + z <= 7", ""),
        (" x + y <= 4\n x - y <= 2", "Bounds\n y free"),
        (" x - 0.5 y <= 1\n y - x <= 1", "Bounds\n y free"),
        (" open = 1 -> x <= 3", ""),
        (" a + b = 1\n a = 1 -> x <= 2\n b = 1 -> x <= 3", ""),
        ("", "Bounds\n y <= 3\nGeneral Constraints\n y = MAX(x, 1)"),
    ],
)
def test_a_range_may_be_stated_or_implied(tmp_path, rows, rest):
    text = lp(FIXED_CHARGE, OFF + rows, f"Generals\n x\n{rest}")
    assert points(tmp_path, text) == [(0, 0), (5, 3)]


@pytest.mark.parametrize(
    ("rows", "rest", "message"),
    [
        (OFF, "", "line 6: the indicator constraint 'shut' .* variable 'x' has an upper bound"),
        ("", "SOS\n s: S1:: open:1 x:2", "line 8: the SOS constraint 's' .* 'open' has an upper"),
        ("", "Bounds\n x >= 2\nSemi-Continuous\n x", "line 10: the semi-continuous variable 'x'"),
        ("", "Bounds\n x free\nGencons\n g: open = ABS(x)", "line 10: .* 'g' .* variable 'x' has"),
        ("", "Gencons\n open = NORM(2)(x)", "line 8: 2-norms are not supported"),
        ("", "Gencons\n open = PWL(x): (1,0) (0,1)", "line 8: .* not in order"),
        ("", "Gencons\n open = PWL(x): (0,0) (1,1) (1,2)", "line 8: .* ends in a jump"),
        (" c: open = 1 <- x >= 1", "Bounds\n x <= 2", "line 6: .*strict .* 'x', which is contin"),
    ],
)
def test_what_has_no_linear_form_is_refused_by_name(tmp_path, rows, rest, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, lp(FIXED_CHARGE, rows.rstrip(), rest))


def test_a_side_with_many_digits_survives_a_large_range(tmp_path):
    text = lp(("x", "b"), " b = 1 -> x <= 0.1234567890123456", "Bounds\n x <= 1e6")
    problem = load(tmp_path, text)
    assert problem.rows.toarray().tolist() == [[0, 1, 1], [1, 0, -(10**6)]]
    assert problem.row_upper.tolist() == [1, 0.1234567890123456]


@pytest.mark.parametrize(
    ("section", "levels"),
    [
        ("General Constraints\n y = PWL ( x ) : (0, 0) (1, 2) (1, 5) (2, 5)", [2, 5]),
        ("Pwl\n p: y = x 2 (1, 2) (1, 5) 0", [2, 3, 4, 5]),
    ],
)
def test_a_jump_is_read_as_its_writer_reads_it(tmp_path, section, levels):
    text = lp(("y", "y"), " x = 1", f"Generals\n y\n{section}")
    assert points(tmp_path, text) == [(level, level) for level in levels]


@pytest.mark.parametrize("ending", ["lp", "mps", None])
def test_a_piecewise_objective_of_gurobi(tmp_path, ending):
    gp = pytest.importorskip("gurobipy")
    from moipactor import from_gurobi, read

    with gp.Env(params={"OutputFlag": 0}) as env, gp.Model(env=env) as model:
        x = model.addVar(1, 4, vtype="I", name="x-1")
        model.setPWLObj(x, [0, 1, 3], [0, 2, 1])
        if ending:
            model.write(path := str(tmp_path / f"model.{ending}"))
        problem = read(path, objective="min:x-1") if ending else from_gurobi(model)
    found = {point.values: dict(point.solution) for point in front(problem)}
    levels = {(2, 1): 1, (1.5, 2): 2, (1, 3): 3, (0.5, 4): 4} if ending else {(0.5,): 4}
    assert found == {values: {"x-1": level} for values, level in levels.items()}


def variables(*names):
    return {"type": "VectorOfVariables", "variables": list(names)}


def affine(*outputs):
    terms = [
        {"output_index": k, "scalar_term": {"variable": name, "coefficient": factor}}
        for k, output in enumerate(outputs, 1)
        for name, factor in output.items()
        if name
    ]
    constants = [output.get("", 0) for output in outputs]
    return {"type": "VectorAffineFunction", "terms": terms, "constants": constants}


def op(kind, *arguments):
    return {"type": kind, "args": list(arguments)}


def graph(root, *shared):
    return {"type": "ScalarNonlinearFunction", "root": root, "node_list": list(shared)}


def mof(function, domain):
    on = [("b", {"type": "ZeroOne"})]
    on += [(n, {"type": "Interval", "lower": -2, "upper": 3}) for n in "xy"]
    on += [(n, {"type": "Integer"}) for n in "xy"]
    constraints = [{"function": {"type": "Variable", "name": n}, "set": s} for n, s in on]
    goals = affine({"b": 1, "x": 2, "y": 12}, {"b": -1, "x": -2, "y": -12})
    return json.dumps(
        {
            "version": {"major": 1, "minor": 7},
            "variables": [{"name": name} for name in "bxy"],
            "objective": {"sense": "min", "function": goals},
            "constraints": [{"name": "c", "function": function, "set": domain}, *constraints],
        }
    )


ZERO, X = {"type": "EqualTo", "value": 0}, {"type": "Variable", "name": "x"}
MATHOPT = {
    "indicator": (
        affine({"b": 1}, {"x": 1, "y": 2, "": 1}),
        {"type": "Indicator", "activate_on": "zero", "set": {"type": "LessThan", "upper": 2}},
        lambda b, x, y: b or x + 2 * y <= 1,
    ),
    "sos1": (
        affine({"x": 1, "": -1}, {"y": 1}),
        {"type": "SOS1", "weights": [1, 2]},
        lambda b, x, y: x == 1 or not y,
    ),
    "sos2": (
        variables(*"bxy"),
        {"type": "SOS2", "weights": [2, 3, 1]},
        lambda b, x, y: not (x and y),
    ),
    "semi": (X, {"type": "Semiinteger", "lower": 2, "upper": 9}, lambda b, x, y: x == 0 or x >= 2),
    "cone": (
        variables(*"yxb"),
        {"type": "NormOneCone", "dimension": 3},
        lambda b, x, y: y >= abs(x) + b,
    ),
    "max": (
        graph(op("-", "y", {"type": "node", "index": 1}), op("max", op("*", 2, "x"), "b", -1)),
        ZERO,
        lambda b, x, y: y == max(2 * x, b),
    ),
    "abs": (
        graph(op("-", op("abs", op("/", "x", 2)), op("min", "y", {"type": "real", "value": 1}))),
        ZERO,
        lambda b, x, y: Fraction(abs(x), 2) == min(y, 1),
    ),
    "or": (
        graph(op("||", op("&&", "b", "x"), op("<", "y", "x"))),
        ZERO,
        lambda b, x, y: not ((b and x) or y < x),
    ),
}


@pytest.mark.parametrize("name", MATHOPT)
def test_mathoptformat_logic_admits_just_the_right_solutions(tmp_path, name):
    """The two objectives are opposed and number the solutions, so each solution is a point."""
    function, domain, holds = MATHOPT[name]
    every = itertools.product((0, 1), range(-2, 4), range(-2, 4))
    values = [b + 2 * x + 12 * y for b, x, y in every if holds(b, x, y)]
    problem = load(tmp_path, mof(function, domain), "mof.json")
    assert vectors(front(problem)) == best([(v, -v) for v in values], problem.senses)


@pytest.mark.parametrize("root", [op("*", "x", "y"), op("sin", "x"), op("^", "x", 2)])
def test_mathoptformat_refuses_other_operators(tmp_path, root):
    with pytest.raises(InputError, match=r"at constraints\[0\].function.root: .*'.+' .*in 'c'"):
        load(tmp_path, mof(graph(root), ZERO), "mof.json")


def test_rows_that_share_a_name_are_told_apart_by_order_or_refused(tmp_path):
    text = "NAME\nROWS\n N cost\n N gain\n L cost\nCOLUMNS\n a cost 5 gain 1\n b gain 1 cost 3\n"
    problem = load(tmp_path, text + "RHS\n r cost -2 cost 4\nENDATA", "mps")
    assert (problem.objectives.tolist(), problem.constants[0]) == ([[5, 0], [1, 1]], 2)
    assert (problem.rows.toarray().tolist(), problem.row_names) == ([[0, 3]], ("cost",))
    with pytest.raises(InputError, match="line 10: several rows are named 'cost'"):
        load(tmp_path, text + "RHS\n r cost 4\nENDATA", "mps")
