"""Messages to bytes and back, with msgpack.

A payload is one version byte and one message. A message is a map from its class name to the
array of its fields. Decoding builds only registered messages, whose fields must match their
annotations; fields with a default may be missing at the end. It raises only `MalformedError`.
On the wire, a long tuple of points is an extension that holds their values as one array.
"""

import dataclasses
import struct
import types
from collections.abc import Callable
from functools import cache
from typing import Any, Union, get_args, get_origin, get_type_hints

import msgpack

from moipactor.terms.findings import pack_vectors
from moipactor.terms.messages import MESSAGE_TYPES, Message
from moipactor.terms.space import Point

WIRE_VERSION = 1

_POINT_TABLE, _FEW_POINTS = 1, 4

_Check = Callable[[Any], bool]


class MalformedError(Exception):
    """The other side sent something that this version cannot accept."""


def encode(message: Message) -> bytes:
    return bytes([WIRE_VERSION]) + _packed(message, _flatten_with_tables)


def decode(payload: bytes) -> Message:
    if payload and payload[0] != WIRE_VERSION:
        raise MalformedError(f"its message format has version {payload[0]}, not {WIRE_VERSION}")
    return unpack(memoryview(payload)[1:])


def pack(message: Message) -> bytes:
    """Encode without the version byte, for a container that has a version of its own."""
    return _packed(message, _flatten)


def _packed(message: Message, flatten: Callable[[Any], Any]) -> bytes:
    packed: bytes = msgpack.packb(message, default=flatten, unicode_errors="backslashreplace")
    return packed


def unpack(packed: bytes | memoryview) -> Message:
    try:
        found = msgpack.unpackb(packed, use_list=False, object_hook=_build, ext_hook=_points)
    except (ValueError, TypeError, OverflowError, struct.error, msgpack.UnpackException) as error:
        raise MalformedError(f"unreadable message ({error or type(error).__name__})") from error
    if not isinstance(found, Message):
        raise MalformedError(f"expected a message, found {type(found).__name__}")
    return found


def _flatten(value: Any) -> Any:
    if isinstance(value, Message):
        kind = type(value)
        return {kind.__name__: [getattr(value, name) for name in _field_names(kind.__name__)]}
    if hasattr(value, "tolist"):  # NumPy's scalars
        return value.tolist()
    raise TypeError(f"a message cannot hold {value!r:.80}")


def _flatten_with_tables(value: Any) -> Any:
    flat = _flatten(value)
    if isinstance(value, Message):
        fields = flat[name := type(value).__name__]
        for place in _point_fields(name):
            if len(points := fields[place]) > _FEW_POINTS:
                fields[place] = _table(points)
    return flat


def _table(points: tuple[Point, ...]) -> Any:
    values = pack_vectors([point.values for point in points])
    table = len(points[0].values), values, [point.solution for point in points]
    return msgpack.ExtType(_POINT_TABLE, msgpack.packb(table))


def _points(code: int, table: bytes) -> tuple[Point, ...]:
    count, values, solutions = msgpack.unpackb(table)
    if code != _POINT_TABLE or type(count) is not int or {*map(type, solutions)} != {bytes}:
        raise ValueError("not a table of points")
    if len(values) != 8 * count * len(solutions):
        raise ValueError("a table of points is cut off")
    return tuple(map(Point, struct.iter_unpack(f"<{count}q", values), solutions))


def _build(entry: dict[Any, Any]) -> Message:
    ((name, values),) = entry.items()
    if name not in MESSAGE_TYPES or type(values) is not tuple:
        raise MalformedError(f"unknown message {name!r:.80}")
    for (field, check), value in zip(_field_checks(name), values, strict=False):
        if not check(value):
            raise MalformedError(f"{name}.{field} has the wrong type")
    return MESSAGE_TYPES[name](*values)


@cache
def _field_names(name: str) -> tuple[str, ...]:
    kind: Any = MESSAGE_TYPES[name]
    return tuple(field.name for field in dataclasses.fields(kind))


@cache
def _point_fields(name: str) -> tuple[int, ...]:
    hints = get_type_hints(MESSAGE_TYPES[name])
    kinds = (hints[field] for field in _field_names(name))
    return tuple(place for place, kind in enumerate(kinds) if kind == tuple[Point, ...])


@cache
def _field_checks(name: str) -> tuple[tuple[str, _Check], ...]:
    hints = get_type_hints(MESSAGE_TYPES[name])
    return tuple((field, _checker(hints[field])) for field in _field_names(name))


def _checker(hint: Any) -> _Check:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, types.UnionType):
        choices = [_checker(argument) for argument in arguments]
        return lambda value: any(check(value) for check in choices)
    if origin is tuple and arguments == (int, ...):
        whole = frozenset([int])
        return lambda value: type(value) is tuple and whole.issuperset(map(type, value))
    if origin is tuple and arguments[-1] is ...:
        each = _checker(arguments[0])
        return lambda value: type(value) is tuple and all(map(each, value))
    if origin is tuple:
        checks = [_checker(argument) for argument in arguments]
        return lambda value: (
            type(value) is tuple
            and len(value) == len(checks)
            and all(check(item) for check, item in zip(checks, value, strict=True))
        )
    if hint is float:
        return lambda value: type(value) in (float, int)
    if hint in (types.NoneType, bool, int, str, bytes):
        return lambda value: type(value) is hint
    if isinstance(hint, type) and issubclass(hint, Message):
        return lambda value: isinstance(value, hint)
    raise NotImplementedError(f"a message cannot have a field of type {hint}")
