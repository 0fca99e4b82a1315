"""CLUSTER: one AIRA search for each permutation, with the permutations as alike as can be.

From Pettersson and Ozlen, "Multi-objective integer programming: Synergistic parallel approaches"
(INFORMS Journal on Computing 32(2), 2020). The actors agree on as many final objectives as their
number allows, so they work on the same inner sub-problem from different sides. They share bounds
deeper in the recursion than in SPREAD, and more often, but each bound saves less.

No point is lost, for the reason given in `spread.py`: only the permutations differ.
"""

from collections.abc import Iterator
from itertools import permutations

from moipactor.algorithms.permutations import given_permutations
from moipactor.algorithms.protocol import Algorithm, Setup
from moipactor.algorithms.recursion import Recursion
from moipactor.algorithms.sharing import SavedPositions, SharingDirector
from moipactor.terms.space import Vector


def cluster_permutations(objectives: int) -> Iterator[Vector]:
    """Yield every permutation: all that move two objectives, then three, and so on."""
    return (order[::-1] for order in permutations(reversed(range(objectives))))


def _director(setup: Setup, saved: SavedPositions | None) -> SharingDirector:
    orders = given_permutations(setup) or cluster_permutations(setup.objectives)
    return SharingDirector(setup, saved, orders)


ALGORITHM = Algorithm(_director, Recursion)
