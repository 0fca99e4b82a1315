"""Read what the user asks of the objectives: bounds such as `cost<=500`, and resolution steps."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from moipactor.errors import InputError
from moipactor.model.front import Front
from moipactor.model.problem import Problem
from moipactor.model.rational import INFINITE, Exact, ceil_in, exact, floor_in

_OPERATOR = re.compile(r"(<=|>=|=<|=>|==|[<>=≤≥])")


@dataclass(frozen=True)
class Bound:
    """A limit on an objective in its minimised form. A cap is an upper limit."""

    objective: int
    limit: Exact
    is_cap: bool
    strict: bool
    text: str

    def whole_limit(self, offset: Exact, unit: Fraction) -> int:
        """Return the last allowed `y`, for an objective whose value is `offset + unit * y`."""
        below, above = (
            int(count(self.limit - offset, unit, max(offset, -offset)))
            for count in (floor_in, ceil_in)
        )
        if self.is_cap:
            return above - 1 if self.strict else below
        return below + 1 if self.strict else above


def read_bounds(problem: Problem | Front, texts: Sequence[str]) -> list[Bound]:
    """Read `cost<=500`, `500>=cost`, `cost=500` or `100<cost<=500`."""
    if isinstance(texts, str):
        texts = [texts]
    return [bound for text in texts for bound in _read_bound(problem, text)]


def read_steps(problem: Problem, resolution: Mapping[str, float | str] | None) -> list[Exact]:
    """Return a step for each objective; zero where none is given."""
    steps: list[Exact] = [0] * len(problem.senses)
    if resolution is None:
        return steps
    if not isinstance(resolution, Mapping):
        raise InputError("resolution maps objective names to steps, as in {'cost': 100}")
    for name, given in resolution.items():
        step = read_number(given)
        if step is None or step < 0:
            raise InputError(f"resolution: the step of '{name}' is {given!r}, not a number >= 0")
        steps[objective_named(problem.objective_names, name, "resolution")] = step
    return steps


def _read_bound(problem: Problem | Front, text: str) -> list[Bound]:
    pieces = [piece.strip() for piece in _OPERATOR.split(text)] if isinstance(text, str) else []
    if len(pieces) == 3 and (
        pieces[0] in problem.objective_names or read_number(pieces[0]) is None
    ):
        name, comparisons = pieces[0], [(pieces[1], pieces[2], False)]
    elif len(pieces) == 3:
        name, comparisons = pieces[2], [(pieces[1], pieces[0], True)]
    elif len(pieces) == 5 and pieces[0] in problem.objective_names:
        raise InputError(f"bound {text!r} holds two bounds; give each on its own")
    elif len(pieces) == 5:
        name, comparisons = pieces[2], [(pieces[1], pieces[0], True), (pieces[3], pieces[4], False)]
    else:
        example = f"{problem.objective_names[0]}<=500"
        raise InputError(f"bound {text!r} is not of the form '{example}' (quote it in a shell)")

    objective = objective_named(problem.objective_names, name, f"bound {text!r}")
    maximised = problem.senses[objective] == "max"
    bounds = []
    for operator, number, mirrored in comparisons:
        limit = read_number(number)
        if limit is None:
            raise InputError(f"bound {text!r}: {number!r} is not a finite number")
        at_most = ("<" in operator or operator == "≤") != mirrored
        caps = (True, False) if operator in ("=", "==") else (at_most != maximised,)
        signed = -limit if maximised else limit
        bounds += [Bound(objective, signed, cap, operator in ("<", ">"), text) for cap in caps]
    return bounds


def objective_named(names: Sequence[str], name: str, place: str) -> int:
    if name not in names:
        known = ", ".join(names)
        raise InputError(f"{place}: there is no objective '{name}'; the model has {known}")
    return names.index(name)


def read_number(given: float | str) -> Exact | None:
    """Return the exact value of a number, a decimal or a text like `1/3`; else None."""
    try:
        number = float(Fraction(given) if re.fullmatch(r"[-+]?\d+/\d+", str(given)) else given)
    except (TypeError, ValueError, ArithmeticError):
        return None
    return exact(number) if abs(number) < INFINITE else None
