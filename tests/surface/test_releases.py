import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent


def test_all_that_a_release_offered_still_holds():
    command = [sys.executable, "-m", "tests.surface.facts"]
    today = subprocess.check_output(command, cwd=HERE.parents[1], text=True, timeout=300)
    offered = {fact for file in HERE.glob("*.txt") for fact in file.read_text().splitlines()}
    assert offered
    assert sorted(offered - set(today.splitlines())) == []
