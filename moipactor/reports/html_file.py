"""The report: one page that holds its data, its code and plotly, and uses no network.

Text from a model reaches the page only inside one JSON block, in which no `<` survives. The
page's scripts then treat it as text, never as markup.
"""

from __future__ import annotations

import json
from importlib.resources import files
from string import Template
from typing import TYPE_CHECKING, Any, BinaryIO

from plotly.offline import get_plotlyjs

from moipactor.reports import captions
from moipactor.reports.decimals import decimal_text

if TYPE_CHECKING:
    from moipactor.model.front import Front

SCRIPTS = ("page_front.js", "page_plots.js", "page_tables.js", "page_main.js")


def write(front: Front, file: BinaryIO) -> None:
    page = Template(_asset("page.html")).substitute(
        style=_asset("page.css"),
        data=json.dumps(_page_data(front), separators=(",", ":")).replace("<", "\\u003c"),
        plotly=get_plotlyjs() if len(front) and len(front.senses) > 1 else "",
        script="\n".join(map(_asset, SCRIPTS)),
    )
    file.write(page.encode())


def _asset(name: str) -> str:
    return files("moipactor.reports").joinpath(name).read_text(encoding="utf-8")


def _page_data(front: Front) -> dict[str, Any]:
    # Solutions are most of the page, so each is one string of "variable number:value" entries,
    # without the value where it is 1. Numbers travel as text, which JavaScript cannot round.
    numbers: dict[str, int] = {}
    solutions = [
        " ".join(
            f"{numbers.setdefault(name, len(numbers))}{'' if value == 1 else f':{value}'}"
            for name, value in point.solution.items()
        )
        for point in front
    ]
    notes = [captions.meaning(front), front.message, *captions.conditions(front)]
    return {
        "status": front.status,
        "count": captions.point_count(front),
        "notes": [note for note in notes if note],
        "names": front.objective_names,
        "senses": front.senses,
        "values": [list(map(decimal_text, point.exact)) for point in front],
        "variables": list(numbers),
        "solutions": solutions,
    }
