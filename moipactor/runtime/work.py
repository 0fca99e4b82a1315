"""The messages between a node and one of its worker processes.

Each is framed by `LENGTH`. The node sends one `Load`, then one `Task` at a time. The worker
answers a task with `Solved`, `Unproven`, `Unbounded` or `Refused`, and may send a `Notice` first.
"""

import struct
from dataclasses import fields

import numpy as np

from moipactor.model.form import Form
from moipactor.terms.messages import Message, message
from moipactor.terms.requests import Outcome, Request

LENGTH = struct.Struct("<Q")

_ARRAY_TYPES = {"integer": "?"} | dict.fromkeys(
    (
        "objectives",
        "row_start",
        "column_index",
        "counter_columns",
        "counter_rows",
        "implied_columns",
    ),
    "<i8",
)


@message
class Load(Message):
    """The model, as the bytes of each array in its `Form`, and the solver to open for it."""

    arrays: tuple[bytes, ...]
    solver: str
    threads: int


@message
class Task(Message):
    solver: str
    request: Request


@message
class Solved(Message):
    outcome: Outcome
    seconds: float


@message
class Unproven(Message):
    """The solver failed. `details` is its traceback."""

    reason: str
    details: str


@message
class Unbounded(Message):
    objective: int


@message
class Refused(Message):
    """The solver does not take this model, and trying again will not help."""

    reason: str


@message
class Notice(Message):
    """A line for the user."""

    text: str


def pack_form(form: Form) -> tuple[bytes, ...]:
    return tuple(
        np.asarray(getattr(form, field.name), _ARRAY_TYPES.get(field.name, "<f8")).tobytes()
        for field in fields(Form)
    )


def unpack_form(packed: tuple[bytes, ...]) -> Form:
    arrays = {
        field.name: np.frombuffer(data, _ARRAY_TYPES.get(field.name, "<f8")).copy()
        for field, data in zip(fields(Form), packed, strict=True)
    }
    arrays["objectives"] = arrays["objectives"].reshape(-1, len(arrays["lower"]))
    return Form(**arrays)
