"""The digits of a computed number that mean something."""

import math
from decimal import Context, Decimal
from fractions import Fraction

import numpy as np

from moipactor.model.form import Floats

SOLVED_DIGITS, SOLVED_NOISE = 12, 1e-10
"""Of a value that comes from a linear program. Noise is relative to the size of the terms."""

SUMMED_DIGITS, SUMMED_NOISE = 15, 2e-14
"""Of a sum of unrounded data."""

_ROUND_DIGITS = 6
_CONTEXT = Context(prec=30)


def meaningful(value: float, size: float, solved_size: float = 0.0, noise: float = 0.0) -> Fraction:
    """Round a sum whose terms' sizes add up to `size`, and those from a solver to `solved_size`.

    A sum that is within the `noise` of a round number is that number.
    """
    if not size:
        return Fraction(0)
    place = _leading_place(size) - SUMMED_DIGITS
    if solved_size:
        leading = _leading_place(solved_size)
        is_round = abs(round(value, _ROUND_DIGITS - leading) - value) <= noise
        place = max(place, leading - (_ROUND_DIGITS if is_round else SOLVED_DIGITS))
    return Fraction(Decimal(value).quantize(Decimal(f"1e{place}"), context=_CONTEXT))


def _leading_place(size: float) -> int:
    return math.floor(math.log10(size)) + 1


def shortened(values: Floats, digits: int) -> Floats:
    """Round to significant digits. Dividing by an exact power of ten gives the nearest float."""
    places = digits - 1 - np.floor(np.log10(np.clip(np.abs(values), 1e-99, None)))
    above, below = 10.0 ** np.maximum(places, 0), 10.0 ** np.maximum(-places, 0)
    return np.asarray(np.round(values * above / below) * below / above)


def tidied(values: Floats) -> Floats:
    """Return 1 for a value like 1.00000000001, and any other with its solved digits."""
    short = shortened(values, _ROUND_DIGITS)
    is_noise = np.abs(values - short) <= SOLVED_NOISE * np.abs(values)
    return np.where(is_noise, short, shortened(values, SOLVED_DIGITS))
