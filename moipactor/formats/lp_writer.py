"""Write a problem in the multi-objective LP dialect of CPLEX and Gurobi.

Reading the text back gives the same numbers and the same order of variables. A name that the
format cannot hold is changed, and a row with two different sides becomes two rows.
"""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from math import inf

import numpy as np

from moipactor.errors import InputError
from moipactor.model.problem import Problem
from moipactor.model.rational import exact

HELPERS_COMMENT = "\\ Helper variables, which come last and are left out of solutions:"

_LINE_WIDTH = 100
_RESERVED = re.compile(
    r"(min|max)(imi[sz]e|imum)?|subject|such|s\.?t\.?|bounds?|gen(erals?|cons)?|int(egers?)?"
    r"|bin(ary|aries)?|semis?|sos[12]?|end|free|inf(inity)?|nan|lazy|user|pwl(obj)?|scenario",
    re.IGNORECASE,
)
_BRACKETS = str.maketrans("[]", "()")


def write_lp(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write `problem` as an LP file in UTF-8, gzipped if the name ends in `.gz`."""
    data = lp_text(problem).encode()
    if os.fspath(path).lower().endswith(".gz"):
        import gzip

        data = gzip.compress(data, mtime=0)
    try:
        with open(path, "wb") as file:
            file.write(data)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror or error}") from None


def lp_text(problem: Problem) -> str:
    names = legal_names(problem.variable_names)
    helpers = np.count_nonzero(problem.is_helper)
    lines = [f"{HELPERS_COMMENT} {helpers}"] if helpers else []
    lines += ["Minimize multi-objectives", *_objectives(problem, names)]
    lines += ["Subject To", *_rows(problem, names)]
    binary = problem.integer & (problem.lower == 0) & (problem.upper == 1)
    limits = zip(names, problem.lower.tolist(), problem.upper.tolist(), binary, strict=True)
    bounds = [
        _bound(name, lower, upper)
        for name, lower, upper, is_binary in limits
        if not is_binary and (lower, upper) != (0, inf)
    ]
    lines += ["Bounds", *bounds] if bounds else []
    for title, flags in (("Binaries", binary), ("Generals", problem.integer & ~binary)):
        if flags.any():
            lines += [title, *_wrapped(names[column] for column in flags.nonzero()[0])]
    return "\n".join([*lines, "End", ""])


def _objectives(problem: Problem, names: Sequence[str]) -> Iterator[str]:
    for k, name in enumerate(legal_names(problem.objective_names)):
        weight = 1 if problem.senses[k] == "min" else -1
        yield f" {name}: Priority=0 Weight={weight} AbsTol=0 RelTol=0"
        # Readers number variables by first mention, so the first objective mentions them all.
        costs = enumerate(problem.objectives[k].tolist())
        terms = _terms([(column, cost) for column, cost in costs if cost or k == 0], names)
        if constant := float(problem.constants[k]):
            terms.append(f"{'-' if constant < 0 else '+'} {_number(abs(constant))}")
        yield from _wrapped(terms)


def _rows(problem: Problem, names: Sequence[str]) -> Iterator[str]:
    labels: list[str] = []
    parts = []
    sides = zip(problem.row_lower.tolist(), problem.row_upper.tolist(), strict=True)
    for row, (lower, upper) in enumerate(sides):
        label = problem.row_names[row] or f"c{row + 1}"
        if lower == upper:
            limits = {label: f"= {_number(lower)}"}
        elif lower == -inf:
            limits = {label: f"<= {_number(min(upper, 1e30))}"}
        elif upper == inf:
            limits = {label: f">= {_number(lower)}"}
        else:
            limits = {f"{label}_lo": f">= {_number(lower)}", f"{label}_hi": f"<= {_number(upper)}"}
        labels += limits
        parts += [(row, limit) for limit in limits.values()]
    for label, (row, limit) in zip(legal_names(labels), parts, strict=True):
        yield from _wrapped([f"{label}:", *_terms(problem.rows.entries(row), names), limit])


def _terms(entries: Sequence[tuple[int, float]], names: Sequence[str]) -> list[str]:
    terms = []
    for column, value in entries or [(0, 0.0)]:
        factor = "" if abs(value) == 1 else _number(abs(value)) + " "
        terms.append(f"{'-' if value < 0 else '+'} {factor}{names[column]}")
    terms[0] = terms[0].removeprefix("+ ")
    return terms


def _bound(name: str, lower: float, upper: float) -> str:
    if lower == upper:
        return f" {name} = {_number(lower)}"
    if upper == inf:
        return f" {name} free" if lower == -inf else f" {name} >= {_number(lower)}"
    return f" {_number(lower)} <= {name} <= {_number(upper)}"


def _number(value: float) -> str:
    """Write the number that the float stands for: 0.1 * 3 as 0.3."""
    if abs(value) >= 1e16:
        return repr(value)
    return str(int(value)) if value.is_integer() else repr(float(exact(value)))


def _wrapped(pieces: Iterable[str]) -> Iterator[str]:
    line = ""
    for piece in pieces:
        if line and len(line) + len(piece) >= _LINE_WIDTH:
            yield line
            line = "  "
        line += " " + piece
    yield line


def legal_names(names: Sequence[str]) -> list[str]:
    """Keep the names that other readers take too, and make the rest legal and distinct."""
    wanted = [_legal(name) for name in names]
    unchanged = {name for name, legal in zip(names, wanted, strict=True) if name == legal}
    taken: set[str] = set()
    result = []
    for position, (name, legal) in enumerate(zip(names, wanted, strict=True), 1):
        while legal in taken or (legal != name and legal in unchanged):
            legal += f"_{position}"
        taken.add(legal)
        result.append(legal)
    return result


def _legal(name: str) -> str:
    name = re.sub(r"""[^\w!"#$%&(),.;?@`'{}|~]""", "_", name.translate(_BRACKETS))
    return "_" + name if name[0] in "0123456789.,;" or _RESERVED.fullmatch(name) else name
