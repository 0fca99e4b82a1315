"""What the converters for Pyomo, PuLP and gurobipy share."""

import logging
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import frexp, inf, isinf
from typing import Any

from moipactor.errors import InputError
from moipactor.model.draft import ModelDraft, PlacedError
from moipactor.model.problem import Problem, own_names, read_senses
from moipactor.model.rational import INFINITE, exact_sum

_log = logging.getLogger(__name__)


def named_objectives(
    objectives: Any, senses: str | Sequence[str] | Mapping[str, str] | None, *, is_one: bool
) -> list[tuple[str, Any, str | None]]:
    """Return each objective with its name and sense, as far as the user gave those."""
    if is_one:
        objectives = [objectives]
    if isinstance(objectives, Mapping):
        pairs = [(str(name), objective) for name, objective in objectives.items()]
    elif hasattr(objectives, "__iter__"):
        pairs = [("", objective) for objective in objectives]
    else:
        raise InputError(f"objectives must be a list or a dict, not {type(objectives).__name__}")
    if not pairs:
        raise InputError("the model has no objective")
    if isinstance(senses, Mapping):
        if set(senses) != {name for name, _ in pairs}:
            raise InputError("senses must have the same keys as objectives")
        senses = [senses[name] for name, _ in pairs]
    words = [None] * len(pairs) if senses is None else read_senses(senses, len(pairs))
    return [(*pair, word) for pair, word in zip(pairs, words, strict=True)]


def add_linear(
    draft: ModelDraft,
    name: str,
    place: str,
    terms: tuple[list[int], Sequence[Any], Any],
    limits: tuple[Any, Any] = (None, None),
) -> tuple[int, float]:
    """Add a row from columns, coefficients and a constant. Return the row and the constant."""
    columns, coefficients, constant = terms
    try:
        numbers = [*map(float, coefficients), float(constant)]
        if wild := [number for number in numbers if not -INFINITE < number < INFINITE]:
            raise ValueError(f"it holds {wild[0]}; a coefficient is a number below {INFINITE:g}")
        *values, constant, lower, upper = _tidied([*numbers, *limits_of(*limits)])
    except (TypeError, ValueError, OverflowError) as error:
        raise PlacedError(place, str(error)) from None
    sides = (s if isinf(s) or not constant else exact_sum([s, -constant]) for s in (lower, upper))
    row = draft.add_row(name, *sides)
    draft.add_entries(row, columns, values)
    return row, constant


def limits_of(lower: Any, upper: Any) -> tuple[float, float]:
    """Return two limits, each of which may be None or huge for "none", or raise a `ValueError`."""
    least, most = float(-inf if lower is None else lower), float(inf if upper is None else upper)
    if not (least < INFINITE and most > -INFINITE):
        raise ValueError(f"the limits {least} and {most} leave no number between them")
    return least if least > -INFINITE else -inf, most if most < INFINITE else inf


def _tidied(numbers: list[float]) -> list[float]:
    """Undo the rounding of sums whose terms cancelled inside the library, as in 1000.1 - 999.8.

    What is left is then next to a short decimal, or is a few stray bits far below the rest.
    The last two numbers are the limits.
    """
    largest = max(map(abs, numbers[:-2]))
    for position, number in enumerate(numbers):
        if number.is_integer() or isinf(number) or float(f"{number:.12g}") == number:
            continue
        if (frexp(number)[0] * 256).is_integer() and abs(number) < 1e-13 * min(largest, 1e3):
            numbers[position] = 0.0
        elif abs((short := float(f"{number:.6g}")) - number) <= 1e-11 * abs(number):
            numbers[position] = short
    return numbers


def finished(
    draft: ModelDraft,
    advice: str,
    variables: Mapping[int, Any] | None = None,
    store: Callable[[Any, float], None] | None = None,
) -> Problem:
    """Return the problem. `variables` are the library's, by column, in the order wanted."""
    uses = Counter(filter(None, draft.column_names()))
    if repeated := [name for name, count in uses.items() if count > 1]:
        _log.warning("variables share the name '%s'; the later ones get a number", repeated[0])
    if len(draft.objectives) == 1:
        _log.warning("the model has only one objective, so its front is one point; %s", advice)
    problem = draft.problem(list(variables or ()))
    if variables and store:
        problem._assign = _Assigner(own_names(problem), list(variables.values()), store)
    return problem


@dataclass(frozen=True)
class _Assigner:
    names: Sequence[str]
    variables: Sequence[Any]
    store: Callable[[Any, float], None]

    def __call__(self, solution: Mapping[str, float]) -> None:
        for name, variable in zip(self.names, self.variables, strict=True):
            self.store(variable, solution.get(name, 0))
