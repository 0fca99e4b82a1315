"""Tell apart the rows of an MPS file that share a name.

Gurobi and CPLEX write an objective and a row under one name if the model has them so. They list
each column's entries, and the right-hand sides, in the order of the rows. That order may show
which row an entry means. If it does not, the file is refused.
"""

import re
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from itertools import groupby
from typing import NamedTuple

from moipactor.formats.faults import shown
from moipactor.model.draft import PlacedError

ROW_SECTIONS = ("ROWS", "LAZYCONS", "USERCUTS", "DELAYEDROWS", "MODELCUTS")

_SUFFIX = re.compile(r"(?:\0|\\x00)[0-9]+")


class _Mention(NamedTuple):
    """A row's name in a field. `run` is the same for mentions that are in the order of the rows."""

    run: tuple[str, str]
    name: str
    line: int
    field: int


def plain(text: str) -> str:
    """Return a name or a message without the numbers that `numbered` added."""
    return _SUFFIX.sub("", text)


def numbered(lines: list[str]) -> list[str]:
    """Return the lines with the row's number added to each use of a shared name."""
    rows: dict[str, list[int]] = defaultdict(list)
    objectives, unordered, mentions, section = set(), set(), [], ""
    for index, line in enumerate(lines):
        fields = line.split()
        if not fields or line[0] == "*":
            continue
        if not line[0].isspace():
            section = fields[0].upper()
        elif section in ROW_SECTIONS and fields[1:]:
            rows[fields[1]].append(index)
            objectives.update([index] if fields[0].upper() == "N" else [])
            unordered.update([index] if section != "ROWS" else [])
        elif section in ("COLUMNS", "RHS", "RANGES", "INDICATORS"):
            run = section, fields[0] if section == "COLUMNS" else ""
            places = range(len(fields) % 2, len(fields), 2) if section != "INDICATORS" else [1]
            mentions += [_Mention(run, fields[at], index, at) for at in places if at < len(fields)]

    meant = {(line, 1): line for shared in rows.values() if shared[1:] for line in shared}
    for (section, column), group in groupby(mentions, key=lambda mention: mention.run):
        run_mentions = [mention for mention in group if mention.name in rows]
        uses, seen = Counter(mention.name for mention in run_mentions), Counter[str]()
        options = []
        for mention in run_mentions:
            possible = rows[mention.name]
            # Only a constraint has a range or an indicator, or the slack that stands for a range.
            if section in ("RANGES", "INDICATORS") or column == f"Rg{mention.name}":
                possible = [row for row in possible if row not in objectives] or possible
            if uses[mention.name] == len(possible):
                possible = [possible[seen[mention.name]]]
            seen[mention.name] += 1
            options.append(possible)
        for mention, row in zip(run_mentions, _in_order(options, unordered), strict=True):
            if row is None:
                raise PlacedError(
                    f"line {mention.line + 1}",
                    f"several rows are named {shown(mention.name)}, and the file does not show "
                    "which this entry is for; rename one, or write the model as LP",
                )
            if rows[mention.name][1:]:
                meant[mention.line, mention.field] = row

    lines = lines.copy()
    for (index, at), row in meant.items():
        fields = lines[index].split()
        fields[at] += f"\0{row}"
        lines[index] = " " + " ".join(fields)
    return lines


def _in_order(options: list[list[int]], unordered: set[int]) -> list[int | None]:
    """Return for each mention the row that every reading in rising order gives it, or None."""
    ordered = [k for k, rows in enumerate(options) if unordered.isdisjoint(rows)]
    earliest: dict[int, int | None] = {}
    last = -1
    for k in ordered:
        later = options[k][bisect_right(options[k], last) :]
        if not later:
            break
        earliest[k] = last = later[0]
    else:
        last = 1 << 62
        for k in reversed(ordered):
            last = options[k][bisect_left(options[k], last) - 1]
            earliest[k] = last if earliest[k] == last else None
        return [rows[0] if len(rows) == 1 else earliest.get(k) for k, rows in enumerate(options)]
    return [rows[0] if len(rows) == 1 else None for rows in options]
