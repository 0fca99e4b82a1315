"""One seeded trial: a random model and a hostile network, checked against brute force."""

import random
from dataclasses import replace

import numpy as np

from moipactor.terms.parts import corners_of
from moipactor.terms.space import FAR
from tests.oracle import non_dominated, random_model
from tests.simulator import BruteForce, Faults, make_setup, simulate

GRID = {1: 300, 2: 3000, 3: 1500, 4: 300, 5: 100}
"""Candidate solutions by objective count: the recursion's work grows steeply with the latter."""


def random_faults(rng):
    """Return anything from a calm network to one that loses most of what it is given."""

    def either(*choices):
        return rng.choice((0.0, *choices))

    return Faults(
        solve_delay=either(1.0, 10.0),
        report_delay=either(1.0, 20.0),
        tell_delay=either(1.0, 30.0),
        tell_lost=either(0.1, 0.7),
        tell_repeated=either(0.5),
        actor_lost=either(0.01, 0.15),
        downtime=either(5.0, 100.0),
        save=either(0.05, 0.5),
        crash=either(0.005, 0.05),
    )


def trial(algorithm, seed, objectives=None, *, bounded=False, coarse=False, solver=BruteForce):
    """Run and check one trial, and return its `Run`.

    `bounded` asks only for the points above random lower bounds, and `coarse` for a resolution.
    `solver` is called with the vectors and a seed, for each slot.
    """
    rng = random.Random(f"{algorithm} {seed}")
    objectives = objectives or (3 if algorithm == "vsplit" else rng.randint(2, 5))
    vectors = random_model(seed, objectives, grid=GRID[objectives]).vectors()
    front = non_dominated(vectors)

    lower, resolution = [-FAR] * objectives, [0] * objectives
    ranges = list(enumerate(zip(*sorted(front), strict=True)))
    # A run has both only if they are on one and the same objective.
    for k, values in rng.sample(ranges, 1) if ranges and bounded and coarse else ranges:
        if bounded and (coarse or rng.random() < 0.5):
            lower[k] = min(rng.choices(values, k=2)) + rng.randint(-1, 1)
        if coarse:
            resolution[k] = int((max(values) - min(values)) * rng.choice((0, 0.1, 0.3)))
    wanted = np.array(sorted(front), dtype=np.int64).reshape(-1, objectives)
    wanted = wanted[(wanted >= lower).all(axis=1)]

    permutations = ()
    if algorithm in ("aira", "spread", "cluster") and rng.random() < 0.4:
        count = 1 if algorithm == "aira" else rng.randint(1, 24)
        drawn = (tuple(rng.sample(range(objectives), objectives)) for _ in range(count))
        permutations = tuple(dict.fromkeys(drawn))

    def unmatched(points):
        found = np.array(list(points), dtype=np.int64).reshape(-1, objectives)
        found = found[(found >= lower).all(axis=1)] - resolution
        return wanted[~(found[:, None] <= wanted).all(axis=2).any(axis=0)]

    def watch(director, points):
        if rng.random() < 0.05:
            assert points.keys() <= front, "a dominated point was released"
            assert not len(outside(director.open_parts(), unmatched(points))), "not left open"

    workers = rng.choice((1, 2, 3, 4, 6, 8, 12, 24))
    run = simulate(
        algorithm,
        replace(
            make_setup(objectives, workers, lower, resolution, permutations), is_saved=seed % 2 > 0
        ),
        lambda slot: solver(vectors, seed + slot),
        seed=seed,
        slots=workers if rng.random() < 0.8 else rng.randint(1, 30),
        faults=random_faults(rng),
        watch=watch,
        codec=rng.random() < 0.1,
    )
    assert run.points.keys() <= front, "a dominated point was released"
    assert not len(unmatched(run.points)), "a point was lost"
    return run


def outside(parts, vectors):
    """Return the vectors that lie in none of the parts."""
    for part in parts:
        below = (vectors[:, None] <= corners_of(part)).all(axis=2).any(axis=1)
        vectors = vectors[~(below & (vectors >= part.lower).all(axis=1))]
    return vectors
