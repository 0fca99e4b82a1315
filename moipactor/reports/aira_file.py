"""moip_aira's `.out` layout, for scripts that already read it.

As there, every value is followed by a tab, and the points descend whatever the senses. The layout
has no place for a status, so any but `complete` goes on the "Using" line, which such scripts skip.
"""

from typing import BinaryIO

from moipactor.model.front import Front
from moipactor.reports.decimals import decimal_text


def write(front: Front, file: BinaryIO) -> None:
    remark = "" if front.status == "complete" else f" ({front.status})"
    vectors = sorted((point.exact for point in front), reverse=True)
    actors = front.stats.get("actors")
    busy = [_figure(actor, "busy_seconds") for actor in actors] if isinstance(actors, list) else []
    lines = [
        "",
        f"Using moipactor{remark}",
        *("".join(f"{decimal_text(value)}\t" for value in vector) for vector in vectors),
        "",
        "---",
        f"{sum(busy):8.3f} CPU seconds",
        f"{_figure(front.stats, 'seconds'):8.3f} elapsed seconds",
        f"{_figure(front.stats, 'ips'):8.0f} IPs solved",
        f"{len(front):8d} Solutions found",
        "",
    ]
    file.write("\n".join(lines).encode())


def _figure(stats: object, name: str) -> float:
    """Return a statistic, or 0: a loaded result may lack it."""
    figure = stats.get(name) if isinstance(stats, dict) else None
    return figure if isinstance(figure, int | float) else 0
