"""Seeded models with long searches of several kinds, for `scaling.py`."""

import numpy as np

from moipactor import Problem
from moipactor.generate import generate


def assignment(size: int = 100) -> Problem:
    """Three objectives and a tight relaxation: very many points, in short sweeps."""
    return generate("assignment", 3, size, 0)


def knapsacks(size: int = 290, rows: int = 5) -> Problem:
    """Two objectives and several knapsack rows: some hundreds of points, in long sweeps."""
    rng = np.random.default_rng(0)
    weights, profits = rng.integers(10, 100, (rows, size)), rng.integers(10, 100, (2, size))
    room = weights.sum(axis=1) // 2
    return Problem(profits, senses=["max"] * 2, rows=weights, row_upper=room, upper=1, integer=True)


def habitats(height: int = 12, width: int = 13, species: int = 10) -> Problem:
    """Protect squares of a map for each species: their price against the fence around them.

    The relaxation is weak, and the fence has few lengths.
    """
    rng, squares = np.random.default_rng(0), np.arange(height * width).reshape(height, width)
    across, down = (
        np.c_[squares[:, :-1].flat, squares[:, 1:].flat],
        np.c_[squares[:-1].flat, squares[1:].flat],
    )
    borders = np.vstack([across, down])
    steps, fences = np.zeros((len(borders), squares.size)), np.eye(len(borders))
    np.put_along_axis(steps, borders, [1, -1], axis=1)
    animals = rng.integers(1, 10, (species, squares.size)) * (
        rng.random((species, squares.size)) < 0.25
    )
    rows = np.block(
        [[steps, fences], [-steps, fences], [animals, np.zeros((species, len(borders)))]]
    )
    price = np.r_[rng.integers(5, 50, squares.size), np.zeros(len(borders))]
    fence = np.r_[4 - np.abs(steps).sum(axis=0), np.ones(len(borders))]
    needs = np.r_[np.zeros(2 * len(borders)), animals.sum(axis=1) // 5]
    return Problem([price, fence], rows=rows, row_lower=needs, upper=1, integer=True)


def depots(shops: int = 41, products: int = 6) -> Problem:
    """Share shops between two depots: the largest imbalance in a product against the distance.

    The relaxation balances every product at almost no cost, and so is weak. There are few points.
    """
    rng = np.random.default_rng(0)
    demands, detours = rng.integers(0, 100, (products, shops)), rng.integers(-50, 50, shops)
    halves, imbalance = demands.sum(axis=1) // 2, -np.ones((products, 1))
    return Problem(
        [np.r_[np.zeros(shops), 1], np.r_[detours, 0]],
        rows=np.block([[demands, imbalance], [-demands, imbalance]]),
        row_upper=np.r_[halves, -halves],
        upper=np.r_[np.ones(shops), halves.max()],
        integer=True,
    )


FAMILIES = {family.__name__: family for family in (assignment, knapsacks, habitats, depots)}
