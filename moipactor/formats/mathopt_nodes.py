"""Typed access to the JSON of a MathOptFormat file.

The file is often one long line, so a fault is placed by its path, as in `constraints[3].set`.
"""

from dataclasses import dataclass
from math import inf, isnan
from typing import Any, TypeVar

from moipactor.formats.faults import shown
from moipactor.model.draft import ColumnNumbers, PlacedError
from moipactor.model.rational import INFINITE

_T = TypeVar("_T")

_KINDS = {dict: "an object", list: "a list", str: "a string", float: "a number"}


@dataclass(slots=True)
class JsonObject:
    """A JSON value that should be an object, and the path to it."""

    value: Any
    path: str

    @property
    def place(self) -> str:
        return f"at {self.path or 'the top level'}"

    def fault(self, cause: str) -> PlacedError:
        return PlacedError(self.place, cause)

    def column(self, name: Any, columns: ColumnNumbers) -> int:
        if not isinstance(name, str) or name not in columns:
            raise self.fault(f"{shown(str(name))} is not among the variables")
        return columns[name]

    def get(self, key: str, kind: type[_T]) -> _T:
        if not isinstance(self.value, dict):
            raise self.fault("expected an object")
        found = self.value.get(key)
        if not isinstance(found, kind):
            raise self.fault(
                f"'{key}' " + ("is missing" if found is None else f"must be {_KINDS[kind]}")
            )
        return found

    def name(self) -> str:
        name = self.get("name", str)
        if not name or not (name.isascii() or name.encode(errors="ignore").decode() == name):
            raise self.fault(f"{shown(name)} is not a valid name")
        return name

    def number(self, key: str) -> float:
        return self.finite(self.get(key, float), key)

    def finite(self, number: Any, key: str) -> float:
        if not (isinstance(number, float) and -INFINITE < number < INFINITE):
            raise self.fault(f"'{key}' must hold numbers below {INFINITE:g} in size")
        return number

    def limit(self, key: str) -> float:
        if isnan(limit := self.get(key, float)):
            raise self.fault(f"'{key}' must be a number")
        return limit if abs(limit) < INFINITE else limit * inf

    def child(self, key: str) -> "JsonObject":
        return JsonObject(self.get(key, dict), f"{self.path}.{key}" if self.path else key)

    def children(self, key: str) -> list["JsonObject"]:
        path = f"{self.path}.{key}" if self.path else key
        return [
            JsonObject(item, f"{path}[{index}]") for index, item in enumerate(self.get(key, list))
        ]
