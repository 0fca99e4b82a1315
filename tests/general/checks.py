"""Comparisons of a solver with brute force, shared by the tests and the long campaign."""

import time

import numpy as np

from moipactor.model.form import unpack_solution
from moipactor.terms.parts import corners_of, make_part
from moipactor.terms.requests import Branch, Explore, Optimise, Tchebycheff
from moipactor.terms.space import FAR, Box


def everything(objectives):
    return make_part((-FAR,) * objectives, [[FAR] * objectives])


def whole_front(solver, objectives, seconds=60.0):
    """Explore until nothing is left, and return the points in the order found."""
    part, points = everything(objectives), []
    while len(corners_of(part)):
        explored = solver.explore(Explore(part, (), (0,) * objectives, seconds))
        part = explored.rest
        points += explored.points
    return points


def check_front(solver, model, seconds=60.0):
    points = whole_front(solver, len(model.costs), seconds)
    assert sorted(point.values for point in points) == sorted(model.front())
    for point in points:
        assert model.gives(unpack_solution(point.solution, len(model.form().lower)), point.values)


def scores(stages, values):
    return [
        max(w * (y - r) for w, y, r in zip(stage.weights, values, stage.reference, strict=True))
        if isinstance(stage, Tchebycheff)
        else sum(w * y for w, y in zip(stage, values, strict=True))
        for stage in stages
    ]


def random_request(rng, vectors):
    """Return a request whose box lies on attained values, give or take a unit."""
    count = vectors.shape[1]

    def near_a_vector():
        return vectors[rng.integers(len(vectors))] + rng.integers(-1, 2, count)

    def stage():
        kind = rng.random()
        if kind < 0.25:
            weights = rng.integers(1, rng.choice([3, 50, 10**5]), count)
            return Tchebycheff(tuple((vectors.min(axis=0) - 1).tolist()), tuple(weights.tolist()))
        weights = rng.integers(0, 4, count) if kind < 0.5 else rng.permutation(count) == 0
        return tuple(weights.astype(int).tolist())

    upper = np.where(rng.random(count) < 0.7, near_a_vector(), FAR)
    lower = np.where(rng.random(count) < 0.2, near_a_vector(), -FAR)
    box = Box(tuple(lower.tolist()), tuple(upper.tolist()))
    return Optimise(box, tuple(stage() for _ in range(rng.integers(1, 4))))


def check_requests(solver, model, seed, requests, accept=lambda request: True):
    rng, vectors = np.random.default_rng(seed), model.vectors()
    anchors = vectors if len(vectors) else np.zeros((1, len(model.costs)), int)
    for _ in range(requests):
        while not accept(request := random_request(rng, anchors)):
            pass
        box, point = request.box, solver.optimise(request).point
        inside = vectors[((vectors >= box.lower) & (vectors <= box.upper)).all(axis=1)].tolist()
        assert (point is None) == (not inside), request
        if point is not None:
            best = min(scores(request.stages, values) for values in inside)
            assert list(point.values) in inside, request
            assert scores(request.stages, point.values) == best, request
            assert model.gives(
                unpack_solution(point.solution, len(model.form().lower)), point.values
            )


def check_branches(solver, model, seed):
    """Divide a solve, and check that the best of its branches is the optimum."""
    rng, vectors = np.random.default_rng(seed), model.vectors()
    if not len(vectors):
        return 0
    corner = np.where(rng.random(vectors.shape[1]) < 0.5, vectors[rng.integers(len(vectors))], FAR)
    weights = tuple(int(k == seed % len(corner)) for k in range(len(corner)))
    whole = Branch(weights, ())
    branches = solver.divide(whole, corner[None], 4.0) or [whole]
    points = [
        solver.least(weights, corner[None], time.monotonic() + 10, each.bounds) for each in branches
    ]
    best = min(scores([weights], point.values) for point in points if point)
    assert best == [(vectors[(vectors <= corner).all(axis=1)] @ weights).min()]
    assert not solver.stores.empty.closes(vectors).any(), "a branch's proof passed for the model's"
    return len(branches)


def check_batches(solver, model, seed):
    """Ask about several zones at once: those beside the front, and then one that has a point."""
    rng, count = np.random.default_rng(seed), len(model.costs)
    front = np.array(sorted(model.front())).reshape(-1, count)
    if len(front) < 2:
        return 0
    lead = tuple(int(k == seed % count) for k in range(count))
    points = front[rng.permutation(len(front))[:5]]
    empty = points - np.eye(count, dtype=int)[rng.integers(count, size=len(points))]
    if not solver.can_combine(lead, np.vstack([empty, points])):
        return 0
    assert solver.least(lead, empty, time.monotonic() + 10) is None
    corners = np.vstack([empty[1:], points[0]])
    assert solver.least(lead, corners, time.monotonic() + 10).values == tuple(points[0])
    assert not solver.stores.empty.closes(front).any()
    return 1
