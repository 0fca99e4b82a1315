"""The report: one page that holds its data, its code and plotly, and uses no network.

Text from a model reaches the page only inside one JSON block, in which no `<` survives. The
page's scripts then treat it as text, never as markup.
"""

import json
from importlib.resources import files
from itertools import combinations
from string import Template
from typing import Any, BinaryIO

from plotly.offline import get_plotlyjs

from moipactor.model.choosing import choose
from moipactor.model.front import Front
from moipactor.reports import captions, shapes
from moipactor.reports.decimals import decimal_text, shown_places

SCRIPTS = ("front", "scatter", "parallel", "tables", "chosen", "main")

_LONGEST_CHAIN = 200
"""Solutions in a row that are stored as changes, which the page replays to show one."""


def write(front: Front, file: BinaryIO) -> None:
    page = Template(_asset("page.html")).substitute(
        style=_asset("page.css"),
        data=json.dumps(_page_data(front.plans), separators=(",", ":")).replace("<", "\\u003c"),
        plotly=get_plotlyjs() if len(front.plans) and len(front.senses) > 1 else "",
        script="\n".join(_asset(f"page_{name}.js") for name in SCRIPTS),
    )
    file.write(page.encode())


def _asset(name: str) -> str:
    return files("moipactor.reports").joinpath(name).read_text(encoding="utf-8")


def _page_data(plans: Front) -> dict[str, Any]:
    objectives = range(len(plans.senses))
    pairs = combinations(objectives, 2) if shapes.has_band(plans) else ()
    return {
        "status": plans.status,
        "count": captions.size(plans),
        "notes": captions.notes(plans),
        "names": plans.objective_names,
        "senses": plans.senses,
        # Numbers travel as text, which JavaScript cannot round.
        "values": [list(map(decimal_text, plan.exact)) for plan in plans],
        "places": [shown_places([plan.exact[k] for plan in plans]) for k in objectives],
        "proven": [int(plan.proven) for plan in plans],
        "compromise": choose(plans) if len(plans) else None,
        "bands": {f"{a},{b}": shapes.band(plans, a, b).T.tolist() for a, b in pairs},
        "samplingOrder": shapes.sampling_order(plans).tolist(),
        "mostLines": shapes.MOST_LINES,
        **_solutions(plans),
    }


def _solutions(plans: Front) -> dict[str, list[str]]:
    """Return the variables, and each solution as a string of "variable number:value" entries.

    A value of 1 is left out. Neighbours differ little, so a string that starts with "+" holds only
    the changes from the solution before it.
    """
    numbers = {name: number for number, name in enumerate(plans.variable_names)}
    texts = []
    last: dict[str, int | float] = {}
    for index, plan in enumerate(plans):
        solution = dict(plan.solution.items())
        changes = {name: x for name, x in solution.items() if last.get(name) != x}
        changes.update(dict.fromkeys(sorted(last.keys() - solution.keys()), 0))
        is_chained = index % _LONGEST_CHAIN > 0 and len(changes) < len(solution)
        entries = (
            f"{numbers.setdefault(name, len(numbers))}{'' if x == 1 else f':{x}'}"
            for name, x in (changes if is_chained else solution).items()
        )
        texts.append("+" * is_chained + " ".join(entries))
        last = solution
    return {"variables": list(numbers), "solutions": texts}
