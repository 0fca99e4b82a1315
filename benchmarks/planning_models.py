"""Seeded planning models of four kinds. Nothing was tuned on them."""

import numpy as np
from scipy import sparse

from moipactor import Problem


def _places(count: int, rng: np.random.Generator) -> np.ndarray:
    return rng.random((count, 1, 2)) * 100


def _distances(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    return np.linalg.norm(these - those.transpose(1, 0, 2), axis=2)


def masts(rng: np.random.Generator, sites: int = 300, villages: int = 1500) -> Problem:
    """Build radio masts: their cost against the people who have one within reach."""
    reaches = _distances(_places(villages, rng), _places(sites, rng)) < 7
    cost, people = rng.integers(5, 16, sites), rng.integers(10, 200, villages)
    return Problem(
        sparse.block_diag([cost[None], people[None]]),
        senses=["min", "max"],
        rows=sparse.hstack([sparse.csr_array(-1 * reaches), sparse.eye_array(villages)]),
        row_upper=0,
        upper=1,
    )


def schools(rng: np.random.Generator, pupils: int = 500, count: int = 40) -> Problem:
    """Give each pupil a place: the way to school against its rank among the pupil's wishes."""
    way = _distances(_places(pupils, rng), _places(count, rng))
    appeal = rng.normal(0, 15, count) + rng.normal(0, 15, way.shape) - way
    rank = (-appeal).argsort(axis=1).argsort(axis=1)
    seats = rng.integers(pupils // count, 3 * pupils // (2 * count), count, endpoint=True)
    placed = sparse.kron(sparse.eye_array(pupils), np.ones((1, count)))
    seated = sparse.kron(np.ones((1, pupils)), sparse.eye_array(count))
    return Problem(
        [way.round().ravel(), rank.ravel()],
        rows=sparse.vstack([placed, seated]),
        row_lower=np.r_[np.ones(pupils), np.zeros(count)],
        row_upper=np.r_[np.ones(pupils), seats],
        upper=1,
    )


def suppliers(rng: np.random.Generator, parts: int = 40, count: int = 15) -> Problem:
    """Buy each part from a supplier under contract: price, emissions and the contracts' risk."""
    price, emissions = rng.integers(20, 100, (parts, count)), rng.integers(1, 20, (parts, count))
    fee, risk = rng.integers(50, 150, count), rng.integers(1, 6, count)
    orders, none = parts * count, np.zeros(count)
    bought = sparse.kron(sparse.eye_array(parts), np.ones((1, count)))
    contracts = sparse.kron(np.ones((parts, 1)), sparse.eye_array(count))
    return Problem(
        [np.r_[price.ravel(), fee], np.r_[emissions.ravel(), none], np.r_[np.zeros(orders), risk]],
        rows=sparse.block_array([[bought, None], [sparse.eye_array(orders), -contracts]]),
        row_lower=np.r_[np.ones(parts), np.full(orders, -np.inf)],
        row_upper=np.r_[np.ones(parts), np.zeros(orders)],
        upper=1,
    )


def batches(rng: np.random.Generator, products: int = 4, weeks: int = 12) -> Problem:
    """Make products in batches on one line: the cost of stock against the hours of changeovers.

    The columns are what is made, what is in stock, and whether the line is set up, with a big M.
    """
    demand, size = rng.integers(0, 40, (products, weeks)), products * weeks
    holding, hours = np.repeat(rng.integers(1, 6, (2, products)), weeks, axis=1)
    capacity = int(1.5 * (demand.sum(axis=0).cumsum() / np.arange(1, weeks + 1)).max())
    each, none = sparse.eye_array(size), np.zeros(size)
    carried = sparse.kron(sparse.eye_array(products), np.eye(weeks, k=-1) - np.eye(weeks))
    line = sparse.kron(np.ones((1, products)), sparse.eye_array(weeks))
    return Problem(
        [np.r_[none, holding, none], np.r_[none, none, hours]],
        rows=sparse.block_array(
            [[each, carried, None], [each, None, -capacity * each], [line, None, None]]
        ),
        row_lower=np.r_[demand.ravel(), np.full(size + weeks, -np.inf)],
        row_upper=np.r_[demand.ravel(), none, np.full(weeks, capacity)],
        upper=np.r_[none + capacity, none + demand.sum(), none + 1],
    )


MODELS = {build.__name__: build for build in (masts, schools, suppliers, batches)}
