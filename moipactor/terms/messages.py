"""How a class is declared that crosses a socket or enters a checkpoint."""

from dataclasses import dataclass
from typing import TypeVar, dataclass_transform


class Message:
    """Base of all that crosses a socket or enters a checkpoint. Declare with `@message`.

    These methods are shared, since having them generated for each class slows every start.
    """

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, vars(self).values()))})"


MESSAGE_TYPES: dict[str, type[Message]] = {}

_M = TypeVar("_M", bound=Message)


@dataclass_transform(frozen_default=True)
def message(cls: type[_M]) -> type[_M]:
    """Make `cls` a dataclass that the codec knows by its name, and that `mypy` keeps frozen.

    Fields are None, bool, int (64 bits), float, str, bytes, messages, or tuples and unions of
    these. Checkpoints store class names and field order, so both are part of that format.
    """
    if cls.__name__ in MESSAGE_TYPES:
        raise TypeError(f"two messages are named {cls.__name__}")
    MESSAGE_TYPES[cls.__name__] = cls
    return dataclass(eq=False, repr=False)(cls)
