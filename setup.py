"""The list of packages. Everything else is in pyproject.toml."""

from pathlib import Path

from setuptools import setup

# The links in moipactor/ are for a checkout: an sdist does not have them.
FOLDERS = {
    "moipactor": "moipactor",
    "moipactor.algorithms": "algorithms",
    "moipactor.transports": "transports",
}

setup(
    package_dir=FOLDERS,
    packages=sorted(
        {
            ".".join([package, *marker.parent.relative_to(folder).parts])
            for package, folder in FOLDERS.items()
            for marker in Path(folder).rglob("__init__.py")
        }
    ),
)
