"""Numbers as text: plain decimals, with no exponent and no float noise."""

from collections.abc import Sequence
from decimal import Context, Decimal
from fractions import Fraction
from functools import lru_cache

SIGNIFICANT_DIGITS = 20
"""Where a decimal that never ends is rounded: four digits past the safe range of a value."""

_ROUNDED = Context(prec=SIGNIFICANT_DIGITS)


def decimal_text(number: Fraction) -> str:
    """Return `number` in full if its decimal ends, and otherwise to `SIGNIFICANT_DIGITS`."""
    above, below = number.as_integer_ratio()
    if below == 1:
        return str(above)
    places = _places(below)
    if places is None:
        return format(_ROUNDED.divide(Decimal(above), Decimal(below)), "f")
    digits = str(abs(above) * 10**places // below).zfill(places + 1)
    return f"{'-' if above < 0 else ''}{digits[:-places]}.{digits[-places:]}"


def aligned(numbers: Sequence[Fraction]) -> list[str]:
    """Return a column for people to read: with separators, and with equally many decimals."""
    places = shown_places(numbers)
    return [f"{Decimal(decimal_text(number)):z,.{places}f}" for number in numbers]


def shown_places(numbers: Sequence[Fraction]) -> int:
    """Return the decimals that all of these have or, if fewer do, that show seven digits.

    Large numbers that are close together get more, so that they can be told apart.
    """
    needed = [_places(below) for below in {number.denominator for number in numbers}]
    if not any(places != 0 for places in needed):
        return 0
    floats = list(map(float, numbers))
    size, extent = max(map(abs, floats)), max(floats) - min(floats)
    enough = max(2, 6 - Decimal(size).adjusted(), 3 - Decimal(extent or size).adjusted())
    return min(enough, max(enough if places is None else places for places in needed))


def decimal_ends(number: Fraction) -> bool:
    """Whether `decimal_text` is exact for `number`."""
    return _places(number.denominator) is not None


@lru_cache(maxsize=1024)
def _places(denominator: int) -> int | None:
    tries = range(denominator.bit_length())
    return next((places for places in tries if pow(10, places, denominator) == 0), None)
