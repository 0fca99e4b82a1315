"""`moipactor choose`: pick one plan of a saved result, and print it."""

from __future__ import annotations

import argparse
import json
from typing import TYPE_CHECKING

from moipactor.cli.lists import named_values, split_names

if TYPE_CHECKING:
    from moipactor.result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("result", metavar="RESULT", help="a result saved with -o FILE.json")
    add("--where", action="append", default=[], metavar="'NAME<=VALUE'", help="choose only among "
        "the plans within this bound; may be repeated")  # fmt: skip
    add("--json", action="store_true", help="print the plan as JSON")
    add = parser.add_argument_group("preference (default: the balanced compromise)").add_argument
    add("--weights", action="append", metavar="NAME=WEIGHT,...", help="how much each objective "
        "matters, on the scale from its best to its worst value")  # fmt: skip
    add("--target", action="append", metavar="NAME=VALUE,...", help="values to reach or beat")
    add(
        "--priorities", action="append", metavar="NAME,...", help="objectives, most important first"
    )
    add("--slack", action="append", metavar="NAME=AMOUNT,...", help="with --priorities: what may "
        "be given up of an objective's best value, as 50 or 2%%")  # fmt: skip


def execute(args: argparse.Namespace) -> int:
    from moipactor.errors import InputError
    from moipactor.result import Result

    amounts = {
        name: named_values(f"--{name}", given)
        for name in ("weights", "target", "slack")
        if (given := getattr(args, name))
    }
    priorities = split_names(args.priorities) if args.priorities else None
    plans = Result.load(args.result).plans
    candidates = plans.where(*args.where)
    if len(plans) and not len(candidates):
        raise InputError(f"none of the {len(plans):,} plans has {' and '.join(args.where)}")
    chosen = candidates[candidates.choose(priorities=priorities, **amounts)]
    index = next(index for index, plan in enumerate(plans) if plan is chosen)
    print(_as_json(plans, index) if args.json else _as_text(plans, index))
    return 0


def _as_json(plans: Result, index: int) -> str:
    plan = plans[index]
    values = dict(zip(plans.objective_names, plan.values, strict=True))
    fields = {"index": index, "values": values, "proven": plan.proven}
    return json.dumps(fields | {"solution": dict(plan.solution)}, indent=1)


def _as_text(plans: Result, index: int) -> str:
    from moipactor.reports import captions
    from moipactor.reports.decimals import aligned

    plan = plans[index]
    objectives = [["objective", "sense", "value", "best", "worst"]]
    for k, (name, sense) in enumerate(zip(plans.objective_names, plans.senses, strict=True)):
        column = [other.exact[k] for other in plans]
        ends = sorted([min(column), max(column)], reverse=sense == "max")
        objectives.append([name, sense, *aligned([plan.exact[k], *ends])])
    variables = [["variable", "value"], *([name, str(x)] for name, x in plan.solution.items())]
    proof = "proven non-dominated" if plan.proven else "not proven non-dominated"
    return "\n\n".join(
        [
            f"plan {index}, {proof} ({captions.headline(plans)})",
            _table(objectives),
            _table(variables) if plan.solution else "every variable is 0",
        ]
    )


def _table(rows: list[list[str]]) -> str:
    first, *rest = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ([name.ljust(first), *map(str.rjust, cells, rest)] for name, *cells in rows)
    return "\n".join(map("  ".join, lines))
