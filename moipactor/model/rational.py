"""The one rule by which a float stands for a fraction, whether it came from a file or an array.

1. A whole number, or a decimal of up to 12 significant digits, is itself.
2. Any other number is noise around a simpler one if it lies within a relative 1e-14 of such a
   decimal, or of a fraction p/q with p * q <= 1e11. It is then the one with fewer digits.
3. What remains is the shortest decimal that prints as this float.

An arbitrary number is rarely that close to a simple one, so step 2 seldom mistakes one.
"""

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

INFINITE = 1e20
"""From here on, a bound or a side stands for "none", as it does in every solver."""

_HONEST_DIGITS = 12
_NOISE = 10**14
_SIMPLE = 10**11
_MOST_DECIMALS = 10**6

Exact = int | Fraction
Limit = int | Fraction | float
"""An exact number, or an infinite float."""


def exact(number: float) -> Exact:
    """Return what a finite float stands for. Whole numbers come as ints, which are faster."""
    number = float(number)
    return int(number) if number.is_integer() else _fraction(number)


def exact_limit(number: float) -> Limit:
    return float(number) if math.isinf(number) else exact(number)


def plain(number: Exact) -> int | float:
    """Return an int if the number is whole, and otherwise the nearest float."""
    return number.numerator if number.denominator == 1 else float(number)


def float_above(number: Exact) -> float:
    """Return a float that stands for this number, or else for one just above it."""
    above = float(number)
    while exact(above) < number:
        above = math.nextafter(above, math.inf)
    return above


def exact_sum(numbers: Iterable[float]) -> float:
    """Add what the floats stand for, so that 0.1 + 0.2 - 0.3 is zero."""
    return float(sum(map(exact, numbers)))


def common_unit(numbers: Sequence[Exact]) -> Fraction:
    """Return the largest number of which all are whole multiples; 1 if all are zero."""
    numerator = math.gcd(*(number.numerator for number in numbers))
    return Fraction(numerator or 1, math.lcm(*{number.denominator for number in numbers}))


def simple_unit(numbers: Sequence[Exact], most: int) -> Fraction | None:
    """Return a unit of which all are multiples of at most `most`, but for noise; else None.

    Numbers that were all multiplied by one unrounded factor still have simple ratios.
    """
    sizes = {max(number, -number) for number in set(numbers) if number}
    if not sizes:
        return Fraction(1)
    smallest, largest = min(sizes), max(sizes)
    unit = Fraction(smallest)
    for size in sizes:
        unit = common_unit([unit, size])
        if largest > most * unit:
            break
    else:
        return unit
    parts = 1
    for size in sizes:
        ratio = Fraction(size, 1) / smallest
        simple = _simple_fraction(ratio, 2 * ratio / _NOISE, _SIMPLE)
        parts = math.lcm(parts, simple.denominator) if simple else most + 1
        if largest * parts > most * smallest:
            return None
    return None if all(map(is_written, sizes)) else Fraction(smallest, 1) / parts


def is_written(number: Exact, digits: int = _HONEST_DIGITS) -> bool:
    """Whether a number is whole or a short decimal, and so carries no noise."""
    return number.denominator == 1 or Fraction(f"{float(number):.{digits}g}") == number


def is_long(number: Exact) -> bool:
    """Whether a number has more decimals than anyone writes, and so has noise at its end."""
    above, below = abs(number.numerator), number.denominator
    return max(above, below) > _NOISE and below > _MOST_DECIMALS and not is_written(number)


def cleaned(number: Exact) -> Exact:
    """Apply the rule to the result of exact arithmetic on unrounded numbers."""
    return exact(float(number)) if is_long(number) else number


def in_units(numbers: Sequence[Exact], unit: Fraction) -> list[int]:
    """Return the nearest whole multiples of `unit`."""
    above, below = unit.numerator, unit.denominator
    return [(2 * n.numerator * below // (n.denominator * above) + 1) // 2 for n in numbers]


def floor_in(limit: Limit, unit: Exact, size: Exact = 0) -> int | float:
    """Return how many whole units fit under `limit`, counting one that only noise keeps out.

    Noise is relative to the limit, or to the `size` of the terms that it is the sum of.
    """
    if isinstance(limit, float):
        return limit
    count, rest = divmod(limit, unit)
    is_close = rest and (unit - rest) * _NOISE <= 2 * max(limit, -limit, size) < unit * _SIMPLE
    return count + bool(is_close and not (is_written(limit) and is_written(unit)))


def ceil_in(limit: Limit, unit: Exact, size: Exact = 0) -> int | float:
    return -floor_in(-limit, unit, size)


def denoised(total: float, magnitude: float) -> float:
    """Apply the rule to a float sum whose terms partly cancel, as in 100.1 - 100.

    Its noise is relative to `magnitude`, the sum of the terms' absolute values.
    """
    if _is_honest(total):
        return total
    simple = _simple_number(total, magnitude)
    return total if simple is None else float(simple)


@lru_cache(maxsize=1 << 14)
def _fraction(number: float) -> Fraction:
    simple = None if _is_honest(number) else _simple_number(number, abs(number))
    return Fraction(Decimal(repr(number))) if simple is None else simple


def _is_honest(number: float) -> bool:
    return number.is_integer() or float(f"{number:.{_HONEST_DIGITS}g}") == number


def _simple_number(number: float, magnitude: float) -> Fraction | None:
    size = abs(Fraction(number))
    noise = Fraction(magnitude) / _NOISE
    candidates = []
    last_place = Fraction(10) ** (Decimal(magnitude).adjusted() + 1 - _HONEST_DIGITS)
    digits = round(size / last_place)
    if abs(digits * last_place - size) <= noise:
        candidates.append((int(str(digits).rstrip("0") or 0), digits * last_place))
    simple = _simple_fraction(size, noise, int(_SIMPLE * (abs(number) / magnitude)))
    if simple is not None:
        candidates.append((simple.numerator * simple.denominator, simple))
    return min(candidates)[1] * (1 if number > 0 else -1) if candidates else None


def _simple_fraction(size: Fraction, noise: Fraction, largest_product: int) -> Fraction | None:
    """Walk the continued fraction of `size` to its first convergent within the noise."""
    above, below = dividend, divisor = size.as_integer_ratio()
    noise_above, noise_below = noise.as_integer_ratio()
    p, q, last_p, last_q = 1, 0, 0, 1
    while True:
        whole, rest = divmod(dividend, divisor)
        p, q, last_p, last_q = whole * p + last_p, whole * q + last_q, p, q
        if p * q > largest_product:
            return None
        if abs(p * below - q * above) * noise_below <= noise_above * q * below:
            return Fraction(p, q)
        dividend, divisor = divisor, rest
