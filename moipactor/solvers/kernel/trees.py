"""What sweeps and single solves ask of the kernel, be it on a whole model or on its cores."""

from typing import NamedTuple, Protocol

from moipactor.model.form import Floats, Integers
from moipactor.solvers.kernel.core import Core
from moipactor.solvers.kernel.jit.library import Library
from moipactor.solvers.kernel.recombiner import Recombiner
from moipactor.solvers.kernel.tree.state import Found, Goal, Zones
from moipactor.terms.space import Point

Bounds = tuple[Floats, Floats]


class Subtree(NamedTuple):
    """The solutions within some bounds, as far as they lie in some zones."""

    bounds: Bounds
    zones: Floats


class Trees(Protocol):
    """Searches for `goal`, one tree at a time, and leaves the points that it meets in `found`."""

    goal: Goal
    found: Found
    code: Library
    is_empty: bool
    """Whether the model is known to have no solution. Then nothing else may be asked."""

    @property
    def work(self) -> float:
        """A running count, in about nanoseconds."""

    @property
    def recombiner(self) -> Recombiner | None:
        """What makes more solutions of those that are met, if these trees gain from it."""

    @property
    def core(self) -> Core:
        """What is searched. Trees with equal cores can exchange subtrees, on its columns."""

    def aim(self, corner: Floats, tilt: Floats) -> tuple[Floats, float]:
        """Return a plane that touches the relaxation near the corner, and its certified floor.

        Its weights are at least `tilt`, which must be small.
        """

    def plant(self, zones: Zones) -> None:
        """After `aim`, start a tree over these zones."""

    def plant_subtree(self, subtree: Subtree) -> None:
        """After `aim`, start a tree for the goal on what another has given away."""

    def count_as_found(self, vectors: Floats) -> None:
        """Take vectors that other trees have met for the same goal."""

    def give_away(self) -> Subtree | None:
        """Leave out the highest part of a paused tree that is not begun, and return it."""

    def rest(self) -> tuple[Bounds, float]:
        """Return bounds on what is left of a paused tree, and the work spent within them so far."""

    def relax_box(self, lower: list[int], upper: list[int]) -> float:
        """Return a guide to the least level in a box, or `HUGE` if that is proven empty."""

    def plant_in_box(self, level: float) -> None:
        """After `relax_box`, start a tree that seeks the least level, if any is `<= level`."""

    def run(self, deadline: float, work_limit: float) -> bool:
        """Go on with the tree. Returns whether it finished before either limit."""

    def points(self, indices: Integers) -> list[Point]:
        """Return these of the found points."""
