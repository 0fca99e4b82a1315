"""The front as a picture: a scatter for two or three objectives, parallel coordinates for more.

A file is drawn without pyplot, so it needs no screen and leaves a caller's own figures alone.
"""

import warnings
from io import BytesIO
from typing import Any, BinaryIO

import numpy as np
from matplotlib import get_backend, rc_context
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from moipactor.model.front import Front
from moipactor.model.point import FrontPoint
from moipactor.reports import captions, shapes
from moipactor.reports.decimals import decimal_text

INK, FAINT, RULE, ACCENT = "#1f2933", "#5f6b7a", "#e1e5ea", "#2563a8"
CHOSEN, BAND = "#e8470c", "#f2b13459"
BEST_TO_WORST = LinearSegmentedColormap.from_list(
    "best to worst", ["#2c2a72", "#26749b", "#3fb68b", "#d5d63a"]
)
TICKS = "{x:z,.12g}"
STYLE: dict[Any, Any] = {
    # A name with a dollar sign or a backslash is text, not a formula.
    "text.parse_math": False,
    "text.usetex": False,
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
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        draw(front).savefig(file, format="png", dpi=130)


class _CellFigure(Figure):
    def _ipython_display_(self) -> None:
        """Appear once as a cell's value. The inline back end would show an open figure again."""
        from IPython.display import display
        from matplotlib import pyplot

        self.savefig(png := BytesIO(), format="png")
        display({"image/png": png.getvalue(), "text/plain": repr(self)}, raw=True)
        if "inline" in get_backend():
            pyplot.close(self)


def shown(front: Front, chosen: FrontPoint | None) -> Figure:
    """Draw on a figure that pyplot knows, as a plot of pandas does."""
    from matplotlib import pyplot

    return draw(front, chosen, pyplot.figure(FigureClass=_CellFigure))


def draw(front: Front, chosen: FrontPoint | None = None, figure: Figure | None = None) -> Figure:
    plans, figure = front.plans, figure or Figure()
    figure.set_layout_engine(ConstrainedLayoutEngine(w_pad=0.1, h_pad=0.1))
    title = f"Pareto front, {captions.headline(plans)}"
    lines = [title, *(_shortened(line, 80) for line in captions.conditions(plans))]
    with rc_context(STYLE):
        figure.suptitle("\n".join(lines), fontsize=12)
        objectives = len(plans.senses)
        if not len(plans) or objectives == 1:
            _statement(figure, plans)
            return figure
        if objectives == 2:
            figure.set_size_inches(7.5, 5)
            _flat_scatter(figure.add_subplot(), plans, chosen, np.full(len(plans), ACCENT))
        elif objectives == 3:
            _two_scatters(figure, plans, chosen)
        else:
            _parallel_coordinates(figure, plans, chosen)
        _key(figure, plans, chosen, as_lines=objectives > 3)
    return figure


def _statement(figure: Figure, plans: Front) -> None:
    figure.set_size_inches(7.5, 2)
    text = captions.meaning(plans)
    if len(plans):
        text = f"{_label(plans, 0)} = {decimal_text(plans[0].exact[0])}"
    figure.text(0.5, 0.4, text, ha="center", va="center")


def _key(figure: Figure, plans: Front, chosen: FrontPoint | None, as_lines: bool) -> None:
    def sample(colour: str, marker: str, line: str, **more: Any) -> Line2D:
        style: dict[str, Any] = {"ls": line} if as_lines else {"ls": "", "marker": marker}
        return Line2D([], [], color=colour, **style, **more)

    proven = sum(plan.proven for plan in plans)
    entries = [
        (0 < proven < len(plans), "proven", sample(ACCENT, "o", "-")),
        (proven < len(plans), "not proven", sample(ACCENT, "o", "--", fillstyle="none")),
        (shapes.has_band(plans), "still possible", Patch(color=BAND, linewidth=0)),
        (chosen is not None, "chosen", sample(CHOSEN, "D", "-")),
    ]
    if key := {label: handle for is_drawn, label, handle in entries if is_drawn}:
        figure.legend(key.values(), key, loc="outside lower center", ncols=4, frameon=False)


def _dots(axes: Any, plans: Front, chosen: FrontPoint | None, colours: Any, **more: Any) -> None:
    """Draw the plans, hollow where they are not proven, in as many dimensions as `axes` has."""
    dimensions = 3 if axes.name == "3d" else 2
    proven, area = np.array([plan.proven for plan in plans]), _marker_area(plans)
    full = {"c": colours[proven], "linewidths": 0}
    hollow = {"facecolors": "none", "edgecolors": colours[~proven], "linewidths": area**0.5 / 6}
    for some, style in ((proven, full), (~proven, hollow)):
        if some.any():
            axes.scatter(*plans.points[some].T[:dimensions], s=area, **style, **more)
    if chosen is not None:
        mark = {"marker": "D", "c": CHOSEN, "edgecolors": "white", "zorder": 5}
        axes.scatter(*chosen.values[:dimensions], s=90, **mark, **more)


def _flat_scatter(axes: Any, plans: Front, chosen: FrontPoint | None, colours: Any) -> None:
    axes.set(xlabel=_label(plans, 0), ylabel=_label(plans, 1))
    axes.grid()
    axes.locator_params(nbins=6)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(TICKS)
    _dots(axes, plans, chosen, colours)
    if shapes.has_band(plans):
        axes.fill(*shapes.band(plans, 0, 1).T, color=BAND, linewidth=0, zorder=0.8)


def _two_scatters(figure: Figure, plans: Front, chosen: FrontPoint | None) -> None:
    figure.set_size_inches(11.5, 4.8)
    scale = ScalarMappable(Normalize(), _colour_map(plans.senses[2]))
    colours = scale.to_rgba(plans.points[:, 2])
    # The layout engine does not see the labels of a 3D plot, so they get empty columns.
    grid = figure.add_gridspec(1, 4, width_ratios=[0.5, 10, 0.8, 10])
    space: Any = figure.add_subplot(grid[1], projection="3d", computed_zorder=False)
    _dots(space, plans, chosen, colours, depthshade=False)
    for objective, axis in enumerate((space.xaxis, space.yaxis, space.zaxis)):
        axis.set_label_text(_label(plans, objective, 18))
        axis.labelpad = 10
        axis.set_major_locator(MaxNLocator(4))
        axis.set_major_formatter(TICKS)
        axis.set_pane_color("#f8f9fb")
    # Seen from the side of the ideal point, which the front bulges towards.
    x, y = (1 if sense == "max" else -1 for sense in plans.senses[:2])
    space.view_init(elev=22, azim=np.degrees(np.arctan2(y, 1.3 * x)))
    space.set_box_aspect((1, 1, 0.85), zoom=0.95)
    _flat_scatter(flat := figure.add_subplot(grid[3]), plans, chosen, colours)
    bar = figure.colorbar(scale, ax=flat, label=_label(plans, 2), aspect=35, format=TICKS)
    bar.outline.set(visible=False)


def _parallel_coordinates(figure: Figure, plans: Front, chosen: FrontPoint | None) -> None:
    count = len(plans.senses)
    figure.set_size_inches(min(max(9, 1.3 * count), 40), 5)
    best, worst = np.asarray(plans.ideal, float), np.asarray(plans.nadir, float)
    varies = best != worst
    ranges = np.where(varies, best - worst, 1)

    def heights_of(values: Any) -> Any:
        return np.where(varies, (np.asarray(values, float) - worst) / ranges, 0.5)

    # The best in the first objective come first among the plans, and are drawn last.
    sample = np.sort(shapes.sampling_order(plans)[: shapes.MOST_LINES])[::-1]
    heights = heights_of(plans.points[sample])
    lines = LineCollection(
        list(np.dstack([np.broadcast_to(np.arange(count), heights.shape), heights])),
        colors=BEST_TO_WORST(1 - heights[:, 0]),
        linestyles=["-" if plans[index].proven else "--" for index in sample.tolist()],
        linewidths=np.clip(7 / len(sample) ** 0.4, 0.3, 1.8),
        alpha=np.clip(10 / len(sample) ** 0.5, 0.15, 0.9),
    )
    axes = figure.add_subplot()
    axes.add_collection(lines)
    axes.vlines(range(count), 0, 1, color=INK, linewidth=1)
    if chosen is not None:
        axes.plot(heights_of(chosen.values), color=CHOSEN, linewidth=3)
    beyond = np.zeros(count)
    if shapes.has_band(plans):
        beyond = np.where(varies, np.minimum(np.array(plans.within) / np.abs(ranges), 1), 0)
        axes.bar(range(count), beyond, width=0.12, bottom=1, color=BAND)
    for place in range(count):
        axes.text(place, 1.02, f"{best[place]:,.12g}", ha="center", va="bottom", size=9)
        axes.text(place, -0.02, f"{worst[place]:,.12g}", ha="center", va="top", size=9)
    axes.set(xlim=(-0.3, count - 0.7), ylim=(-0.08, max(1.08, 1 + beyond.max())), frame_on=False)
    if len(sample) < len(plans):
        axes.set_xlabel(f"a sample of {len(sample)} lines", color=FAINT)
    labels = [_label(plans, place, 15, "\n") for place in range(count)]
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
