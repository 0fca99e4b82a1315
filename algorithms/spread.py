"""SPREAD: one AIRA search for each permutation, with the permutations as unlike as can be.

From Pettersson and Ozlen, "Multi-objective integer programming: Synergistic parallel approaches"
(INFORMS Journal on Computing 32(2), 2020). Every actor solves the whole problem, but each works
down a different last objective, and so comes at the front from another side. Once an actor has
found all points above a bound, the others add that bound to their own problems. They then reach
their next bounds sooner, which in turn helps the first: the paper's synergy.

No point is lost (Theorem 2): an actor skips only what a peer has searched in the same context,
and it takes over the peer's maxima, so it steps on exactly as far as those points allow. A bound
is passed on only after its points are stored. `position.py` has the rule and `sharing.py` the
relay.
"""

from collections.abc import Iterator
from math import factorial

from moipactor.algorithms.permutations import given_permutations
from moipactor.algorithms.protocol import Algorithm, Setup
from moipactor.algorithms.recursion import Recursion
from moipactor.algorithms.sharing import SavedPositions, SharingDirector
from moipactor.terms.space import Vector


def spread_permutations(objectives: int) -> Iterator[Vector]:
    """Yield every permutation: each last objective once, then each last pair once, and so on."""
    for number in range(factorial(objectives)):
        order, digits = list(range(objectives)), number
        for size in range(objectives, 1, -1):
            digits, turn = divmod(digits, size)
            order[:size] = order[turn:size] + order[:turn]
        yield tuple(order)


def _director(setup: Setup, saved: SavedPositions | None) -> SharingDirector:
    orders = given_permutations(setup) or spread_permutations(setup.objectives)
    return SharingDirector(setup, saved, orders)


ALGORITHM = Algorithm(_director, Recursion)
