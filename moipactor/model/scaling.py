"""Scale objectives and exact rows to coprime integers, within the safe numeric range.

Sides and bounds are rounded inwards, which loses no integer solution. A limit too large to hold
exactly is dropped if it only forbids values beyond the safe range; `Reduction` then checks that
no solution goes there.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from moipactor.errors import InputError
from moipactor.model.form import LARGEST_COEFFICIENT, LARGEST_VALUE, Flags, Floats, Integers
from moipactor.model.rational import (
    Exact,
    ceil_in,
    cleaned,
    common_unit,
    floor_in,
    in_units,
    is_written,
    simple_unit,
)
from moipactor.model.workspace import Workspace

_MOST_PLACES = 6
"""Rows with longer decimals, or with fractions, are scaled one at a time."""

_LONGEST_WRITTEN = 14
"""Digits beyond these are taken for the result of a calculation."""

_SAMPLE = 16


@dataclass
class SafeRanges:
    """Lower and upper limits, of columns or of rows, and where a huge one was dropped."""

    lower: Floats
    upper: Floats
    dropped: Flags

    @classmethod
    def within_range(cls, lower: Floats, upper: Floats, whole: Flags) -> "SafeRanges":
        low = whole & np.isfinite(lower) & (lower < -LARGEST_VALUE)
        high = whole & np.isfinite(upper) & (upper > LARGEST_VALUE)
        return cls(np.where(low, -np.inf, lower), np.where(high, np.inf, upper), low | high)

    def beyond_range(self) -> Flags:
        """Tell which of the ranges hold no safe value."""
        return (self.lower > LARGEST_VALUE) | (self.upper < -LARGEST_VALUE)


def beyond_range(subject: str) -> InputError:
    return InputError(
        f"{subject} beyond the safe range of {LARGEST_VALUE:.1e} whole steps. "
        "Use larger units or tighter bounds."
    )


def check_magnitudes(space: Workspace) -> None:
    """Refuse an integer variable so large that a float cannot tell its values apart."""
    problem = space.problem
    forced = (problem.lower > LARGEST_VALUE) | (problem.upper < -LARGEST_VALUE)
    if (forced := forced & problem.integer & (problem.lower <= problem.upper)).any():
        name = problem.variable_names[forced.argmax()]
        raise beyond_range(f"the bounds of variable '{name}' are")


def scale_bounds(space: Workspace) -> SafeRanges:
    lower, upper = space.lower.copy(), space.upper.copy()
    for column, unit in space.units.items():
        least, most = space.bounds(column)
        lower[column], upper[column] = _float(ceil_in(least, unit)), _float(floor_in(most, unit))
    crossing = (lower > upper) | (space.lower > space.upper)
    lower[crossing], upper[crossing] = 1, 0
    bounds = SafeRanges.within_range(lower, upper, ~space.continuous)
    if (forced := bounds.beyond_range() & space.kept & ~space.continuous).any():
        name = space.problem.variable_names[forced.argmax()]
        raise beyond_range(f"the bounds of variable '{name}' are")
    return bounds


def scale_objective(space: Workspace, objective: int) -> tuple[Integers, Fraction] | None:
    """Return whole costs, and the unit in which they count the objective; None if unrounded."""
    costs = space.costs[objective]
    if not space.units and _are_small_integers(costs).all():
        whole = costs.astype(np.int64)
        divisor = int(np.gcd.reduce(whole)) or 1
        return whole // divisor, Fraction(divisor)
    used = np.flatnonzero(costs)
    if not (scaled := _scale(space, list(zip(used.tolist(), costs[used].tolist(), strict=True)))):
        return None
    whole = np.zeros(len(costs), np.int64)
    whole[used], unit = scaled
    return whole, unit if space.first_edition else Fraction(cleaned(unit))


def scale_rows(space: Workspace) -> tuple[Floats, Floats, Floats, Flags]:
    """Return the coefficients, lower sides and upper sides of the rows, and which are exact."""
    rows, problem = space.rows, space.problem
    values, lower, upper = rows.value.copy(), problem.row_lower.copy(), problem.row_upper.copy()
    for row, (least, most) in space.moved_sides.items():
        lower[row], upper[row] = least, most
    has_unit = space.has_unit()[rows.column]
    values[has_unit] *= [float(space.units[column]) for column in rows.column[has_unit].tolist()]

    is_exact = ~rows.rows_with(space.continuous[rows.column])
    untouched = is_exact & ~rows.rows_with(has_unit)
    untouched[list(space.moved_sides)] = False
    easy = _shift_decimals(space, untouched, values, lower, upper)
    _divide_by_gcd(space, easy, values, lower, upper)

    for row in np.flatnonzero(is_exact & ~easy).tolist():
        if scaled := _scale(space, rows.entries(row)):
            values[rows.span(row)], unit = scaled
            (least, most), size = space.sides(row), space.moved_by.get(row, 0)
            lower[row] = _float(ceil_in(least, unit, size))
            upper[row] = _float(floor_in(most, unit, size))
        else:
            is_exact[row] = False
    return values, lower, upper, is_exact


def _shift_decimals(
    space: Workspace, candidates: Flags, values: Floats, lower: Floats, upper: Floats
) -> Flags:
    """Make whole, in place, the rows that a power of ten turns into small integers. Return them."""
    rows, pending = space.rows, candidates.copy()
    for places in range(_MOST_PLACES + 1):
        power = 10.0**places
        fits = pending & ~rows.rows_with(~_are_small_integers(values, power))
        for sides in (lower, upper):
            fits &= np.isinf(sides) | _are_small_integers(sides, power)
        for numbers, chosen in ((values, fits[rows.row]), (lower, fits), (upper, fits)):
            numbers[chosen] = np.round(numbers[chosen] * power)
        pending &= ~fits
        if not pending.any():
            break
    return candidates & ~pending


def _divide_by_gcd(
    space: Workspace, easy: Flags, values: Floats, lower: Floats, upper: Floats
) -> None:
    """Scale, in place and all at once, the rows whose numbers are small integers already."""
    rows = space.rows
    filled = np.diff(rows.start) > 0
    whole = np.where(easy[rows.row], np.abs(values), 1).astype(np.int64)
    divisors = np.ones(len(easy))
    divisors[filled] = np.gcd.reduceat(whole, rows.start[:-1][filled])
    values /= divisors[rows.row]
    lower[easy] = np.ceil(lower[easy] / divisors[easy])
    upper[easy] = np.floor(upper[easy] / divisors[easy])


def _are_small_integers(numbers: Floats, power: float = 1.0) -> Flags:
    """Tell which are exactly a small integer over `power`, and so short decimals as written."""
    whole = np.round(numbers * power)
    small: Flags = (whole / power == numbers) & (np.abs(whole) <= LARGEST_COEFFICIENT)
    return small


def _float(number: int | float) -> float:
    """Convert a scaled limit. Beyond the safe range only its sign matters."""
    if isinstance(number, float):
        return number
    return float(max(-2 * LARGEST_VALUE, min(number, 2 * LARGEST_VALUE)))


def _scale(
    space: Workspace, entries: Sequence[tuple[int, float]]
) -> tuple[list[int], Fraction] | None:
    """Return the coefficients as multiples of a unit, or None if they have too many digits."""
    # Reading an unrounded number is slow, and the first few usually tell.
    for some in [entries[:_SAMPLE], entries] if len(entries) > _SAMPLE else [entries]:
        numbers = [space.per_unit(column, coefficient) for column, coefficient in some]
        unit = simple_unit(numbers, LARGEST_COEFFICIENT) or _wide_unit(numbers)
        if unit is None:
            return None
    assert unit is not None
    return in_units(numbers, unit), unit


def _wide_unit(numbers: Sequence[Exact]) -> Fraction | None:
    """Return the unit of long numbers that were written so, like large sums in cents.

    One step of every column at once must stay within the safe range.
    """
    if not all(is_written(number, _LONGEST_WRITTEN) for number in numbers):
        return None
    unit = common_unit(numbers)
    return unit if sum(max(n, -n) for n in numbers) <= LARGEST_VALUE * unit else None
