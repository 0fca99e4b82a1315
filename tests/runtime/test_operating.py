"""The command line on a machine that is short of something, or that hangs up on it."""

import os
import resource
import signal
import sys

import pytest

import moipactor
from moipactor.cli import main
from moipactor.solvers.kernel.jit import cache
from tests.runtime.support import (
    FAULTY_WORKER,
    descendants,
    finish,
    knapsack,
    launch,
    rows_of,
    wait_for,
)

PROBLEM, FRONT = knapsack()
BUFFERING = pytest.mark.parametrize("unbuffered", ["", "1"], ids=["buffered", "unbuffered"])


@pytest.fixture
def model(tmp_path):
    moipactor.write_lp(PROBLEM, tmp_path / "model.lp")
    return str(tmp_path / "model.lp")


def limited(kind, amount):
    return lambda: resource.setrlimit(kind, (amount, amount))


@BUFFERING
@pytest.mark.parametrize("command", ["run", "generate", "--help"])
def test_a_short_write_is_an_error(model, tmp_path, command, unbuffered):
    more = {"run": [model, "--workers", 1, "--solver", "scip"], "generate": ["tsp"]}
    with open(tmp_path / "out", "w") as out:
        process = launch(
            command,
            *more.get(command, []),
            stdout=out,
            env={"PYTHONUNBUFFERED": unbuffered, "PYTHONDONTWRITEBYTECODE": "1"},
            preexec_fn=limited(resource.RLIMIT_FSIZE, 20),
        )
    done = finish(process)
    assert done.returncode == 1
    assert done.stderr.endswith("cannot write to standard output: File too large\n")


def test_verify_names_a_full_output(model):
    assert main(["run", model, "--workers", "1", "--solver", "scip", "-o", model + ".json"]) == 0
    with open("/dev/full", "w") as full:
        done = finish(launch("verify", model, model + ".json", stdout=full))
    assert (done.returncode, done.stderr[-24:]) == (1, "No space left on device\n")


def test_an_output_that_does_not_block_gets_everything(capsys):
    arguments = ["generate", "assignment", "--size", "60"]
    main(arguments)
    done = finish(launch(*arguments, preexec_fn=lambda: os.set_blocking(1, False)))
    assert done.stdout == capsys.readouterr().out
    assert len(done.stdout) > 2**16


@pytest.mark.parametrize("how", ["closed", "broken", "full"])
def test_a_standard_error_that_fails_changes_nothing(model, how):
    reader, writer = os.pipe()
    os.close(reader)
    with open("/dev/full", "w") as full:
        ways = {
            "closed": {"preexec_fn": lambda: os.close(2)},
            "broken": {"stderr": writer},
            "full": {"stderr": full},
        }
        options = ways[how] | {"env": {"PYTHONUNBUFFERED": ""}}
        done = finish(launch("run", model, "--workers", 1, "--solver", "scip", **options))
        refused = finish(launch("run", "--no-such-flag", **options))
    os.close(writer)
    assert (done.returncode, rows_of(done.stdout)) == (0, FRONT)
    assert (refused.returncode, refused.stdout) == (2, "")


@pytest.mark.parametrize("files", [14, 19, 24, 29])
def test_running_out_of_descriptors_is_one_message(model, files):
    flags = ["--workers", 2, "--solver", "scip", "--transport", "zmq"]
    done = finish(launch("run", model, *flags, preexec_fn=limited(resource.RLIMIT_NOFILE, files)))
    assert done.returncode == 1
    assert "too many open files" in done.stderr.lower()


def test_a_run_stopped_before_its_search_keeps_the_old_output(tmp_path):
    os.mkfifo(tmp_path / "slow.lp")
    (output := tmp_path / "front.csv").write_text("a good front")
    done = finish(launch("run", tmp_path / "slow.lp", "--time-limit", 0.3, "-o", output))
    assert (done.returncode, output.read_text()) == (3, "a good front")
    assert "is left as it was" in done.stderr


@pytest.mark.parametrize("nohup", [False, True])
def test_a_hang_up_stops_a_run_unless_it_is_ignored(solver, model, nohup):
    solver.plan(fault="spin", first=12)
    handling = signal.SIG_IGN if nohup else signal.SIG_DFL
    run = launch(
        *("run", model, "--workers", 1, "--time-limit", 3),
        worker=FAULTY_WORKER,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, handling),
    )
    wait_for(lambda: len(descendants(run.pid)) == 2)
    run.send_signal(signal.SIGHUP)
    done = finish(run)
    assert done.returncode == 3
    assert set() < rows_of(done.stdout) < FRONT
    assert ("time limit" if nohup else "interrupted") in done.stderr


@pytest.mark.parametrize("command", ["run", "worker --connect 127.0.0.1:1"])
def test_windows_is_told_of_wsl(monkeypatch, capsys, command):
    monkeypatch.setattr(moipactor.errors, "sys", type(sys)("sys"))
    moipactor.errors.sys.platform = "win32"
    assert main(command.split()) == 1
    assert "inside WSL" in capsys.readouterr().err


def test_compiling_ahead_names_the_cache(capsys):
    assert main(["compile"]) == 0
    assert str(cache.usual_folder()) in capsys.readouterr().err
