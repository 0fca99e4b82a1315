"""Small random models with awkward names and logic, and their fronts by brute force."""

import itertools
import random
from dataclasses import dataclass, field
from fractions import Fraction

from tests.model.helpers import best

NAMES = [
    *("over-time", "extra_2024-01", "1a", "12", "x[a[1],2]", "x[t=1]", "A+", "a*b", "é/ß", "*a"),
    *("free", "inf", "e1", "end", "bin", "min", "st", "MAX", "S1", "RHS", "_aux1", "f(a,b)", ".5x"),
]
RULES = ("indicator", "sos", "semi")
FUNCTIONS = ("max", "min", "abs", "and", "or", "pwl", "norm", "either")
BINARIES, INTEGERS = [0, 1], [2, 3, 4]


@dataclass
class Model:
    """Two binaries, three integers, and a continuous variable for each of `functions`."""

    names: list
    bounds: list
    rows: list = field(default_factory=list)
    rules: list = field(default_factory=list)
    functions: list = field(default_factory=list)
    objectives: list = field(default_factory=list)
    senses: list = field(default_factory=list)

    def is_semi(self, column):
        return ("semi", column) in self.rules

    def front(self):
        spans = [{*range(a, b + 1), *[0] * self.is_semi(j)} for j, (a, b) in enumerate(self.bounds)]
        found = (self.values(x) for x in itertools.product(*spans))
        return best(filter(None, found), self.senses)

    def values(self, x):
        """Return the objective vector for these binaries and integers, or None."""
        x = list(x)
        for function in self.functions:
            x.append(evaluated(x, *function))
        if all(holds(x, *row) for row in self.rows) and all(obeys(x, *r) for r in self.rules):
            return tuple(dot(costs, x) + constant for costs, constant in self.objectives)
        return None


def dot(factors, x):
    return sum(Fraction(str(a)) * b for a, b in zip(factors, x, strict=False))


def holds(x, factors, sense, side):
    return {"<": dot(factors, x) <= side, ">": dot(factors, x) >= side}.get(
        sense, dot(factors, x) == side
    )


def obeys(x, kind, *details):
    if kind == "indicator":
        column, value, direction, row = details
        is_on = x[column] == value
        forwards, backwards = not is_on or holds(x, *row), is_on or not holds(x, *row)
        return {"->": forwards, "<-": backwards}.get(direction, forwards and backwards)
    if kind == "sos":
        size, members = details
        used = [place for place, column in enumerate(members) if x[column]]
        return not used or used[-1] - used[0] < size
    return True


def evaluated(x, kind, operands, detail):
    values = [x[column] for column in operands]
    if kind == "pwl":
        pieces = list(itertools.pairwise(detail))
        (x0, y0), (x1, y1) = next((p for p in pieces if values[0] <= p[1][0]), pieces[-1])
        return y0 + Fraction(y1 - y0, x1 - x0) * (values[0] - x0)
    if kind == "norm":
        sizes = [abs(value) for value in values]
        return {0: sum(map(bool, sizes)), 1: sum(sizes)}.get(detail, max(sizes))
    if kind == "either":
        return values[1] if values[0] else Fraction(detail)
    pick = {"max": max, "min": min, "and": min, "or": max, "abs": lambda v: abs(v[0])}[kind]
    return pick(values if detail is None else [*values, Fraction(detail)])


def random_model(seed, kinds, names=NAMES, directions=("->",)):
    rng = random.Random(seed)
    chosen = rng.sample(kinds, min(3, len(kinds)))
    bounds = [(0, 1), (0, 1)] + [(low := rng.randint(-2, 1), low + 3) for _ in INTEGERS]
    model = Model(rng.sample(names, 11), bounds)

    def row(senses):
        factors = [rng.choice([-2, -1, 0, 0.5, 1, 3]) for _ in bounds]
        sense = rng.choice(senses)
        return factors, sense, {"<": 4, ">": -2, "=": 0}[sense] + rng.randint(0, 2)

    model.rows = [row("<>") for _ in range(2)]
    for kind in chosen:
        # A function's result may be the operand of a later one.
        operands = rng.sample(range(2, 5 + len(model.functions)), 2)
        if kind == "indicator":
            switch = rng.choice(BINARIES), rng.randint(0, 1), rng.choice(directions)
            model.rules.append((kind, *switch, row("<>=")))
        elif kind == "sos":
            model.rules.append((kind, rng.randint(1, 2), rng.sample(range(5), rng.randint(3, 4))))
        elif kind == "semi":
            bounds[column := rng.choice(INTEGERS)] = 2, 4
            model.rules.append((kind, column))
        elif kind in ("and", "or"):
            model.functions.append((kind, BINARIES, None))
        elif kind == "pwl":
            points = [(x, rng.randint(-3, 3)) for x in sorted(rng.sample(range(-2, 5), 3))]
            model.functions.append((kind, operands[:1], points))
        elif kind == "either":
            model.functions.append(
                (kind, [rng.choice(BINARIES), operands[0]], rng.choice([2, 0.5]))
            )
        else:
            detail = {"norm": [0, 1, float("inf")], "abs": [None]}.get(kind, [None, 1, 0.5])
            model.functions.append((kind, operands[: 1 + (kind != "abs")], rng.choice(detail)))
    for _ in range(2):
        costs = [rng.choice([-4, -3, -1, 1, 2, 2.5, 5]) for _ in range(5 + len(model.functions))]
        model.objectives.append((costs, rng.randint(-3, 3)))
        model.senses.append(rng.choice(["min", "max"]))
    return model
