"""A front as a short HTML table, for a notebook. It takes its colours from the page around it."""

from html import escape

from moipactor.model.choosing import choose
from moipactor.model.front import Front
from moipactor.reports import captions
from moipactor.reports.decimals import aligned

_ENDS = 5
_CELL = 'style="text-align: right; padding: 2px 10px; font-variant-numeric: tabular-nums"'


def html_view(front: Front) -> str:
    parts = [f"<b>{escape(captions.headline(front))}</b>", *map(escape, captions.notes(front))]
    if front.plans is not front:
        parts.append("Listed here are the proven points; <code>.plans</code> has all the plans.")
    return f"<div><p>{'<br>'.join(parts)}</p>{_table(front) if len(front) else ''}</div>"


def _table(front: Front) -> str:
    balanced, count = choose(front), len(front)
    ends = range(count) if count <= 3 * _ENDS else [*range(_ENDS), *range(count - _ENDS, count)]
    shown = sorted({*ends, balanced})
    columns = [aligned([front[i].exact[k] for i in shown]) for k in range(len(front.senses))]
    goals = zip(front.objective_names, front.senses, strict=True)
    head = _row("th", ["", *(f"{name} ({sense})" for name, sense in goals), ""])
    mixed = len({point.proven for point in front}) > 1
    rows = []
    for place, index in enumerate(shown):
        if place and index > shown[place - 1] + 1:
            rows.append(_row("td", ["…"] * (1 + len(columns)) + [""]))
        remarks = ["proven"] * (mixed and front[index].proven) + ["compromise"] * (
            index == balanced
        )
        values = (column[place] for column in columns)
        rows.append(_row("td", [str(index), *values, ", ".join(remarks)]))
    return f"<table><thead>{head}</thead><tbody>{''.join(rows)}</tbody></table>"


def _row(tag: str, cells: list[str]) -> str:
    return f"<tr>{''.join(f'<{tag} {_CELL}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"
