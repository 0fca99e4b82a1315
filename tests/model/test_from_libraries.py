"""Pyomo, PuLP, gurobipy and pandas. Random models are in tests/formats/test_round_trips.py."""

import itertools

import pytest

import moipactor
from moipactor import InputError, Problem, from_gurobi, from_pulp, from_pyomo
from tests.model.helpers import front, pulp_variable

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # PuLP 3 warns of PuLP 4.


@pytest.fixture
def pyo():
    return pytest.importorskip("pyomo.environ")


@pytest.fixture
def shop(pyo):
    model = pyo.ConcreteModel()
    model.price = pyo.Param(initialize=2, mutable=True)
    model.unused, model.y = pyo.Var(), pyo.Var(domain=pyo.Binary)
    model.x = pyo.Var(["b", "a"], domain=pyo.NonNegativeIntegers, bounds=(0, 2))
    model.scale = pyo.Var(initialize=3)
    model.scale.fix()
    model.cost = pyo.Objective(expr=model.price * model.x["a"] + model.scale * model.x["b"] + 1)
    model.value = pyo.Objective(expr=model.x["a"] + model.y, sense=pyo.maximize)
    model.part = pyo.Block()
    model.part.band = pyo.Constraint(expr=(1, 0.1 * model.x["a"] + model.x["b"] + 0.9, 3))
    model.part.same_cost = pyo.Reference(model.cost)
    model.off = pyo.Constraint(expr=model.y**2 <= -1)
    model.off.deactivate()
    return model


def test_pyomo_keeps_names_order_and_values(shop):
    problem = from_pyomo(shop)
    assert problem.variable_names == ("y", "x[b]", "x[a]", "scale")
    assert (problem.objective_names, problem.row_names) == (("cost", "value"), ("part.band",))
    assert problem.objectives.tolist() == [[0, 3, 2, 0], [1, 0, 1, 0]]
    assert (problem.row_lower[0], problem.row_upper[0]) == (0.1, 2.1)
    result = moipactor.solve(problem, workers=1, solver="scip")
    result.assign(1)
    assert result.points.tolist() == [[3, 2], [5, 3]]
    assert (shop.x["a"].value, shop.y.value, shop.unused.value) == (2, 1, None)


def test_pyomo_objectives_can_be_picked(shop):
    assert from_pyomo(shop, ["value", shop.cost]).senses == ("max", "min")
    problem = from_pyomo(shop, {"n": shop.x["a"] + 1, "y": shop.y}, senses=["max", "min"])
    assert (problem.objective_names, problem.constants.tolist()) == (("n", "y"), [1, 0])


def test_pyomo_logical_constraints(pyo):
    model = pyo.ConcreteModel()
    model.p = pyo.BooleanVar(range(4))
    model.x = pyo.Var(range(4), domain=pyo.Binary)
    for k in range(1, 4):
        model.p[k].associate_binary_var(model.x[k])
    p = model.p
    model.rules = pyo.LogicalConstraintList()
    model.rules.add(p[0].equivalent_to(p[1].xor(p[2])))
    model.rules.add(pyo.lor(~p[0], pyo.atleast(2, p[1], p[3], p[2] & p[3])))
    model.rules.add(p[3].implies(pyo.exactly(1, p[0], p[2])))
    code = model.x[1] + 2 * model.x[2] + 4 * model.x[3]
    problem, found = from_pyomo(model, [code, code], ["min", "max"]), set()
    for point in front(problem):
        problem.assign(point.solution)
        found.add((p[0].value, *(model.x[k].value for k in (1, 2, 3))))
    assert found == {
        (a, b, c, d)
        for a, b, c, d in itertools.product((0, 1), repeat=4)
        if a == b ^ c and (not a or b + d + c * d >= 2) and (not d or a + c == 1)
    }


def add_complementarity(pyo, model):
    from pyomo.mpec import Complementarity, complements

    model.c = Complementarity(expr=complements(model.y >= 0, model.unused >= 0))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda pyo, m: m.off.activate(), r"constraint 'off': 'y\*\*2' is not linear"),
        (lambda pyo, m: m.scale.unfix(), r"objective 'cost': 'scale\*x\[b\]' is not linear"),
        (lambda pyo, m: m.part.band.set_value(abs(m.y) <= 1), r"'part.band': 'abs\(y\)' is not"),
        (lambda pyo, m: setattr(m.y, "domain", pyo.RangeSet(0, 8, 2)), "variable 'y': its domain"),
        (lambda pyo, m: m.price.set_value(float("nan")), "objective 'cost': it holds nan"),
        (add_complementarity, "'c' is a Complementarity"),
    ],
)
def test_pyomo_refusals_name_the_component(pyo, shop, change, message):
    change(pyo, shop)
    with pytest.raises(InputError, match=message):
        from_pyomo(shop)


def test_pulp_sums_that_cancel_are_tidied_and_namesakes_kept_apart(caplog):
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("m", pulp.LpMaximize)
    x, y = (pulp_variable(model, "x", 0, 5, "Integer") for _ in range(2))
    model += 0.1 * x + 1000.1 - 999.8 >= 0.6 + 0.1 * y + 0.2 * y - 0.3 * y
    problem = from_pulp(model, {"a": -x, "b": y})
    assert (problem.variable_names, problem.senses) == (("x", "x_2"), ("max", "max"))
    assert "share the name 'x'" in caplog.text
    (point,) = front(problem)
    problem.assign(point.solution)
    assert (x.value(), y.value()) == (3, 5)
    with pytest.raises(InputError, match="objective 'a': expected a PuLP expression"):
        from_pulp(model, {"a": x <= 1})


def test_gurobi_refusals_name_the_constraint():
    gp = pytest.importorskip("gurobipy")
    changes = [
        (lambda m, x: m.setObjective(x * x), r"the objective: the term 'x \* x' is quadratic"),
        (lambda m, x: m.addConstr(x * x <= 1, "c"), "constraint 'c' is quadratic"),
        (lambda m, x: m.addGenConstrExp(x, x, "c"), r"\[0\]: the EXP constraint 'c' is not linear"),
        (lambda m, x: m.addGenConstrNorm(x, [x], 2, "c"), "2-norm constraint 'c'"),
        (lambda m, x: m.addGenConstrNL(x, x * x * x, "c"), "constraint 'c' is not linear"),
    ]
    if hasattr(gp.Model, "setNLObj"):
        changes += [
            (lambda m, x: m.setNLObj(gp.nlfunc.sin(x)), r"objective: 'sin\(x\)' is not linear"),
            (lambda m, x: m.addNLConstr(gp.nlfunc.sin(x), "<", 0, "c"), "'c' is not linear"),
        ]
    for change, message in changes:
        with gp.Env(params={"OutputFlag": 0}) as env, gp.Model(env=env) as model:
            change(model, model.addVar(name="x"))
            with pytest.raises(InputError, match=message):
                from_gurobi(model)


def test_a_model_in_the_wrong_place_names_the_way_in(pyo):
    pulp = pytest.importorskip("pulp")
    for model, way in ((pyo.ConcreteModel(), "from_pyomo"), (pulp.LpProblem("m"), "from_pulp")):
        for function in (moipactor.solve, from_gurobi):
            with pytest.raises(InputError, match=rf"moipactor.{way}\(model"):
                function(model)
    with pytest.raises(InputError, match="create_instance"):
        from_pyomo(pyo.AbstractModel())


def test_pandas_labels_are_names_and_line_the_arguments_up():
    pd = pytest.importorskip("pandas")
    items = pd.DataFrame({"cost": [4, 7, 3], "value": [6, 9, 2]}, index=["a", "b", "c"])
    problem = Problem(
        items.T,
        senses=pd.Series({"value": "max", "cost": "min"}),
        rows=pd.DataFrame({"c": [2, 1], "a": [3, 0]}, index=["room", "crew"]),
        row_upper=pd.Series({"crew": 1, "room": 6}),
        upper=pd.Series({"c": 3, "b": 2, "a": 1}),
    )
    assert (problem.objective_names, problem.senses) == (("cost", "value"), ("min", "max"))
    assert (problem.variable_names, problem.upper.tolist()) == (("a", "b", "c"), [1, 2, 3])
    assert (problem.row_names, problem.row_upper.tolist()) == (("room", "crew"), [6, 1])
    assert problem.rows.toarray().tolist() == [[3, 0, 2], [0, 0, 1]]

    problem = Problem([items.cost, items.value[::-1]], variable_names=["p", "q", "r"])
    assert (problem.objective_names, problem.variable_names[0]) == (("cost", "value"), "p")
    assert problem.objectives.tolist() == [[4, 7, 3], [6, 9, 2]]
    assert Problem(pd.DataFrame([[1, 2]])).variable_names == ("x1", "x2")
    with pytest.raises(InputError, match="upper has the label 'd'"):
        Problem(items.T, upper=pd.Series({"a": 1, "b": 1, "d": 1}))
