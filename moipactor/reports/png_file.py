"""The front as a picture: a scatter for two or three objectives, parallel coordinates for more.

It draws without pyplot, so it needs no screen and leaves a caller's own figures alone.
"""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
from matplotlib import rc_context
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator

from moipactor.reports import captions
from moipactor.reports.decimals import decimal_text

if TYPE_CHECKING:
    from moipactor.model.front import Front

INK, FAINT, RULE, ACCENT = "#1f2933", "#5f6b7a", "#e1e5ea", "#2563a8"
BEST_TO_WORST = LinearSegmentedColormap.from_list(
    "best to worst", ["#2c2a72", "#26749b", "#3fb68b", "#d5d63a"]
)
STYLE: dict[Any, Any] = {
    # A name with a dollar sign or a backslash is text, not a formula.
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 16),
    "axes.axisbelow": True,
    "axes.edgecolor": FAINT,
    "axes.labelcolor": INK,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 10,
    "grid.color": RULE,
    "text.color": INK,
    "xtick.color": FAINT,
    "xtick.labelsize": 9,
    "ytick.color": FAINT,
    "ytick.labelsize": 9,
}


def write(front: Front, file: BinaryIO) -> None:
    with rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        draw(front).savefig(file, format="png", dpi=130)


def draw(front: Front) -> Figure:
    figure = Figure(layout=ConstrainedLayoutEngine(w_pad=0.1, h_pad=0.1))
    title = f"Pareto front: {captions.point_count(front)}, {front.status}"
    lines = [title, *(_shortened(line, 80) for line in captions.conditions(front))]
    figure.suptitle("\n".join(lines), fontsize=12)
    objectives = len(front.senses)
    if not len(front) or objectives == 1:
        _statement(figure, front)
    elif objectives == 2:
        figure.set_size_inches(7.5, 5)
        _flat_scatter(figure.add_subplot(), front, color=ACCENT)
    elif objectives == 3:
        _two_scatters(figure, front)
    else:
        _parallel_coordinates(figure, front)
    return figure


def _statement(figure: Figure, front: Front) -> None:
    figure.set_size_inches(7.5, 2)
    text = captions.meaning(front)
    if len(front):
        text = f"{_label(front, 0)} = {decimal_text(front[0].exact[0])}"
    figure.text(0.5, 0.4, text, ha="center", va="center")


def _flat_scatter(axes: Any, front: Front, **colours: Any) -> Any:
    axes.set(xlabel=_label(front, 0), ylabel=_label(front, 1))
    axes.grid()
    axes.locator_params(nbins=6)
    return axes.scatter(*front.points.T[:2], s=_marker_area(front), linewidths=0, **colours)


def _two_scatters(figure: Figure, front: Front) -> None:
    figure.set_size_inches(11.5, 4.8)
    colours = {"c": front.points[:, 2], "cmap": _colour_map(front.senses[2])}
    # The layout engine does not see the labels of a 3D plot, so they get empty columns.
    grid = figure.add_gridspec(1, 4, width_ratios=[0.5, 10, 0.8, 10])
    space: Any = figure.add_subplot(grid[1], projection="3d")
    space.scatter(*front.points.T, s=_marker_area(front), lw=0, depthshade=False, **colours)
    for objective, axis in enumerate((space.xaxis, space.yaxis, space.zaxis)):
        axis.set_label_text(_label(front, objective, 18))
        axis.labelpad = 10
        axis.set_major_locator(MaxNLocator(4))
        axis.set_pane_color("#f8f9fb")
    # Seen from the side of the ideal point, which the front bulges towards.
    x, y = (1 if sense == "max" else -1 for sense in front.senses[:2])
    space.view_init(elev=22, azim=np.degrees(np.arctan2(y, 1.3 * x)))
    space.set_box_aspect((1, 1, 0.85), zoom=0.95)
    dots = _flat_scatter(figure.add_subplot(grid[3]), front, **colours)
    figure.colorbar(dots, label=_label(front, 2), aspect=35).outline.set(visible=False)


def _parallel_coordinates(figure: Figure, front: Front) -> None:
    count = len(front.senses)
    figure.set_size_inches(min(max(9, 1.3 * count), 40), 5)
    best, worst = np.asarray(front.ideal, float), np.asarray(front.nadir, float)
    varies = best != worst
    heights = np.where(varies, (front.points - worst) / np.where(varies, best - worst, 1), 0.5)
    # In sorted order, the last lines drawn would hide the rest.
    heights = np.random.default_rng(0).permutation(heights)
    lines = LineCollection(
        list(np.dstack([np.broadcast_to(np.arange(count), heights.shape), heights])),
        colors=BEST_TO_WORST(1 - heights[:, 0]),
        linewidths=np.clip(12 / len(front) ** 0.4, 0.3, 1.8),
        alpha=np.clip(12 / len(front) ** 0.5, 0.15, 0.9),
    )
    axes = figure.add_subplot()
    axes.add_collection(lines)
    axes.vlines(range(count), 0, 1, color=INK, linewidth=1)
    for place in range(count):
        axes.text(place, 1.02, f"{best[place]:,.12g}", ha="center", va="bottom", size=9)
        axes.text(place, -0.02, f"{worst[place]:,.12g}", ha="center", va="top", size=9)
    axes.set(xlim=(-0.3, count - 0.7), ylim=(-0.08, 1.08), frame_on=False)
    labels = [_label(front, place, 15, "\n") for place in range(count)]
    axes.set_xticks(range(count), labels, color=INK, size=10)
    axes.set_yticks([0, 1], ["worst", "best"])
    axes.tick_params(length=0)


def _colour_map(sense: str) -> LinearSegmentedColormap:
    return BEST_TO_WORST if sense == "min" else BEST_TO_WORST.reversed()


def _marker_area(front: Front) -> float:
    return float(np.clip(300 / len(front) ** 0.5, 2, 45))


def _label(front: Front, objective: int, length: int = 32, gap: str = " ") -> str:
    name = _shortened(front.objective_names[objective], length)
    return f"{name}{gap}({front.senses[objective]})"


def _shortened(text: str, length: int) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= length else f"{text[: length - 1]}…"
