"""What a searcher may ask of its solver, and the answers."""

from moipactor.terms.messages import Message, message
from moipactor.terms.space import Box, Part, Point, Vector


@message
class Tchebycheff(Message):
    """The function `max(weights[k] * (y[k] - reference[k]))`, with positive weights."""

    reference: Vector
    weights: Vector


@message
class Optimise(Message):
    """Minimise within `box`, stage by stage; each stage keeps the optima of those before it.

    A stage is a vector of small non-negative weights on the objectives, or a `Tchebycheff`.
    """

    box: Box
    stages: tuple[Vector | Tchebycheff, ...]


@message
class Optimum(Message):
    """The answer to `Optimise`: no point means that the box is proven empty.

    `ips` counts the stages that were solved, as the literature counts integer programs.
    It is `certified` if its proofs were checked with safe bounds, and rest on no tolerance.
    """

    point: Point | None
    ips: int
    certified: bool = False


@message
class Explore(Message):
    """Search `part` for about `seconds`. The vectors in `known` are already with the collector.

    A point `y` accounts for every `z >= y - resolution`.
    """

    part: Part
    known: tuple[Vector, ...]
    resolution: Vector
    seconds: float


@message
class Explored(Message):
    """The answer to `Explore`. The points are non-dominated, and may lie below `part.lower`.

    Every non-dominated point of the part is in `rest`, or `points` or `known` accounts for it.
    `certified` is as in `Optimum`.
    """

    points: tuple[Point, ...]
    rest: Part
    solves: int
    certified: bool = False


Request = Optimise | Explore
Outcome = Optimum | Explored
