"""A result as JSON: the one output that can be read back, and without loss.

Values are written as exact decimals and never pass through a float. A point with a value such as
1/3 also gets `exact`, its values as fractions. Every format ever written stays readable, and keys
that are not known are ignored, so adding one needs no new format number.
"""

import json
import math
import os
import re
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Integral
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from moipactor.errors import InputError
from moipactor.model.front import Front, Status
from moipactor.model.point import FrontPoint
from moipactor.model.solution import Solution, plain_numbers
from moipactor.reports.decimals import decimal_ends, decimal_text
from moipactor.reports.packed import PackedSolution, Packer

FORMAT = 1
LARGE_BYTES = 2**24

_FRACTION = re.compile(r"-?[0-9]{1,300}(/[1-9][0-9]{0,400})?")
_KINDS: dict[type, str] = {
    dict: "an object",
    list: "a list",
    str: "a string",
    bool: "true or false",
}


def write(front: Front, file: BinaryIO) -> None:
    goals = zip(front.objective_names, front.senses, strict=True)
    head = {
        "format": FORMAT,
        "status": front.status,
        "message": front.message,
        "objectives": [{"name": name, "sense": sense} for name, sense in goals],
        "within": front.within,
        "gap": front.gap,
        "certified": front.certified,
        "conflict": front.conflict,
        "bound": front.bound,
        "resolution": front.resolution,
        "stats": front.stats,
        "variables": front.variable_names,
    }
    lines = [f' "{key}": {json.dumps(_plain(value))},\n' for key, value in head.items()]
    file.write(f"{{\n{''.join(lines)}".encode())
    if front.plans is not front:
        _write_points("plans", front.plans, file)
        file.write(b",\n")
    _write_points("points", front, file)
    file.write(b"\n}\n")


def _write_points(key: str, front: Front, file: BinaryIO) -> None:
    file.write(f' "{key}": ['.encode())
    solutions = _SolutionTexts()
    for index, point in enumerate(front):
        text = _point_text(point, solutions.of(point.solution))
        file.write(f"{',' if index else ''}\n  {text}".encode())
    file.write(b"\n ]")


class _SolutionTexts:
    """Most of a large file is entries like `"x": 1`, so each of those is spelt only once."""

    def __init__(self) -> None:
        self._names = self._ones = np.zeros(0, object)

    def of(self, solution: Mapping[str, int | float]) -> str:
        if not isinstance(solution, Solution):
            return json.dumps(dict(solution.items()))
        names, used, values = solution.entries()
        if names is not self._names:
            self._names = names
            self._ones = np.array([f"{json.dumps(name)}: 1" for name in names], object)
        entries, others = self._ones[used].tolist(), np.flatnonzero(values != 1)
        for at, number in zip(others.tolist(), plain_numbers(values[others]), strict=True):
            entries[at] = f"{entries[at][:-1]}{number}"
        return f"{{{', '.join(entries)}}}"


def _point_text(point: FrontPoint, solution: str) -> str:
    text = f'"values": [{", ".join(map(decimal_text, point.exact))}]'
    if not all(map(decimal_ends, point.exact)):
        text += f', "exact": {json.dumps(list(map(str, point.exact)))}'
    text += f', "proven": {"true" if point.proven else "false"}'
    return f'{{{text}, "solution": {solution}}}'


def _plain(value: Any) -> Any:
    """Return `value` in the types that JSON has, where there is no infinity and no NaN."""
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Fraction) or not hasattr(value, "__float__"):
        return str(value)
    return float(value) if math.isfinite(value) else None


class _DamageError(Exception):
    """The file is JSON, but not a result. The message names the place."""


def read(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the arguments of a `Front`."""
    try:
        document = _parsed(path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not a JSON result, or a damaged one ({error.msg})") from None
    except (ValueError, ArithmeticError, RecursionError):
        raise InputError(f"{path}: not a JSON result, or a damaged one") from None
    version = document.get("format") if isinstance(document, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f'{path}: not a moipactor result (it has no "format" number)')
    if version > FORMAT:
        raise InputError(
            f"{path}: result format {version} is newer than this release reads ({FORMAT}); "
            "upgrade moipactor"
        )
    try:
        return _fields(document)
    except (_DamageError, RecursionError) as error:
        raise InputError(f"{path}: damaged result: {error}") from None


def _parsed(path: str | os.PathLike[str]) -> Any:
    packer = Packer()

    def pack_at_once(entry: dict[str, Any]) -> dict[str, Any]:
        if "values" in entry and (solution := _solution(entry.get("solution"))) is not None:
            entry["solution"] = packer.pack(solution)
        return entry

    data = Path(path).read_bytes()
    hook = pack_at_once if len(data) > LARGE_BYTES else None
    text = data.decode(json.detect_encoding(data), "surrogatepass")
    del data
    return json.loads(text, parse_float=Decimal, object_hook=hook)


def _solution(entry: Any) -> dict[str, int | float] | None:
    """Return the non-zero values of an object of numbers, or None for anything else."""
    if type(entry) is not dict:
        return None
    levels = entry.values()
    if set(map(type, levels)) == {int} and all(map(_is_number, set(levels))) and all(levels):
        return entry
    if not all(map(_is_number, levels)):
        return None
    return {name: x if type(x) is int else float(x) for name, x in entry.items() if x}


def _fields(document: dict[str, Any]) -> dict[str, Any]:
    if document.get("status") not in list(Status):
        raise _DamageError(f"status must be one of {', '.join(Status)}")
    names, senses = _objectives(document.get("objectives"))
    # A run that is stopped while it reads its model has no objectives yet.
    if not names and (document["status"] != "partial" or document.get("points")):
        raise _DamageError("objectives is empty")
    # Before points said so themselves, only those of an approximate front could be dominated.
    proven = document["status"] != Status.APPROXIMATE
    points = _points(document.get("points"), "points", len(names), proven)
    plans = _points(document["plans"], "plans", len(names), False) if "plans" in document else None
    resolution = _plain(_expect(dict, document.get("resolution") or {}, "resolution"))
    if not all(type(step) in (int, float, str) for step in resolution.values()):
        raise _DamageError("resolution must give a step for each name")
    variables = dict.fromkeys(_strings(document.get("variables", []), "variables"))
    for point in (*points, *(plans or ())):
        variables.update(dict.fromkeys(point.solution))
    return {
        "status": document["status"],
        "message": _expect(str, document.get("message", ""), "message"),
        "objective_names": names,
        "senses": senses,
        "bound": _strings(document.get("bound", []), "bound"),
        "resolution": resolution,
        "stats": _plain(_expect(dict, document.get("stats", {}), "stats")),
        "variable_names": tuple(variables),
        "points": points,
        "plans": plans,
        "within": _within(document.get("within"), len(names)),
        "certified": _expect(bool, document.get("certified", False), "certified"),
        "conflict": _strings(document.get("conflict", []), "conflict"),
    }


def _within(amounts: Any, objectives: int) -> list[Fraction] | None:
    if amounts is None:
        return None
    if not _is_vector(amounts, objectives) or any(amount < 0 for amount in amounts):
        raise _DamageError("within must hold a number >= 0 for each objective, or be null")
    return list(map(Fraction, amounts))


def _objectives(entries: Any) -> tuple[list[str], list[str]]:
    for index, entry in enumerate(_expect(list, entries, "objectives")):
        place = f"objectives[{index}]"
        _expect(str, _expect(dict, entry, place).get("name"), f"{place}.name")
        if entry.get("sense") not in ("min", "max"):
            raise _DamageError(f"{place}.sense must be min or max")
    return [entry["name"] for entry in entries], [entry["sense"] for entry in entries]


def _points(entries: Any, key: str, objectives: int, usually_proven: bool) -> list[FrontPoint]:
    points = []
    for index, entry in enumerate(_expect(list, entries, key)):
        place = f"{key}[{index}]"
        values = _expect(dict, entry, place).get("values")
        if not _is_vector(values, objectives):
            raise _DamageError(f"{place}.values must hold one number for each objective")
        exact = _fractions(entry["exact"], values, place) if "exact" in entry else values
        solution = entry.get("solution")
        if type(solution) is not PackedSolution and (solution := _solution(solution)) is None:
            raise _DamageError(f"{place}.solution must give a number for each name")
        proven = _expect(bool, entry.get("proven", usually_proven), f"{place}.proven")
        points.append(FrontPoint(tuple(map(Fraction, exact)), solution, proven))
    return points


def _fractions(texts: Any, values: list[int | Decimal], place: str) -> list[Fraction]:
    if not all(map(_FRACTION.fullmatch, _strings(texts, f"{place}.exact"))):
        raise _DamageError(f'{place}.exact must hold fractions such as "1/3"')
    fractions = list(map(Fraction, texts))
    # Another program may have passed the decimals through floats, but they must still agree.
    agree = (math.isclose(a, b, rel_tol=1e-15) for a, b in zip(fractions, values, strict=True))
    if len(fractions) != len(values) or not all(agree):
        raise _DamageError(f"{place}.exact does not match its values")
    return fractions


def _is_vector(values: Any, length: int) -> bool:
    return type(values) is list and len(values) == length and all(map(_is_number, values))


def _is_number(value: Any) -> bool:
    """Whether `value` is a number within a float's range. 1e999999999 would never expand."""
    if type(value) is int:
        return value.bit_length() < 1000
    return type(value) is Decimal and -400 < value.adjusted() < 300 and len(str(value)) < 1200


def _strings(value: Any, place: str) -> list[str]:
    return [_expect(str, item, f"each of {place}") for item in _expect(list, value, place)]


def _expect(kind: type, value: Any, place: str) -> Any:
    if not isinstance(value, kind):
        raise _DamageError(f"{place} must be {_KINDS[kind]}")
    return value
