import os
import sys
from types import SimpleNamespace

import pytest

from moipactor import Problem, write_lp
from tests.oracle import random_model

# It runs the remote command here, unless the host's name asks for a failure.
STAND_IN_SSH = """\
#!/bin/sh
printf '%s\\n' "$@" > "$0.arguments"
while [ "$1" != -- ]; do shift; done
echo $$ > "$0.$2.pid"
export SSH_CONNECTION='127.0.0.1 1 127.0.0.1 22'
case $2 in
    refusing) echo 'ssh: connect to host refusing port 22: Connection refused' >&2; exit 255 ;;
    busy) mkdir "$0.busy.1" || mkdir "$0.busy.2" && {
        echo 'kex_exchange_identification: read: Connection reset by peer' >&2; exit 255; } ;;
    locked) echo x >> "$0.locked"; echo 'Permission denied (publickey).' >&2; exit 255 ;;
    slow) echo in >> "$0.slow"; sleep 0.2; echo out >> "$0.slow"; exit 1 ;;
    silent) exec cat > /dev/null ;;
    unknown-origin) unset SSH_CONNECTION ;;
    old) echo 'moipactor-node {"state": "ready", "version": "0.0.1"}'; exec cat ;;
esac
printf 'Welcome to %s' "$2"
exec sh -c "$3"
"""


@pytest.fixture
def ssh(tmp_path, monkeypatch):
    """Put a stand-in for ssh on the path, and return its file."""
    script = tmp_path / "bin" / "ssh"
    script.parent.mkdir()
    script.write_text(STAND_IN_SSH)
    script.chmod(0o700)
    monkeypatch.setenv("PATH", f"{script.parent}{os.pathsep}{os.environ['PATH']}")
    return script


@pytest.fixture
def python_with_moipactor(tmp_path):
    """A Python with an awkward path, which finds this checkout even if it is not installed."""
    script = tmp_path / "my python's $(exit 9); env" / "python"
    script.parent.mkdir()
    path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
    script.write_text(f'#!/bin/sh\nPYTHONPATH="{path}" exec "{sys.executable}" "$@"\n')
    script.chmod(0o700)
    return script


@pytest.fixture
def case(tmp_path):
    """A model with three objectives, as a problem and a file, and its front by brute force."""
    model = random_model(6, objectives=3, kind="plain")
    front = model.front()
    assert len(front) > 5
    problem = Problem(
        model.costs,
        rows=model.rows,
        row_lower=model.row_lower,
        row_upper=model.row_upper,
        lower=model.lower,
        upper=model.upper,
    )
    write_lp(problem, tmp_path / "model.lp")
    return SimpleNamespace(problem=problem, path=tmp_path / "model.lp", front=front)
