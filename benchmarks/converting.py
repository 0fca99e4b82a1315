"""Time `from_pyomo`, `from_pulp` and `from_gurobi`: `python benchmarks/converting.py [TOOL...]`.

The targets: 100,000 non-zeros in a few seconds, and ten times as many in about ten times as long.
"""

import random
import sys
import time
import warnings
from typing import Any

import moipactor

SIZES = (100_000, 1_000_000)
TARGET_SECONDS = 3
TARGET_GROWTH = 15
PER_ROW = 10


def covering(entries: int) -> tuple[int, list[list[tuple[int, float]]]]:
    """Return the width and the rows of a covering model. The first two rows are its objectives."""
    rng, width = random.Random(0), entries // 10
    supports = [range(width)] * 2
    supports += [rng.sample(range(width), PER_ROW) for _ in range(entries // PER_ROW)]
    return width, [[(j, rng.randrange(1, 999) / 10) for j in support] for support in supports]


def in_pyomo(entries: int) -> tuple[Any, ...]:
    import pyomo.environ as pyo

    (width, rows), model = covering(entries), pyo.ConcreteModel()
    model.x = pyo.Var(range(width), domain=pyo.Binary)
    sums = [sum(a * model.x[j] for j, a in row) for row in rows]
    model.goals = pyo.Objective(range(2), rule=lambda _, k: sums[k])
    model.rows = pyo.Constraint(range(2, len(sums)), rule=lambda _, i: sums[i] >= 50)
    return (model,)


def in_pulp(entries: int) -> tuple[Any, ...]:
    import pulp

    (width, rows), model = covering(entries), pulp.LpProblem("covering")
    x = [model.add_variable(f"x{j}", cat="Binary") for j in range(width)]
    sums = [pulp.lpSum(a * x[j] for j, a in row) for row in rows]
    for total in sums[2:]:
        model += total >= 50
    return model, sums[:2]


def in_gurobi(entries: int) -> tuple[Any, ...]:
    import gurobipy as gp

    (width, rows), model = covering(entries), gp.Model(env=gp.Env(params={"OutputFlag": 0}))
    x = model.addVars(width, vtype="B")
    sums = [gp.LinExpr([(a, x[j]) for j, a in row]) for row in rows]
    for k in range(2):
        model.setObjectiveN(sums[k], k)
    for total in sums[2:]:
        model.addLConstr(total, ">", 50)
    return (model,)


def main(tools: list[str]) -> int:
    warnings.simplefilter("ignore", DeprecationWarning)
    builders, missed = {"pyomo": in_pyomo, "pulp": in_pulp, "gurobi": in_gurobi}, False
    print("tool      non-zeros  CPU seconds")
    for tool in tools or builders:
        seconds = []
        for size in SIZES:
            arguments, started = builders[tool](size), time.process_time()
            getattr(moipactor, f"from_{tool}")(*arguments)
            seconds.append(time.process_time() - started)
            print(f"{tool:8} {size:10,} {seconds[-1]:12.2f}", flush=True)
        missed |= seconds[0] > TARGET_SECONDS or seconds[1] > TARGET_GROWTH * seconds[0]
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
