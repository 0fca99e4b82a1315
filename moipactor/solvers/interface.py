"""What the pool asks of a solver. A solver returns only what it has proven; else it raises."""

from typing import Protocol

from moipactor.solvers.stores import Stores
from moipactor.terms.requests import Explore, Explored, Optimise, Optimum


class UnprovenError(Exception):
    """A solver could not prove an answer. The region stays open."""


class OutOfTimeError(UnprovenError):
    """The time allowed ran out before the proof was done."""


class UnboundedError(Exception):
    """The model is feasible, and the objective with this index has no least value."""

    def __init__(self, objective: int) -> None:
        super().__init__(objective)
        self.objective = objective


class Solver(Protocol):
    """Holds one model for the life of a worker process."""

    @property
    def stores(self) -> Stores: ...

    def optimise(self, request: Optimise) -> Optimum: ...

    def explore(self, request: Explore) -> Explored: ...
