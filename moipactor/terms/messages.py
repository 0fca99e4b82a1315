"""How a class is declared that crosses a socket or enters a checkpoint."""

from dataclasses import dataclass
from typing import TypeVar, dataclass_transform


class Message:
    """Base of all that crosses a socket or enters a checkpoint. Declare with `@message`."""


MESSAGE_TYPES: dict[str, type[Message]] = {}

_M = TypeVar("_M", bound=Message)


@dataclass_transform(frozen_default=True)
def message(cls: type[_M]) -> type[_M]:
    """Make `cls` a frozen dataclass that the codec knows by its name.

    Fields are None, bool, int (64 bits), float, str, bytes, messages, or tuples and unions of
    these. Checkpoints store class names and field order, so both are part of that format.
    """
    if cls.__name__ in MESSAGE_TYPES:
        raise TypeError(f"two messages are named {cls.__name__}")
    MESSAGE_TYPES[cls.__name__] = cls
    return dataclass(frozen=True)(cls)
