import numpy as np
import pytest

from moipactor.reports import shapes
from tests.reports.samples import HOSTILE_NAMES, curved, result_of, stopped, unfinished

image = pytest.importorskip("matplotlib.image")
png_file = pytest.importorskip("moipactor.reports.png_file")


def test_the_scatter_holds_the_points():
    result = result_of([(1, 2), (3, "4.5")], ["min", "max"], ["cost", "value"])
    (axes,) = png_file.draw(result).axes
    assert axes.collections[0].get_offsets().tolist() == [[1, 2], [3, 4.5]]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("cost (min)", "value (max)")


def test_parallel_coordinates_put_the_best_at_the_top():
    result = result_of([(1, 2, 7, 9), (3, 4, 7, 5)], ["min", "max", "min", "min"])
    lines = png_file.draw(result).axes[0].collections[0].get_segments()
    assert sorted(line[:, 1].tolist() for line in lines) == [[0, 1, 0.5, 1], [1, 0, 0.5, 0]]


@pytest.mark.parametrize(
    "result",
    [
        curved(1, 1),
        curved(2, 9),
        result_of([(1, 2, 3)], names=HOSTILE_NAMES),
        unfinished(curved(6, 300)),
    ],
    ids=["one", "two", "three with odd names", "six"],
)
def test_a_picture_is_written(tmp_path, result):
    result.save(tmp_path / "front.png")
    assert len(np.unique(image.imread(tmp_path / "front.png"))) > 20


def test_plans_are_hollow_and_the_band_is_where_a_solution_may_still_lie():
    (axes,) = png_file.draw(stopped()).axes
    proven, unproven = axes.collections
    assert proven.get_offsets().tolist() == [[10, 1]]
    assert unproven.get_offsets().tolist() == [[14, 6], [18, 9]]
    assert not len(unproven.get_facecolor())
    band = axes.patches[0].get_path()
    possible = [(12.1, 6.4), (13, 2), (11, 1.4), (9, 0.9), (17, 9.4)]
    # Beyond `within`, twice; dominated; dominating the proven point.
    impossible = [(11.9, 2), (15, 6.6), (15, 5), (9, 1.2)]
    assert band.contains_points(possible).all()
    assert not band.contains_points(impossible).any()


def test_plot_marks_the_chosen_point():
    from matplotlib import pyplot

    result = curved(2, 9)
    figure = result.plot(chosen=4)
    assert figure is pyplot.gcf()
    assert figure.axes[0].collections[-1].get_offsets().tolist() == [list(result[4].values)]
    pyplot.close(figure)


def test_a_crowd_of_like_plans_does_not_fill_the_sample():
    crowd = [(k, -k) for k in range(2000)]
    result = result_of([*crowd, *((10**6 * k, -(10**6) * k) for k in range(1, 31))])
    order = shapes.sampling_order(result).tolist()
    assert set(order[:32]) >= set(range(2000, 2030))
    assert sorted(order) == list(range(2030))
