"""The README and the tutorial in a real Jupyter kernel."""

import os

import pytest

from tests.manual.pages import ROOT, blocks, lay_out_files

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")
pytest.importorskip("ipykernel")
pytest.importorskip("pyomo")

README = ROOT / "README.md"
TUTORIAL = ROOT / "docs" / "tutorial.md"
CHOSEN = """\
import numpy
assert all(rule.value(1e-6) for rule in rules)
assert numpy.allclose([cost.value, co2.value], result[result.choose()].values)
"""
INTERRUPTED = """\
import os, signal, threading
from moipactor.generate import generate
threading.Timer(2, os.kill, [os.getpid(), signal.SIGINT]).start()
moipactor.solve(generate("assignment", 4, 30, 0), workers=1)
"""


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    """Return each cell's outputs by its source."""
    lay_out_files(folder := tmp_path_factory.mktemp("notebook"))
    more = ["result", "result.plot()", INTERRUPTED, "import sys; sys.last_value.result.status"]
    sources = [*blocks(README), CHOSEN, *blocks(TUTORIAL), *more]
    cells = [nbformat.v4.new_code_cell(source) for source in sources]
    client = nbclient.NotebookClient(
        nbformat.v4.new_notebook(cells=cells),
        timeout=600,
        allow_error_names=["KeyboardInterrupt"],
        extra_arguments=["--HistoryManager.enabled=False"],
    )
    client.execute(cwd=folder, env=os.environ | {"IPYTHONDIR": str(folder)})
    return {cell.source: cell.outputs for cell in cells}


def written(outputs, stream):
    return "".join(output.text for output in outputs if output.get("name") == stream)


def test_the_readme_reaches_a_plot_and_a_plan(outputs):
    (cell,) = (outputs[source] for source in blocks(README))
    assert sum("image/png" in output.get("data", ()) for output in cell) == 1
    assert written(cell, "stdout").startswith("approximate ['coal', 'gas']")
    assert outputs[CHOSEN] == []


def test_the_tutorial_prints_what_it_shows(outputs):
    printed = [written(cell, "stdout") for cell in map(outputs.get, blocks(TUTORIAL))]
    assert list(filter(None, printed)) == blocks(TUTORIAL, "text")


def test_the_bar_is_in_the_cell_that_solves(outputs):
    (solving,) = (outputs[source] for source in blocks(TUTORIAL) if "progress=True" in source)
    assert "complete: " in written(solving, "stderr").split("\r")[-1]


def test_a_result_is_a_table_and_a_plot_appears_once(outputs):
    assert "compromise" in outputs["result"][0].data["text/html"]
    assert ["image/png" in output.data for output in outputs["result.plot()"]] == [True]


def test_the_points_of_an_interrupted_cell_can_be_had(outputs):
    assert "sys.last_value.result" in "".join(outputs[INTERRUPTED][-1].traceback)
    (status,) = outputs["import sys; sys.last_value.result.status"]
    assert status.data["text/plain"] == "'partial'"
