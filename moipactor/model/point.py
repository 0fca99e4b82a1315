"""A point of a front, in the terms of the user's model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from moipactor.model.rational import plain


@dataclass(frozen=True)
class FrontPoint:
    """Objective values in the model's own units and senses, and a solution that gives them.

    `solution` maps the names of the non-zero variables to their values. `proven` says that no
    solution of the model dominates the point; otherwise it is only the best of those known.
    A point stays equal to itself once it is proven, and in the result of another run.
    """

    exact: tuple[Fraction, ...]
    solution: Mapping[str, int | float] = field(hash=False)
    proven: bool = field(default=True, compare=False)

    @property
    def values(self) -> tuple[int | float, ...]:
        """The objective values as ints where they are whole, and otherwise as floats."""
        return tuple(map(plain, self.exact))

    def __repr__(self) -> str:
        remark = "" if self.proven else ", proven=False"
        return f"FrontPoint(values={self.values}, solution={dict(self.solution)}{remark})"
