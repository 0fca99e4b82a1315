"""Search logic, as synchronous state machines: no socket, no event loop, no solver."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # the command line reads `NAMES` before it needs anything else
    from moipactor.algorithms.protocol import Algorithm

NAMES = ("zones", "aira", "spread", "cluster", "epp", "kppm", "vsplit")
PERMUTING = ("aira", "spread", "cluster")
"""Those that follow permutations of the objectives."""


def load(name: str) -> "Algorithm":
    """Import the algorithm in the module `name`, which also registers its messages."""
    algorithm: Algorithm = import_module(f"{__name__}.{name}").ALGORITHM
    return algorithm
