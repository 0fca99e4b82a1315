"""Fronts of problems by enumeration, and through `reduce` with SCIP as the search."""

import itertools
from fractions import Fraction

from moipactor.model.reduction import reduce
from moipactor.solvers.general import GeneralSolver
from moipactor.solvers.polish import Polisher
from moipactor.terms.parts import corners_of, make_part
from moipactor.terms.requests import Explore
from moipactor.terms.space import FAR


def front(problem, bound=(), resolution=None):
    """Return the `FrontPoint`s of a problem, searched in this process."""
    reduction = reduce(problem, bound, resolution)
    solver = GeneralSolver(reduction.form)
    part, points = make_part(reduction.lower, [[FAR] * len(problem.senses)]), {}
    while len(corners_of(part)):
        explored = solver.explore(Explore(part, tuple(points), reduction.resolution, 60.0))
        points.update((point.values, point) for point in explored.points)
        part = explored.rest
    return reduction.front(map(Polisher(reduction.form).proven, points.values()))


def vectors(points):
    return {point.exact for point in points}


def best(candidates, senses):
    """Return the non-dominated ones among exact vectors."""
    signs = [1 if sense == "min" else -1 for sense in senses]
    kept = []
    for vector in sorted(
        set(candidates), key=lambda v: [s * a for s, a in zip(signs, v, strict=True)]
    ):
        if not any(matches(other, vector, senses) for other in kept):
            kept.append(vector)
    return set(kept)


def matches(point, target, senses, steps=None):
    """Whether `point` is at most the steps worse than `target`."""
    return all(
        (a - b if sense == "min" else b - a) <= step
        for a, b, sense, step in zip(point, target, senses, steps or [0] * len(senses), strict=True)
    )


def decimal(number):
    return Fraction(str(number)) if abs(number) < 1e20 else number


def evaluate(problem, x):
    """Return the objective vector of `x`, or None if it is infeasible. The data are decimals."""

    def dot(factors):
        return sum(decimal(a) * b for a, b in zip(factors.tolist(), x, strict=True) if a)

    values = [*x, *map(dot, problem.rows.toarray())]
    lowers, uppers = [*problem.lower, *problem.row_lower], [*problem.upper, *problem.row_upper]
    if not all(
        decimal(a) <= v <= decimal(b) for a, v, b in zip(lowers, values, uppers, strict=True)
    ):
        return None
    pairs = zip(problem.objectives, problem.constants, strict=True)
    return tuple(dot(costs) + decimal(constant) for costs, constant in pairs)


def enumerated_front(problem, fineness=1):
    """Try every solution. Continuous variables go in steps of `1 / fineness`."""
    spans = []
    for lower, upper, integer in zip(problem.lower, problem.upper, problem.integer, strict=True):
        parts = 1 if integer else fineness
        spans.append(
            [Fraction(n, parts) for n in range(int(lower * parts), int(upper * parts) + 1)]
        )
    return best(
        filter(None, (evaluate(problem, x) for x in itertools.product(*spans))), problem.senses
    )


def assert_solutions_fit(problem, points):
    for point in points:
        x = [decimal(point.solution.get(name, 0)) for name in problem.variable_names]
        assert evaluate(problem, x) == point.exact


def pulp_variable(model, *details):
    """PuLP 4 makes variables only through their model, and PuLP 2 only without it."""
    import pulp

    return getattr(model, "add_variable", pulp.LpVariable)(*details)
