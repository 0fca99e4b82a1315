"""Small random models with continuous columns, and their answers by brute force with an LP."""

import itertools

import numpy as np
from scipy.optimize import linprog

from moipactor.model.problem import Problem

INTEGERS, CONTINUOUS = 3, 3


def mixed_problem(seed, continuous_objectives=1, objectives=2):
    """All are minimised, and the last ones have continuous columns. Some bounds are only rows."""
    rng = np.random.default_rng(seed)
    width, height = INTEGERS + CONTINUOUS, int(rng.integers(2, 5))
    costs = rng.integers(-20, 21, (objectives, width)) / rng.choice([1, 10], (objectives, 1))
    costs[: objectives - continuous_objectives, INTEGERS:] = 0
    rows = rng.integers(-9, 10, (height, width)) * (rng.random((height, width)) < 0.8) / 2
    upper = np.r_[rng.choice([1, 1, 2], INTEGERS), rng.integers(1, 12, CONTINUOUS)].astype(float)
    side = rows @ rng.integers(0, upper + 1)
    kind = rng.choice(["<", "<", ">", ">", "="], height)
    row_lower, row_upper = np.where(kind == "<", -np.inf, side), np.where(kind == ">", np.inf, side)
    if rng.random() < 0.5:
        rows = np.vstack([rows, np.r_[np.zeros(INTEGERS), rng.integers(1, 4, CONTINUOUS)]])
        row_lower, row_upper = np.r_[row_lower, -np.inf], np.r_[row_upper, rows[-1] @ upper]
        upper[INTEGERS:] = np.inf
    return Problem(
        costs,
        rows=rows,
        row_lower=row_lower,
        row_upper=row_upper,
        upper=upper,
        integer=np.arange(width) < INTEGERS,
    )


def rescaled(problem, seed):
    """Return the same model in other units: powers of ten for even seeds, else any factors."""
    rng = np.random.default_rng([seed, 1])

    def factors(count):
        powers = rng.uniform(-9, 9, count) * (rng.random(count) < 0.7)
        return 10.0 ** (powers if seed % 2 else np.round(powers))

    columns = np.where(problem.integer, 1.0, factors(len(problem.lower)))
    rows = factors(len(problem.row_lower))
    return Problem(
        problem.objectives * columns,
        senses=problem.senses,
        rows=problem.rows.toarray() * columns * rows[:, None],
        row_lower=problem.row_lower * rows,
        row_upper=problem.row_upper * rows,
        lower=problem.lower / columns,
        upper=problem.upper / columns,
        integer=problem.integer,
    )


def integer_choices(problem):
    return itertools.product(*(range(int(most) + 1) for most in problem.upper[problem.integer]))


def best_vector(problem, integers, weights, limits=None):
    """Return the objectives that minimise `weights` with these integers, or None if infeasible."""
    rows, sides = problem.rows.toarray(), np.r_[problem.row_upper, -problem.row_lower]
    rows = np.vstack([rows, -rows])
    if limits is not None:
        rows, sides = np.vstack([rows, problem.objectives]), np.r_[sides, limits]
    bounds = np.c_[problem.lower, problem.upper]
    bounds[problem.integer] = np.array(integers)[:, None]
    finite = np.isfinite(sides)
    solved = linprog(weights @ problem.objectives, rows[finite], sides[finite], bounds=bounds)
    assert solved.status in (0, 2)
    return problem.objectives @ solved.x if solved.status == 0 else None


def sampled_vectors(problem, weight_vectors):
    """Return the best vectors of every choice of the integers, for each of the weights."""
    found = (best_vector(problem, x, w) for x in integer_choices(problem) for w in weight_vectors)
    return np.array([y for y in found if y is not None]).reshape(-1, len(problem.senses))


def finite_front(problem):
    """Return the front of a model in which one objective has continuous columns, sorted."""
    vectors = np.unique(sampled_vectors(problem, [np.ones(len(problem.senses))]).round(9), axis=0)
    return vectors[[(vectors <= y + 1e-8).all(axis=1).sum() == 1 for y in vectors]]
