import ast
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_no_two_classes_share_a_name():
    homes = defaultdict(set)
    for folder in ("moipactor", "algorithms", "transports"):
        for file in (ROOT / folder).rglob("*.py"):
            for node in ast.parse(file.read_text()).body:
                if isinstance(node, ast.ClassDef):
                    homes[node.name.lstrip("_")].add(file.resolve())
    assert "Result" in homes
    assert {name: files for name, files in homes.items() if len(files) > 1} == {}
