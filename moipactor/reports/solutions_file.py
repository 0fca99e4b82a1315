"""The front as CSV with its solutions: the objectives, then a column for every variable."""

from __future__ import annotations

from typing import TYPE_CHECKING, BinaryIO

from moipactor.reports.csv_file import header
from moipactor.reports.decimals import decimal_text

if TYPE_CHECKING:
    from moipactor.model.front import Front


def write(front: Front, file: BinaryIO) -> None:
    column = {name: index for index, name in enumerate(variables(front))}
    file.write(f"{header([*front.objective_names, *headings(front)])}\n".encode())
    for point in front:
        cells = ["0"] * len(column)
        for name, value in point.solution.items():
            cells[column[name]] = str(value)
        file.write(f"{','.join([*map(decimal_text, point.exact), *cells])}\n".encode())


def variables(front: Front) -> tuple[str, ...]:
    """Return the model's variables or, where they are not known, those that the solutions use."""
    return front.variable_names or tuple(
        dict.fromkeys(name for point in front for name in point.solution)
    )


def headings(front: Front) -> list[str]:
    """Return the variables' column names, which differ from the objectives'."""
    taken = front.objective_names
    return [f"{name} (variable)" if name in taken else name for name in variables(front)]
