"""Flags that take lists: `a,b` and `a=1,b=2`. Such a flag may also be repeated."""

from moipactor.errors import InputError


def named_values(flag: str, texts: list[str], word: str = "VALUE") -> dict[str, str]:
    values: dict[str, str] = {}
    for entry in split_names(texts) if texts else ():
        name, _, value = (piece.strip() for piece in entry.rpartition("="))
        if not (name and value):
            raise InputError(f"{flag} takes NAME={word}, as in cost=100, not {entry!r}")
        if name in values:
            raise InputError(f"{flag} names {name} twice")
        values[name] = value
    return values


def split_names(texts: list[str]) -> list[str]:
    """Split at commas, but not within a name such as `load[1,2]`."""
    pieces, depth = [""], 0
    for character in ",".join(texts):
        depth += (character in "([{") - (character in ")]}")
        if character == "," and depth <= 0:
            pieces.append("")
        else:
            pieces[-1] += character
    return [piece.strip() for piece in pieces]
