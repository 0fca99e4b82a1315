"""Seeded planning models of six kinds. Nothing was tuned on those in `UNTUNED`."""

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


def lorries(rng: np.random.Generator, plants: int = 8, shops: int = 20) -> Problem:
    """Supply shops from plants: the pallets' kilometres against the fees for the routes in use.

    The columns are the pallets on each route, and whether it is in use, with a big M.
    """
    way = _distances(_places(plants, rng), _places(shops, rng)).round().ravel()
    demand, fee = rng.integers(5, 30, shops), rng.integers(2, 12, plants * shops)
    supply = rng.integers(10, 16, plants) * demand.sum() // (10 * plants) + 1
    each, none = sparse.eye_array(plants * shops), np.zeros(plants * shops)
    sent = sparse.kron(sparse.eye_array(plants), np.ones((1, shops)))
    received = sparse.kron(np.ones((1, plants)), sparse.eye_array(shops))
    return Problem(
        [np.r_[way, none], np.r_[none, fee]],
        rows=sparse.block_array([[received, None], [sent, None], [each, -demand.max() * each]]),
        row_lower=np.r_[demand, np.full(plants + len(none), -np.inf)],
        row_upper=np.r_[demand, supply, none],
        upper=np.r_[none + demand.max(), none + 1],
    )


def shifts(
    rng: np.random.Generator, days: int = 7, lengths: tuple[int, ...] = (4, 6, 8)
) -> Problem:
    """Staff a call centre by the hour: the wages of the shifts against the calls that are missed.

    The columns are how many begin a shift of each length at each hour, and how many are lacking.
    """
    hours = np.arange(24 * days)
    needed = (9 - 7 * np.cos(hours * np.pi / 12) + rng.integers(0, 5, len(hours))).round()
    rate = np.where((hours % 24 < 6) | (hours >= 24 * (days - 2)), 3, 2)
    on_duty = np.hstack([(hours[:, None] - hours) % len(hours) < length for length in lengths])
    wages, calls = rate @ on_duty + 3, rng.integers(4, 13, len(hours))
    return Problem(
        sparse.block_diag([wages[None], calls[None]]),
        rows=np.hstack([on_duty, np.eye(len(hours))]),
        row_lower=needed,
        upper=needed.max(),
    )


UNTUNED = {build.__name__: build for build in (masts, schools, suppliers, lorries, shifts)}
MODELS = {**UNTUNED, batches.__name__: batches}
