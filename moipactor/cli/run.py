"""`moipactor run`: find a front and write it.

The search has a thread of its own. This one takes the signals and shows progress, so a stop is
prompt whatever the search is doing. A front that was found is always written somewhere.
"""

from __future__ import annotations

import argparse
import gc
import logging
import os
from contextlib import closing
from dataclasses import fields
from typing import TYPE_CHECKING

from moipactor import algorithms
from moipactor.cli.lists import named_values
from moipactor.cli.outputs import write_outputs
from moipactor.cli.progress import Console, ProgressLine, summary
from moipactor.cli.reading import add_reading_arguments, read_model
from moipactor.cli.signals import stopping_on_signals
from moipactor.errors import InputError
from moipactor.options import SOLVERS, TRANSPORTS, Options

if TYPE_CHECKING:
    from moipactor.model.problem import Problem

logger = logging.getLogger(__name__)

EXAMPLE = os.path.join(os.path.dirname(os.path.dirname(__file__)), "example.lp")
EXIT_STATUS = {"complete": 0, "approximate": 0, "partial": 3, "infeasible": 4, "unbounded": 4}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", nargs="?", metavar="MODEL", help="LP, MPS, MOP or MathOptFormat, perhaps "
        "compressed (default: a bundled example)")  # fmt: skip
    add("-o", "--output", action="append", default=[], metavar="FILE", help="write a .csv, "
        ".solutions.csv, .plans.csv, .json, .out, .html or .png file instead of CSV on standard "
        "output; may be repeated")  # fmt: skip
    add("-q", "--quiet", action="store_true", help="show only warnings and errors")
    add_reading_arguments(parser)

    add = parser.add_argument_group("limits").add_argument
    add("--gap", metavar="SHARE", help="write plans, and stop once they are proven to match every "
        "solution to within this share of each objective's range, as in 1%% or 0.01; with 0, go "
        "on to the exact front")  # fmt: skip
    add("--points", type=int, metavar="N", help="write at most N well-spread plans")
    add("--time-limit", type=float, metavar="SECONDS", help="then write what is found so far")
    add("--checkpoint", metavar="FILE", help="save progress here, and resume from it")
    add("--bound", action="append", metavar="'NAME<=VALUE'", help="search only this side of an "
        "objective's value (<= or >=); may be repeated")  # fmt: skip
    add("--resolution", action="append", metavar="NAME=STEP,...", help="return a smaller set "
        "that matches every point to within these steps")  # fmt: skip

    add = parser.add_argument_group("search").add_argument
    add("--algorithm", choices=algorithms.NAMES, help="default: zones")
    add("--workers", type=int, metavar="N", help="solver processes (default: every usable core)")
    add("--solver", choices=SOLVERS, help="default: auto; gurobi and cplex need their packages "
        "and licences")  # fmt: skip
    add("--solver-threads", type=int, metavar="N", help="threads in each solve (default: 1)")
    add("--permutations", action="append", metavar="'1,2,3;2,3,1'", help="orders of the "
        "objectives, by name or number, for aira, spread and cluster")  # fmt: skip

    add = parser.add_argument_group("several machines").add_argument
    add("--transport", choices=TRANSPORTS, help="default: inproc, which is this machine alone")
    add("--nodes", metavar="FILE", help="zmq: the hosts on which to start nodes, one a line")
    add("--listen", metavar="ADDRESS", help="zmq: where `moipactor worker` may join")
    add("--key-file", metavar="FILE", help="zmq: the keys that such workers must hold")
    add("--scheduler", metavar="ADDRESS", help="dask: the scheduler of an existing cluster")


def execute(args: argparse.Namespace) -> int:
    from moipactor.api import start
    from moipactor.runtime.process import ONE_THREAD

    options = _options(args)
    _check_distinct_files(args)
    console: Console = args.console
    progress = ProgressLine(console)
    # This process does no linear algebra, and a pool of BLAS threads takes time to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", ONE_THREAD["OPENBLAS_NUM_THREADS"])
    gc.set_threshold(200_000)  # frequent collections would walk the growing front again and again
    with closing(start(lambda: _load(args), options)) as run, stopping_on_signals(run.stop):
        while not run.wait(0.1):
            if not args.quiet:
                progress.update(run)
        console.show("")
        result = run.result()
        status = EXIT_STATUS[result.status]
        try:
            written = write_outputs(result, args.output, console, args.quiet)
        finally:
            if status or not args.quiet:
                console.say(summary(result))
    gc.freeze()  # spares the interpreter a last sweep over the whole front
    return status if written else 1


def _options(args: argparse.Namespace) -> Options:
    given = {field.name: getattr(args, field.name) for field in fields(Options)}
    given["resolution"] = named_values("--resolution", args.resolution or [], "STEP") or None
    orders = [order for order in ";".join(args.permutations or ()).split(";") if order.strip()]
    given["permutations"] = [[name.strip() for name in order.split(",")] for order in orders]
    return Options.from_keywords(given)


def _check_distinct_files(args: argparse.Namespace) -> None:
    roles = {"the model": args.model, "the checkpoint": args.checkpoint}
    for output in args.output:
        for role, path in roles.items():
            if path and os.path.realpath(path) == os.path.realpath(output):
                raise InputError(f"cannot write {output}: it is {role}")


def _load(args: argparse.Namespace) -> Problem:
    from moipactor.reports import check_output

    for path in args.output:
        check_output(path)
    if args.model is None:
        logger.info("no model given: solving the example %s", EXAMPLE)
    return read_model(EXAMPLE if args.model is None else args.model, args)
