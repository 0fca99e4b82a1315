"""Draw every picture of the manual from a real run:  python -m docs.pictures

It needs the `test` extra, and Chromium on the path.
"""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

import moipactor
from tests.manual.pages import run_page

DOCS = Path(__file__).parent


def photograph(report: Path, picture: Path) -> None:
    """Show the compromise beside the point at the top of the table."""
    with sync_playwright() as driver:
        chromium = shutil.which("chromium") or shutil.which("chromium-browser")
        flags = ["--disable-background-networking", "--enable-unsafe-swiftshader"]
        browser = driver.chromium.launch(executable_path=chromium, args=flags)
        page = browser.new_page(viewport={"width": 1400, "height": 800}, offline=True)
        page.set_default_timeout(120_000)
        page.goto(report.as_uri())
        page.get_by_role("button", name="Compare").click()
        page.locator("#points [data-point]").first.click()
        page.wait_for_timeout(2000)
        page.screenshot(path=picture)


def main() -> None:
    example = moipactor.solve(moipactor.read(Path(moipactor.__file__).with_name("example.lp")))
    example.save(DOCS / "front.png")
    with TemporaryDirectory() as name:
        folder = Path(name)
        example.save(folder / "example.html")
        photograph(folder / "example.html", DOCS / "report.png")
        run_page(DOCS / "tutorial.md", folder)
        for picture in folder.glob("*.png"):
            shutil.copy(picture, DOCS / "tutorial")


if __name__ == "__main__":
    main()
