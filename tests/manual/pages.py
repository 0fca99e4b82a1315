"""The manual's Python, run as a reader would run it."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language="python"):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def lay_out_files(folder):
    """Provide what the pages read. `model.lp` is the bundled example."""
    shutil.copy(ROOT / "moipactor" / "example.lp", folder / "model.lp")
    shutil.copy(ROOT / "docs" / "tutorial" / "towns.csv", folder)


def run_page(page, folder):
    """Run a page's blocks in order in `folder`, and return what they print."""
    lay_out_files(folder)
    (folder / "page.py").write_text("\n".join(blocks(page)))
    command = [sys.executable, "page.py"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    return done.stdout
