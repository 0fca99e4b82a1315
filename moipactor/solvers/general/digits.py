"""Long addition for rows whose numbers are too large for floating-point tolerances.

A solver's tolerances are relative, so it cannot tell 40,000,000 from 40,000,001. Write a row's
numbers in base `B`, as `a = B * high + low`. For integer `x`, `a @ x <= b` holds exactly when
some integer `carry` has

    low @ x - B * carry <= b_low    and    high @ x + carry <= b_high,

and likewise for an equation. The linear relaxation is unchanged, and a unit is visible again.
Continuous terms and the fractional parts of `a` and `b` can join the first of the two rows.
"""

from typing import TypeVar

from moipactor.model.form import Integers

BASE = 2**10

PLAIN_COEFFICIENT = 2**15
"""The largest coefficient that a solver is given as it is."""

PLAIN_VALUE = 2**20
"""The largest side or objective value at which a solver is trusted to see one unit."""

_Whole = TypeVar("_Whole", int, Integers)


def places_needed(coefficient: float, side: float) -> int:
    """Return the number of digits for a row with this largest coefficient and this side."""
    if coefficient <= PLAIN_COEFFICIENT and abs(side) <= PLAIN_VALUE:
        return 1
    places = 2
    while coefficient > BASE**places or abs(side) > PLAIN_VALUE * BASE ** (places - 1):
        places += 1
    return places


def digits_of(number: _Whole, places: int) -> list[_Whole]:
    """Return signed digits, the lowest first. The last takes all that is left."""
    digits: list[_Whole] = []
    for _ in range(places - 1):
        high = (number + BASE // 2) // BASE
        digits.append(number - BASE * high)
        number = high
    digits.append(number)
    return digits
