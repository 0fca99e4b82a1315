"""The front as CSV with its solutions: the objectives, then a column for every variable."""

from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from moipactor.model.front import Front
from moipactor.reports.csv_file import header
from moipactor.reports.decimals import decimal_text


def write(front: Front, file: BinaryIO) -> None:
    column = {name: index for index, name in enumerate(variables(front))}
    file.write(f"{header([*front.objective_names, *headings(front)])}\n".encode())
    for point in front:
        cells = ["0"] * len(column)
        for name, value in point.solution.items():
            cells[column[name]] = str(value)
        file.write(f"{','.join([*map(decimal_text, point.exact), *cells])}\n".encode())


def columns(front: Front) -> list[NDArray[Any]]:
    """Return each variable's values over the points, as integers if they are all whole."""
    place = {name: index for index, name in enumerate(variables(front))}
    table = np.zeros((len(place), len(front)))
    for index, point in enumerate(front):
        solution = dict(point.solution.items())
        table[list(map(place.__getitem__, solution)), index] = list(solution.values())
    is_whole = [bool(((column % 1 == 0) & (np.abs(column) < 2**63)).all()) for column in table]
    return [c.astype(np.int64) if whole else c for c, whole in zip(table, is_whole, strict=True)]


def variables(front: Front) -> tuple[str, ...]:
    """Return the model's variables or, where they are not known, those that the solutions use."""
    return front.variable_names or tuple(
        dict.fromkeys(name for point in front for name in point.solution)
    )


def headings(front: Front) -> list[str]:
    """Return the variables' column names, which differ from the objectives'."""
    taken = front.objective_names
    return [f"{name} (variable)" if name in taken else name for name in variables(front)]
