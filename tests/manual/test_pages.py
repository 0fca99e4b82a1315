import pytest

from tests.manual.pages import PAGES, ROOT, blocks, run_page

TUTORIAL = ROOT / "docs" / "tutorial.md"  # a notebook runs this one


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page) and page != TUTORIAL], ids=lambda p: p.name
)
def test_the_python_of_a_page_runs(page, tmp_path):
    run_page(page, tmp_path)
