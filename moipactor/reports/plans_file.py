"""The plans as CSV: the objectives, then whether the plan is proven to be non-dominated."""

from typing import BinaryIO

from moipactor.model.front import Front
from moipactor.reports.csv_file import header
from moipactor.reports.decimals import decimal_text


def write(front: Front, file: BinaryIO) -> None:
    rows = [
        ",".join([*map(decimal_text, plan.exact), "true" if plan.proven else "false"])
        for plan in front.plans
    ]
    file.write("\n".join([header([*front.objective_names, "proven"]), *rows, ""]).encode())
