"""Random models, built in each tool, give the brute-force front directly and through its files.

`MOIPACTOR_ROUND_TRIPS=200` runs a longer campaign.
"""

import os
import shutil

import pytest

import moipactor
from tests.formats.random_models import FUNCTIONS, NAMES, RULES, random_model
from tests.model.helpers import front, pulp_variable, vectors

SEEDS = range(int(os.environ.get("MOIPACTOR_ROUND_TRIPS", 8)))
CHOSEN = "cost", "gain"


def linear(factors, x):
    return sum(a * variable for a, variable in zip(factors, x, strict=False))


def compared(left, sense, side):
    return left <= side if sense == "<" else left >= side if sense == ">" else left == side


def check(model, problem, names=None):
    points = front(problem)
    assert vectors(points) == model.front()
    for point in points if names else ():
        assert set(point.solution) <= set(names)
        assert model.values(point.solution.get(name, 0) for name in names[:5]) == point.exact
    return points


def check_chosen(model, path):
    goals = [f"{sense}:{name}" for sense, name in zip(model.senses, CHOSEN, strict=True)]
    check(model, moipactor.read(path, objective=goals))


def in_gurobi(model, gp, env):
    built = gp.Model(env=env)
    x = [
        built.addVar(*bounds, vtype="B" if j < 2 else "N" if model.is_semi(j) else "I")
        for j, bounds in enumerate(model.bounds)
    ]
    for kind, columns, detail in model.functions:
        operands = [x[column] for column in columns]
        is_binary = kind in ("and", "or")
        x.append(y := built.addVar(vtype="B") if is_binary else built.addVar(-gp.GRB.INFINITY))
        if kind == "either":
            built.addGenConstrIndicator(operands[0], 1, y == operands[1])
            built.addGenConstrIndicator(operands[0], 0, y == detail)
        elif kind == "pwl":
            built.addGenConstrPWL(operands[0], y, *zip(*detail, strict=True))
        else:
            arguments = operands[0] if kind == "abs" else operands, *[detail] * (detail is not None)
            getattr(built, f"addGenConstr{kind.title()}")(y, *arguments)
    for level, (factors, *comparison) in enumerate(model.rows):
        row = built.addConstr(compared(linear(factors, x), *comparison), model.names[8])
        row.Lazy = 2 * level
    for kind, *details in model.rules:
        if kind == "indicator":
            column, value, _, (factors, *comparison) = details
            row = compared(linear(factors, x), *comparison)
            built.addGenConstrIndicator(x[column], value, row, name=model.names[0])
        elif kind == "sos":
            members = details[1][::-1]
            built.addSOS(details[0], [x[j] for j in members], [-k for k in range(len(members))])
    for k, ((costs, constant), sense) in enumerate(
        zip(model.objectives, model.senses, strict=True)
    ):
        weight = 2 if sense == "max" else -1
        built.setObjectiveN(linear(costs, x) + constant, k, k, weight, name=model.names[9 + k])
    built.ModelSense = gp.GRB.MAXIMIZE
    built.setAttr("VarName", x, model.names[: len(x)])
    return built


@pytest.mark.parametrize("seed", SEEDS)
def test_gurobi(tmp_path, seed):
    gp = pytest.importorskip("gurobipy")
    model = random_model(seed, RULES + FUNCTIONS)
    model.bounds[0] = [(0, 1), (0, 0), (0, 1), (1, 1)][seed % 4]
    names = model.names[: 5 + len(model.functions)]
    with gp.Env(params={"OutputFlag": 0}) as env, in_gurobi(model, gp, env) as built:
        problem = moipactor.from_gurobi(built)
        assert problem.objective_names == tuple(model.names[9:])
        check(model, problem, names)
        # Gurobi packs a file by calling another program.
        packers = {"gz": "gzip", "bz2": "bzip2", "xz": "xz", "zip": "zip"}
        packed = [ending for ending, program in packers.items() if shutil.which(program)]
        for ending in ("lp", "mps", "rlp", "rew", *[f"lp.{end}" for end in packed][seed % 4 :][:1]):
            built.write(str(path := tmp_path / f"model.{ending}"))
            check(model, moipactor.read(path), names if ending == "mps" else None)
    moipactor.write_lp(problem, tmp_path / "ours.lp")
    check(model, moipactor.read(tmp_path / "ours.lp"))


@pytest.mark.parametrize("seed", SEEDS)
def test_cplex(tmp_path, seed):
    cplex = pytest.importorskip("cplex")
    arrows = "->", "<-", "<->"
    names = [name for name in NAMES if name != "st"]  # CPLEX cannot read that one back itself.
    model = random_model(seed, (*RULES, "pwl"), names, arrows)
    senses, count = {"<": "L", ">": "G", "=": "E"}, 5 + len(model.functions)
    with cplex.Cplex() as built:
        for name in ("log", "results", "warning"):
            getattr(built, f"set_{name}_stream")(None)
        types = "BB" + "".join("N" if model.is_semi(j) else "I" for j in range(2, 5)) + "C"
        bounds = [*model.bounds, (-cplex.infinity, cplex.infinity)][:count]
        lower, upper = zip(*bounds, strict=True)
        built.variables.add(lb=lower, ub=upper, types=types[:count], names=model.names[:count])
        for factors, sense, side in model.rows:
            built.linear_constraints.add([[range(5), factors]], senses[sense], [side])
        for _, (column,), ((x0, y0), (x1, y1), (x2, y2)) in model.functions:
            slopes = (y1 - y0) / (x1 - x0), (y2 - y1) / (x2 - x1)
            built.pwl_constraints.add(5, column, *slopes, [x0, x1, x2], [y0, y1, y2])
        for kind, *details in model.rules:
            if kind == "indicator":
                column, value, arrow, (factors, sense, side) = details
                row = [range(5), factors], senses[sense], side
                built.indicator_constraints.add(
                    *row, column, 1 - value, "", 1 + arrows.index(arrow)
                )
            elif kind == "sos":
                built.SOS.add(str(details[0]), [details[1], range(len(details[1]))])
        built.multiobj.set_num(2)
        for k, (costs, constant) in enumerate(model.objectives):
            weight = 1 if model.senses[k] == "min" else -1
            terms = [range(count), costs]
            built.multiobj.set_definition(k, terms, constant, weight, name=model.names[9 + k])
        for ending in ("lp", "mps", "rlp", "rew", "alp", "lp.bz2"):
            built.write(str(path := tmp_path / f"model.{ending}"))
            check(model, moipactor.read(path))


@pytest.mark.parametrize("seed", SEEDS)
def test_pyomo(tmp_path, seed):
    pyo = pytest.importorskip("pyomo.environ")
    from pyomo.gdp import Disjunct, Disjunction

    model, built = random_model(seed, ("indicator", "sos")), pyo.ConcreteModel()
    keys = model.names[:5]
    bounds = dict(zip(keys, model.bounds, strict=True))
    built.x = pyo.Var(keys, domain=pyo.Integers, bounds=lambda _, key: bounds[key])
    x = [built.x[key] for key in keys]
    built.rows = pyo.ConstraintList()
    for factors, *comparison in model.rows:
        built.rows.add(compared(linear(factors, x), *comparison))
    for kind, *details in model.rules:
        if kind == "indicator":
            column, value, _, (factors, *comparison) = details
            built.on, built.off = Disjunct(), Disjunct()
            built.on.row = pyo.Constraint(expr=compared(linear(factors, x), *comparison))
            built.on.switch = pyo.Constraint(expr=x[column] == value)
            built.off.switch = pyo.Constraint(expr=x[column] == 1 - value)
            built.either = Disjunction(expr=[built.on, built.off])
        else:
            members = [keys[j] for j in details[1]]
            built.sos = pyo.SOSConstraint(var=built.x, index=members, sos=details[0])
    built.cost, built.gain = pyo.Var(), pyo.Var()
    built.goals = pyo.ObjectiveList()
    for name, (costs, constant), sense in zip(CHOSEN, model.objectives, model.senses, strict=True):
        expression = linear(costs, x) + constant
        built.goals.add(expression, sense=pyo.minimize if sense == "min" else pyo.maximize)
        built.rows.add(built.component(name) == expression)
    built.goals[2].deactivate()

    problem = moipactor.from_pyomo(built)
    assert problem.objective_names == ("goals[1]", "goals[2]")
    for point in check(
        model,
        problem,
        [
            variable.name
            for variable in built.component_data_objects(
                pyo.Var, descend_into=(pyo.Block, Disjunct)
            )
        ],
    ):
        problem.assign(point.solution)
        assert tuple(pyo.value(goal) for goal in built.goals.values()) == point.values
    pyo.TransformationFactory("gdp.bigm").apply_to(built)
    check(model, moipactor.from_pyomo(built))
    for ending in ("lp", "mps"):
        path = tmp_path / f"model.{ending}"
        built.write(str(path), io_options={"symbolic_solver_labels": True})
        check_chosen(model, path)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # This is how PuLP 2 and 3 are used.
@pytest.mark.parametrize("seed", SEEDS)
def test_pulp(tmp_path, seed):
    pulp = pytest.importorskip("pulp")
    model, built = random_model(seed, ("sos",) * (seed % 2)), pulp.LpProblem("trip")
    x = [
        pulp_variable(built, name, *bounds, "Integer")
        for name, bounds in zip(model.names, model.bounds, strict=False)
    ]
    for name, (factors, *comparison) in zip(model.names[8:], model.rows, strict=False):
        built += compared(linear(factors, x), *comparison), name.lstrip("_")
    for _, size, members in model.rules:
        weights = {x[j]: k for k, j in enumerate(members)}
        if hasattr(built, "add_sos_group"):
            built.add_sos_group(getattr(pulp._rustcore.SosKind, f"Sos{size}"), "s", weights)
        else:
            getattr(built, f"sos{size}")[0] = weights
    goals = {
        name: linear(costs, x) + constant
        for name, (costs, constant) in zip(CHOSEN, model.objectives, strict=True)
    }
    problem = moipactor.from_pulp(built, goals, senses=model.senses)
    for point in check(model, problem, [variable.name for variable in x]):
        problem.assign(point.solution)
        assert tuple(goal.value() for goal in goals.values()) == point.values
    for name, goal in goals.items():
        built += pulp_variable(built, name) == goal, name
    built.writeLP(str(tmp_path / "model.lp"))
    check_chosen(model, tmp_path / "model.lp")
    if not model.rules:  # PuLP leaves SOS out of an MPS file.
        built.writeMPS(str(tmp_path / "model.mps"))
        check_chosen(model, tmp_path / "model.mps")
