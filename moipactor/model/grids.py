"""Choose the grid of whole numbers on which each objective is searched."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction

import numpy as np

from moipactor.model.form import LARGEST_COEFFICIENT, TOLERANCE, Floats, Integers
from moipactor.model.magnitudes import Polyhedron
from moipactor.model.rational import Exact

_CONTINUOUS_FINENESS = 1e-6
"""A continuous objective's step, as a share of its typical size. Solvers see little finer."""

_UNROUNDED_FINENESS = 1e-8
"""The same where only unrounded costs of integer columns call for a counter."""

_FINE_TOLERANCE = 0.25
"""How far a counter may fall short on a grid of our own choice, in steps."""

_MOST_HIDDEN = 1e-5
"""Costs are rounded only if all that this can hide is below this share of the largest."""

_RESOLUTION_SHARE = 1e-3
"""The share of a resolution step that the rounding of costs may use up."""


class Fit(Enum):
    EXACT = auto()
    """Every value of the objective is on the grid."""
    ROUNDED = auto()
    """Its costs are rounded to the grid."""
    FINE = auto()
    """It is counted in steps that stand for a tolerance."""
    COARSE = auto()
    """It is counted in the steps that the user asked for."""


@dataclass(frozen=True, eq=False)
class Grid:
    """One on the grid is worth `unit`. `costs` are the objective's there, unless it is counted.

    A solution that is no worse than another on the grid is at most `hidden` units worse in truth.
    """

    fit: Fit
    unit: Fraction
    hidden: float = 0.0
    costs: Integers | None = None

    @property
    def tolerance(self) -> float:
        """The tolerance of the counter's row."""
        return _FINE_TOLERANCE if self.fit is Fit.FINE else TOLERANCE


def coarse_grid(step: Exact) -> Grid:
    return Grid(Fit.COARSE, Fraction(step), 1.0)


def fine_grid(costs: Floats, magnitudes: Floats, fineness: float = _CONTINUOUS_FINENESS) -> Grid:
    """Return a grid whose step is a power of ten, so that round values lie on it.

    The median term sets it, because the largest is often a penalty that no good plan pays.
    """
    terms = np.sort(np.abs(costs * magnitudes)[costs != 0])
    size = terms[(len(terms) - 1) // 2] * math.sqrt(len(terms))
    step = max(fineness * size, terms[-1] / LARGEST_COEFFICIENT / 100)
    return Grid(Fit.FINE, Fraction(10) ** round(math.log10(step)), 2.0)


def unrounded_grid(
    costs: Floats, model: Polyhedron, step: Exact, magnitudes: Callable[[], Floats]
) -> Grid:
    """Return a grid for an objective over integer columns whose costs have too many digits."""
    used = np.flatnonzero(costs)
    largest = float(np.abs(costs).max())
    # With zero in each range, `hidden` also bounds the error of any one solution.
    widths = (np.maximum(model.upper, 0) - np.minimum(model.lower, 0))[used]
    unit = 2.0 ** math.ceil(math.log2(largest / LARGEST_COEFFICIENT))
    if step and 0 < widths.sum() < math.inf:
        coarsest = min(_RESOLUTION_SHARE * float(step) / widths.sum(), largest)
        unit = max(unit, 2.0 ** math.floor(math.log2(coarsest)))
    whole = np.round(costs / unit)
    errors = np.abs(costs / unit - whole)[used]
    hidden = float(errors[errors > 0] @ widths[errors > 0])
    if hidden * unit > (float(step) / 2 if step else _MOST_HIDDEN * largest):
        return coarse_grid(step) if step else fine_grid(costs, magnitudes(), _UNROUNDED_FINENESS)
    divisor = int(np.gcd.reduce(whole.astype(np.int64)))
    costs_on_grid = whole.astype(np.int64) // divisor
    return Grid(Fit.ROUNDED, Fraction(unit) * divisor, hidden / divisor, costs_on_grid)
