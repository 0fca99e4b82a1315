"""What is asked of an outside solver, and what it says."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, Protocol

from moipactor.model.form import Flags, Floats, Integers


@dataclass(frozen=True, eq=False)
class Matrix:
    """What stays the same from job to job: compressed sparse rows, and the integer columns."""

    row_start: Integers
    column_index: Integers
    coefficient: Floats
    integer: Flags
    auxiliary: frozenset[int] = frozenset()
    """Integer columns that follow from the others, and are best branched on last."""
    leading: frozenset[int] = frozenset()
    """Integer columns that are best branched on first."""
    implied: range = range(0)
    """Rows that only tighten the relaxation, which needs few of them at a time."""

    @property
    def rows(self) -> int:
        return len(self.row_start) - 1

    def row(self, index: int) -> tuple[list[int], list[float]]:
        """Return the columns and the coefficients of one row."""
        span = slice(self.row_start[index], self.row_start[index + 1])
        return self.column_index[span].tolist(), self.coefficient[span].tolist()


class Effort(Enum):
    BARE = "branch and bound, with presolving only where that costs next to nothing"
    FULL = "with presolving, heuristics and cuts"
    PROOF = "with presolving and cuts, but no heuristics"
    CAUTIOUS = "the last resort: another way through each linear program"

    @property
    def strengthens(self) -> bool:
        return self in (Effort.FULL, Effort.PROOF)

    @property
    def has_heuristics(self) -> bool:
        return self is Effort.FULL


@dataclass(frozen=True, eq=False)
class Job:
    """Minimise `costs @ x` within these limits. The arrays must not be written to afterwards."""

    costs: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    start: Floats | None = None
    cutoff: float = math.inf
    """Solutions that cost more than this may be skipped."""
    gap: float = 0.0
    """The solver may stop once its best solution is within this of its bound."""
    seconds: float = math.inf
    effort: Effort = Effort.FULL
    delicate: bool = False
    """Large numbers are split into digits, which presolving would join and cuts would blur."""
    is_guess: bool = False
    """Good solutions soon are all that is wanted."""
    spare_cores: int = 0
    """A back end may use so many more threads than it was opened with."""


class Claim(Enum):
    OPTIMAL = auto()
    """To within the job's gap."""
    EMPTY = auto()
    """Nothing is feasible at or below the job's cutoff."""
    UNBOUNDED = auto()
    OUT_OF_TIME = auto()
    FAILED = auto()


@dataclass(frozen=True, eq=False)
class Answer:
    """A claim, every solution met (unrounded, the best last), and a cost that none is below."""

    claim: Claim
    solutions: tuple[Floats, ...] = ()
    bound: float = -math.inf


class Decision(NamedTuple):
    """A step down a tree: to `column > value` if `is_up`, or else to `column <= value`."""

    column: int
    value: int
    is_up: bool


class Backend(Protocol):
    """Holds one matrix. Its class is called with that matrix and a number of threads."""

    def solve(self, job: Job) -> Answer:
        """Raises `InputError` if the licence forbids it. Any other error may be tried again.

        Given the job of a solve that ran out of time, it may go on where that stopped.
        """

    def change(self, matrix: Matrix, kept_rows: int) -> None:
        """Hold this matrix instead. It begins with all the columns and these rows of the last."""
