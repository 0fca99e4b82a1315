"""The Slurm recipe, run as a shell script with a stand-in for srun."""

import json
import os
import socket
import subprocess

import pytest

from tests.runtime.support import ROOT

WORKING = 'while [ "${1#--}" != "$1" ]; do shift; done; exec "$@"'


@pytest.mark.parametrize(
    ("srun", "status", "verdict"), [(WORKING, 0, "complete"), ("exit 1", 3, "partial")]
)
def test_the_job_ends_with_its_workers(
    case, tmp_path, python_with_moipactor, srun, status, verdict
):
    (tmp_path / "srun").write_text(f"#!/bin/sh\n{srun}\n")
    (tmp_path / "srun").chmod(0o700)
    job = {
        "PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}",
        "MOIPACTOR_PYTHON": str(python_with_moipactor),
        "MOIPACTOR_LISTEN": "127.0.0.1",
        "SLURM_JOB_ID": str(next(filter(is_free, range(20000, 30000)))),
        "SLURM_CPUS_PER_TASK": "1",
    }
    command = ["bash", ROOT / "deploy" / "slurm.sbatch", case.path, "--solver", "scip"]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | job, timeout=60)
    saved = json.loads((tmp_path / "model.lp.front.json").read_text())
    assert (done.returncode, saved["status"]) == (status, verdict)


def is_free(port):
    with socket.socket() as trial:
        try:
            trial.bind(("127.0.0.1", port))
        except OSError:
            return False
    return True
