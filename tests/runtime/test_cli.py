import json
import os
import pty
import re
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

import moipactor
from moipactor.cli import COMMANDS, main, progress
from tests.runtime.support import (
    FAULTY_WORKER,
    ROOT,
    descendants,
    finish,
    is_alive,
    knapsack,
    launch,
    rows_of,
    vectors,
    wait_for,
)

PROBLEM, FRONT = knapsack()


@pytest.fixture
def model(tmp_path):
    moipactor.write_lp(PROBLEM, tmp_path / "model.lp")
    return str(tmp_path / "model.lp")


def test_the_front_goes_to_standard_output_and_the_summary_to_standard_error(solver, model, capsys):
    solver.plan(notice="compiling")
    assert main(["run", model, "--workers", "2"]) == 0
    out, err = capsys.readouterr()
    assert (out.splitlines()[0], rows_of(out)) == (",".join(PROBLEM.objective_names), FRONT)
    assert err.startswith("compiling\n")
    assert f"complete: {len(FRONT)} points" in err.splitlines()[-1]
    assert main(["run", model, "--workers", "1", "--quiet"]) == 0
    assert capsys.readouterr() == (out, "")


def test_flags_reach_the_search(solver, model, tmp_path, capsys):
    first, second, _ = PROBLEM.objective_names
    saved = tmp_path / "front.json"
    run = ["run", model, "-o", str(saved)]
    assert main([*run, "--algorithm", "spread", "--permutations", "1,2,3;2,3,1;3,1,2"]) == 0
    result = moipactor.Result.load(saved)
    assert (vectors(result), len(result.stats["actors"])) == (FRONT, 3)
    steps = f"{first}=30,{second}=20"
    assert main([*run, "--workers", "1", "--bound", f"{first}>=150", "--resolution", steps]) == 0
    result = moipactor.Result.load(saved)
    assert (result.status, list(result.resolution)) == ("approximate", [first, second])
    assert result.points[:, 0].min() >= 150
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["-o", "/no/such/folder/front.csv"], "cannot write"),
        (["-o", "x.json", "--checkpoint", "x.json"], "it is the checkpoint"),
        (["--workers", "0"], "--workers"),
        (["--resolution", "5"], "NAME=STEP"),
        (["--resolution", "a[1,2]=1,a[1,2]=2"], "names a[1,2] twice"),
        (["--algorithm", "spread", "--permutations", "1,2"], "each objective once"),
    ],
)
def test_bad_usage_exits_with_2_before_solving(solver, model, capsys, flags, words):
    assert main(["run", model, *flags]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), solver.calls) == ("", 1, [])
    assert words in err


@pytest.mark.parametrize(
    ("rows", "words"), [("x + y <= -1", "infeasible"), ("x <= 3", "'reach' is unbounded")]
)
def test_a_model_without_a_front_exits_with_4(tmp_path, capsys, rows, words):
    (tmp_path / "model.lp").write_text(
        "Maximize multi-objectives\n width: Priority=1\n x\n reach: Priority=1\n y\n"
        f"Subject To\n {rows}\nGenerals\n x y\nEnd\n"
    )
    assert main(["run", str(tmp_path / "model.lp"), "--solver", "scip", "--quiet"]) == 4
    assert words in capsys.readouterr().err


def test_an_output_that_fails_after_solving_loses_nothing(solver, model, capsys, monkeypatch):
    def fail(result, path):
        raise OSError("disk full")

    monkeypatch.setattr(moipactor.Result, "save", fail)
    assert main(["run", model, "--workers", "1", "-o", model + ".json"]) == 1
    out, err = capsys.readouterr()
    assert rows_of(out) == FRONT
    assert "disk full" in err


def test_a_model_without_a_command_gets_the_command_to_type(model, capsys):
    with pytest.raises(SystemExit, match="2"):
        main([model, "--quiet"])
    assert f"moipactor run {model} --quiet" in capsys.readouterr().err


def test_a_result_given_as_the_model_is_called_a_result(solver, model, capsys):
    assert main(["run", model, "--workers", "1", "-o", model + ".json"]) == 0
    assert main(["verify", model + ".json", model]) == 2
    assert "this is a result, not a model" in capsys.readouterr().err


def test_generate_writes_lp_under_no_other_ending(tmp_path, capsys):
    assert main(["generate", "knapsack", "-o", str(tmp_path / "model.mps")]) == 2
    assert "must end in .lp or .lp.gz" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_insisting_while_an_output_is_written_leaves_the_old_file_alone(tmp_path, model):
    program = (
        "import signal, moipactor.cli.signals, moipactor.reports.json_file\n"
        "moipactor.cli.signals.INSISTENCE_SECONDS = -1\n"
        "moipactor.reports.json_file.write = lambda *_: signal.raise_signal(signal.SIGINT)\n"
        "moipactor.cli.main()\n"
    )
    (output := tmp_path / "front.json").write_text("old")
    command = [sys.executable, "-c", program, "run", model, "--workers", "1", "-o", output]
    assert subprocess.run(command, cwd=ROOT).returncode == 3
    assert sorted(path.name for path in tmp_path.iterdir()) == ["front.json", "model.lp"]
    assert output.read_text() == "old"


def test_plain_progress_lines(solver, model, capsys, monkeypatch):
    monkeypatch.setattr(progress, "FIRST_PLAIN_SECONDS", 0.5)
    solver.plan(fault="sleep", first=12)
    assert main(["run", model, "--workers", "1", "--time-limit", "1.3"]) == 3
    *lines, last = capsys.readouterr().err.splitlines()
    assert lines
    assert all(re.fullmatch(r"(setting up|.* open regions?, .* solves/s), .* s", x) for x in lines)
    assert "the time limit of 1.3 s was reached" in last


def test_a_terminal_gets_a_live_line(solver, model):
    solver.plan(fault="sleep", first=12)
    near, far = pty.openpty()
    command = ["run", model, "--workers", 1, "-o", model + ".json"]
    run = launch(*command, worker=FAULTY_WORKER, stderr=far, env={"TERM": "vt"})
    os.close(far)
    shown = b""
    while not re.search(rb"\r\x1b\[K[1-9]\d* points?, \d+ open regions?, [\d.]+ solves/s", shown):
        shown += os.read(near, 4096)
    run.terminate()
    with suppress(OSError):
        while chunk := os.read(near, 4096):
            shown += chunk
    os.close(near)
    assert finish(run).returncode == 3
    assert shown.count(b"\n") == 1
    assert b"\r\x1b[Ksearch ended; writing " in shown
    assert b"\r\x1b[Kpartial: " in shown


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_in_mid_solve_leaves_no_process(solver, model, number):
    solver.plan(fault="spin", first=12)
    run = launch("run", model, "--workers", 1, worker=FAULTY_WORKER, start_new_session=True)
    worker, child = wait_for(lambda: len(family := descendants(run.pid)) == 2 and family)
    if number == signal.SIGKILL:
        worker.suspend()
    os.killpg(run.pid, number)
    done = finish(run)
    wait_for(lambda: not is_alive(worker) and not is_alive(child), seconds=10)
    if number != signal.SIGKILL:
        assert done.returncode == 3
        assert set() < rows_of(done.stdout) < FRONT
        assert re.search("partial: .*; interrupted; .* still open", done.stderr)


@pytest.mark.parametrize("flags", [["--time-limit", 0.3], []], ids=["limit", "ctrl-c"])
def test_a_stop_holds_while_the_model_is_being_read(tmp_path, flags):
    os.mkfifo(tmp_path / "slow.lp")
    run = launch("run", tmp_path / "slow.lp", "--workers", 1, "-o", tmp_path / "r.json", *flags)
    if flags:
        done = finish(run)
    else:
        with open(tmp_path / "slow.lp", "w"):
            run.send_signal(signal.SIGINT)
            done = finish(run)
    assert done.returncode == 3
    assert "before the model was read" in done.stderr
    assert json.loads((tmp_path / "r.json").read_text())["status"] == "partial"


def test_a_closed_or_full_standard_output_gives_no_traceback(solver, model):
    run = launch("run", model, "--workers", 1, "-q", worker=FAULTY_WORKER)
    run.stdout.close()
    assert (finish(run).stderr, run.returncode) == ("", 1)
    with open("/dev/full", "w") as full:
        done = finish(launch("run", model, "--workers", 1, "-q", worker=FAULTY_WORKER, stdout=full))
    assert done.stderr.endswith("standard output: No space left on device\n")
    assert done.returncode == 1


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "moipactor", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=True)
    return {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}


@pytest.mark.parametrize("command", COMMANDS)
def test_help_imports_nothing_heavy(command):
    assert not imported_by(command, "--help") & {"numpy", "anyio", "asyncio", "msgpack"}


def test_a_plain_run_imports_only_what_it_needs():
    heavy = {"scipy", "cvxpy", "numba", "zmq", "pandas", "moocore", "pyscipopt"}
    assert not imported_by("run", "--solver", "scip") & heavy


def test_the_manual_names_every_flag(capsys):
    for command in COMMANDS:
        manual = (ROOT / "docs" / ("verify.md" if command == "verify" else "cli.md")).read_text()
        with pytest.raises(SystemExit):
            main([command, "--help"])
        usage = capsys.readouterr().out.split("\n\n")[0]
        for flag in re.findall(r"--[a-z-]+", usage):
            assert flag in manual, f"{command} {flag}"
