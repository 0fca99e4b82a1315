"""The flags that say how a model file is read, which `run` and `verify` share."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from moipactor.model.problem import Problem


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--objective",
        action="append",
        metavar="SENSE:NAME",
        help="make a variable, row or objective of the file an objective, as in min:cost; "
        "give it once for each (default: the file's own)",
    )
    parser.add_argument(
        "--trailing-rows",
        action=argparse.BooleanOptionalAction,
        help="whether the last rows of an LP file are its objectives (default: recognise it)",
    )


def read_model(path: str, args: argparse.Namespace) -> Problem:
    from moipactor.formats import read
    from moipactor.formats.spelling import advising_flags

    with advising_flags():
        return read(path, objective=args.objective, trailing_rows=args.trailing_rows)
