"""Prints what a program can rely on in the installed release, one fact a line.

`0.1.0.txt` is this script's output under commit 6448463. Add such a file for each release.
"""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import tempfile
from importlib import import_module
from pathlib import Path

import moipactor
from moipactor import api, cli, options

MODEL = moipactor.Problem(
    [[4, 7.5, 3], [6, 9, 2]],
    senses=["min", "max"],
    objective_names=["cost", "value"],
    rows=[[3, 4, 2]],
    row_lower=2,
    row_upper=6,
    upper=1,
)


def parameters(name, function):
    found = inspect.signature(function).parameters.values()
    for place, each in enumerate(found):
        position = f" at {place}" if each.kind is each.POSITIONAL_OR_KEYWORD else ""
        default = "" if each.default is each.empty else f" = {each.default!r}"
        yield f"{name} takes {each.name}{position}{default}"
    needed = [each.name for each in found if each.default is each.empty]
    yield f"{name} needs only {needed}"


def library(result):
    for name in moipactor.__all__:
        yield f"moipactor has {name}"
        value = getattr(moipactor, name)
        if name.endswith("Error"):
            yield from (f"{name} is a {base.__name__}" for base in value.__mro__)
        elif callable(value):
            yield from parameters(name, value)
    owners = {"Problem": MODEL, "Result": result, "FrontPoint": result[0], "Stream": api.Stream}
    for owner, value in owners.items():
        for name, member in inspect.getmembers(value):
            if not name.startswith("_"):
                yield f"{owner} has {name}"
                if inspect.isroutine(member):
                    yield from parameters(f"{owner}.{name}", member)
    for field in dataclasses.fields(options.Options):
        yield f"option {field.name} = {field.default!r}"
    yield from (f"stats has {key}" for key in result.stats)
    yield from (f"an actor has {key}" for key in result.stats["actors"][0])
    yield f"status reads {result.status} {result.status!r} {json.dumps(result.status)}"
    yield f"points are {result.points.dtype} {result.points.tolist()}"
    yield f"the first is {result[0]!r}"
    coarse = moipactor.solve(MODEL, workers=1, solver="scip", resolution={"cost": 2})
    yield f"a resolution gives {coarse.status}, a subset: {set(coarse) <= set(result)}"


def flags():
    for command in cli.COMMANDS:
        parser = argparse.ArgumentParser()
        import_module(f"moipactor.cli.{command}").add_arguments(parser)
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                yield f"{command} {flag}: {type(action).__name__} {action.nargs} {action.default}"
                yield from (f"{command} {flag} {choice}" for choice in action.choices or ())
        yield f"{command} needs only {[each.dest for each in parser._actions if each.required]}"


def files(result, folder):
    for name in ("a.csv", "a.solutions.csv", "a.out", "a.json"):
        result.save(folder / name)
    for name in ("a.csv", "a.solutions.csv", "a.out"):
        yield f"{name} is {(folder / name).read_text().split('---')[0]!r}"
    saved = json.loads((folder / "a.json").read_text())
    yield from (f"a.json {key} is {saved[key]}" for key in saved if key not in ("stats", "points"))
    yield from (f"a.json point {key} is {value}" for key, value in saved["points"][0].items())


def exits(folder):
    moipactor.write_lp(MODEL, model := str(folder / "a.lp"))
    quick = ["--workers=1", "--solver=scip"]
    for more in ([], ["--bound", "cost<=0"], ["--bound", "size<=0"]):
        with contextlib.redirect_stderr(io.StringIO()):
            status = cli.main(["run", model, "-o", str(folder / "b.csv"), *quick, *more])
        yield f"run {more} exits with {status}"


def main():
    result = moipactor.solve(MODEL, workers=1, solver="scip")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print(*library(result), *flags(), *files(result, folder), *exits(folder), sep="\n")


if __name__ == "__main__":
    main()
