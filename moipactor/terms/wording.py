"""Numbers in sentences. A proven amount is only ever shortened upwards."""

from decimal import ROUND_CEILING, Context


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def plans_counted(plans: int, proven: int) -> str:
    if plans <= proven:
        return counted(proven, "point")
    return f"{counted(plans, 'plan')} ({proven:,} proven)"


def percent(share: float) -> str:
    return f"{at_most(100 * share * (1 - 1e-12), digits=2)}%"


def at_most(amount: float, digits: int = 3) -> str:
    if isinstance(amount, int):
        return f"{amount:,}"
    shortened = Context(digits, ROUND_CEILING).create_decimal(repr(amount)).normalize()
    return f"{shortened:,f}" if shortened > 1e-5 or not shortened else f"{shortened:g}"
