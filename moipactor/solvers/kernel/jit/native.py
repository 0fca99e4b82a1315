"""The vocabulary of compiled code: records, raw arrays and eight-wide arithmetic.

Kernel functions are ordinary annotated Python that uses only these types. Importing them does not
import Numba: `build` compiles them once, and `library` loads the machine code. Arrays have no
length and, but for tests, no bounds check, and compiled code never allocates.
"""

import ctypes
import itertools
import os
import weakref
from collections.abc import Callable
from typing import Any, Self, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

LANES = 8

CHECKS_BOUNDS = bool(os.environ.get("MOIPACTOR_CHECK_BOUNDS"))
"""For tests. The top bits of a pointer then name its array, and an access outside it is fatal."""

TAG_SHIFT, EXTENTS_SYMBOL = 48, "moipactor_extents"
extents = np.zeros((CHECKS_BOUNDS << 15, 2), np.int64)
"""For each tag, the address at which its array begins, and that at which it ends."""

_tags = itertools.cycle(range(1, len(extents)))
_tag_of: dict[int, int] = {}

_Function = TypeVar("_Function", bound=Callable[..., Any])

compiler: Callable[[Any], Any] | None = None
"""Set by `build` before it imports the kernel's functions."""


def compiled(function: _Function) -> _Function:
    """Mark a function that runs only as machine code. Define it before its callers."""
    return function if compiler is None else compiler(function)


class FloatPointer:
    """A pointer to float64 values. Adding an integer moves it."""

    def __getitem__(self, index: int) -> float:
        raise NotImplementedError

    def __setitem__(self, index: int, value: float) -> None:
        raise NotImplementedError

    def __add__(self, offset: int) -> Self:
        raise NotImplementedError


class IntPointer:
    """A pointer to int64 values. Adding an integer moves it."""

    def __getitem__(self, index: int) -> int:
        raise NotImplementedError

    def __setitem__(self, index: int, value: int) -> None:
        raise NotImplementedError

    def __add__(self, offset: int) -> Self:
        raise NotImplementedError


def address_of(array: NDArray[Any], kind: type) -> int:
    wanted = np.float64 if kind is FloatPointer else np.int64
    if array.dtype != wanted or not array.flags.c_contiguous:
        raise TypeError(f"a {kind.__name__} needs a contiguous array of {wanted.__name__}")
    return _tagged(array) if CHECKS_BOUNDS else array.ctypes.data


def _tagged(array: NDArray[Any]) -> int:
    if id(array) not in _tag_of:
        _tag_of[id(array)] = tag = next(tag for tag in _tags if not extents[tag, 1])
        extents[tag] = array.ctypes.data, array.ctypes.data + array.nbytes
        weakref.finalize(array, _release, id(array))
    address: int = _tag_of[id(array)] << TAG_SHIFT | array.ctypes.data
    return address


def _release(identity: int) -> None:
    extents[_tag_of.pop(identity)] = 0


class Record:
    """Named 8-byte fields that Python and compiled code share, declared by annotations.

    A field is an int, a float, a pointer or another record. Python sets a pointer field to
    a NumPy array and reads that array back. A record starts as zeros, and stands first in a row of
    `copies` like it, which compiled code reaches by adding an integer.
    """

    layout: type[ctypes.Structure]

    def __init_subclass__(cls) -> None:
        scalars = {int: ctypes.c_int64, float: ctypes.c_double}
        fields = [(n, scalars.get(kind, ctypes.c_void_p)) for n, kind in cls.fields().items()]
        cls.layout = type(cls.__name__, (ctypes.Structure,), {"_fields_": fields})

    @classmethod
    def fields(cls) -> dict[str, type]:
        return cls.__annotations__

    def __init__(self, copies: int = 1, **values: Any) -> None:
        memory = np.zeros(copies * len(self.fields()), np.int64)
        shared = self.layout.from_buffer(memory.data)
        vars(self).update(_shared=shared, _as_parameter_=ctypes.c_void_p(memory.ctypes.data))
        for name, value in values.items():
            setattr(self, name, value)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._shared, name)

    def __setattr__(self, name: str, value: Any) -> None:
        kind = self.fields()[name]
        if kind in (FloatPointer, IntPointer):
            vars(self)[name], value = value, address_of(value, kind)
        elif issubclass(kind, Record):
            vars(self)[name], value = value, value._as_parameter_
        setattr(self._shared, name, value)

    def __add__(self, offset: int) -> Self:
        raise NotImplementedError


def view(field: FloatPointer | IntPointer) -> NDArray[Any]:
    """Return, in Python, the array behind a record's field."""
    return cast(NDArray[Any], field)


def whole_blocks(count: int) -> int:
    return -(-count // LANES) * LANES


def aligned(count: int) -> NDArray[np.float64]:
    """Return `count` zeros, rounded up to whole cache lines. Untouched pages take no memory."""
    size = whole_blocks(count)
    memory = np.zeros(size + LANES)
    skip = -memory.ctypes.data // 8 % LANES
    return memory[skip : skip + size]


class Lanes:
    """Eight floats, worked on at once. A float operand stands for eight copies of itself."""

    def __add__(self, other: Self | float) -> Self:
        raise NotImplementedError

    def __sub__(self, other: Self | float) -> Self:
        raise NotImplementedError

    def __mul__(self, other: Self | float) -> Self:
        raise NotImplementedError

    def __truediv__(self, other: Self | float) -> Self:
        raise NotImplementedError

    def __abs__(self) -> Self:
        raise NotImplementedError

    def __lt__(self, other: Self | float) -> int:
        """Return a mask with bit `i` set where lane `i` is less. A NaN sets no bit."""
        raise NotImplementedError


def load(array: FloatPointer, start: int) -> Lanes:
    raise NotImplementedError


def store(array: FloatPointer, start: int, lanes: Lanes) -> None:
    raise NotImplementedError


def splat(value: float) -> Lanes:
    raise NotImplementedError


def choose(mask: int, where_set: Lanes, elsewhere: Lanes) -> Lanes:
    raise NotImplementedError


def larger(left: Lanes, right: Lanes) -> Lanes:
    raise NotImplementedError


def smaller(left: Lanes, right: Lanes) -> Lanes:
    raise NotImplementedError


def total(lanes: Lanes) -> float:
    raise NotImplementedError


def largest(lanes: Lanes) -> float:
    raise NotImplementedError


def smallest(lanes: Lanes) -> float:
    raise NotImplementedError


def highest_bit(mask: int) -> int:
    raise NotImplementedError


def bit_count(mask: int) -> int:
    raise NotImplementedError


def round_down(value: float) -> float:
    raise NotImplementedError
