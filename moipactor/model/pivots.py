"""HiGHS's simplex can cycle for ever among nearly parallel rows, so none runs without a limit."""

from typing import Any

_PIVOTS, _PIVOTS_FOR_A_VARIABLE = 1000, 50


def limit_pivots(highs: Any) -> None:
    """Allow each solve of the program that it now holds far more pivots than a sound one takes."""
    pivots = _PIVOTS + _PIVOTS_FOR_A_VARIABLE * (highs.getNumRow() + highs.getNumCol())
    highs.setOptionValue("simplex_iteration_limit", min(pivots, 2**31 - 1))
