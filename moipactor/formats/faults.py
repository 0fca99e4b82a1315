"""The wording that all readers share for what is wrong with a file."""

from collections.abc import Sequence

from moipactor.model.rational import INFINITE


def shown(text: str) -> str:
    """Quote a piece of a file for a message: short, and without control characters."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(names: Sequence[str]) -> str:
    return ", ".join(map(shown, names[:5])) + ", ..." * (len(names) > 5)


def line_at(text: str, position: int) -> str:
    line = text.count("\n", 0, position) + 1
    return f"line {line}"


def unsupported(constructs: str, owner: str = "") -> str:
    """`owner` is the name of the row or objective that has them."""
    found = f" (in {shown(owner)})" if owner else ""
    return f"{constructs} are not supported{found}; the model must be linear"


def limit_fault(lower: float, upper: float) -> str | None:
    """Say what is wrong with the limits of a row or variable. Limits that cross are not wrong."""
    if lower >= INFINITE:
        return "a lower limit cannot be plus infinity"
    return "an upper limit cannot be minus infinity" if upper <= -INFINITE else None
