import math
import re
import tomllib
from dataclasses import fields

import pytest

import moipactor
from moipactor import algorithms, api
from moipactor.options import SOLVERS, TRANSPORTS, Options, cpu_quota, usable_cores
from moipactor.solvers.backends import BACKENDS
from tests.runtime.support import ROOT


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"threads": 2}, "unknown option 'threads'"),
        ({"algorithm": "fast"}, "--algorithm must be one of zones, aira"),
        ({"workers": 0}, "--workers must be a whole number from 1"),
        ({"workers": 1.5}, "--workers"),
        ({"workers": True}, "--workers"),
        ({"time_limit": 0}, "--time-limit must be a positive"),
        ({"time_limit": math.nan}, "--time-limit"),
        ({"time_limit": "5"}, "--time-limit"),
        ({"checkpoint": ""}, "--checkpoint must be the path"),
        ({"bound": [500]}, "--bound"),
        ({"resolution": 5}, "--resolution must be a mapping"),
        ({"algorithm": "spread", "permutations": [1, 2, 3]}, "a list of orders"),
        ({"nodes": "hosts.txt"}, "--nodes needs --transport zmq"),
        ({"scheduler": "tcp://x:1", "transport": "zmq"}, "--scheduler needs --transport dask"),
        ({"algorithm": "epp", "resolution": {"cost": 1}}, "needs --algorithm zones"),
        ({"permutations": [(1, 2)]}, "is for aira, spread and cluster"),
        ({"algorithm": "aira", "permutations": [(1, 2), (2, 1)]}, "one permutation"),
        ({"solver": "kernel", "solver_threads": 2}, "needs a general solver"),
        *(({"gap": gap}, "--gap must be a share") for gap in (-0.1, 5, "1 in 5", "%", True, [1])),
        *(({"points": count}, "--points must be a positive") for count in (0, 2.5, "3")),
    ],
)
def test_a_bad_option_is_refused_by_name(keywords, words):
    with pytest.raises(moipactor.InputError, match=re.escape(words)):
        Options.from_keywords(keywords)


@pytest.mark.parametrize(("gap", "share"), [("1%", 0.01), (" 2.5 % ", 0.025), ("0.1", 0.1), (0, 0)])
def test_a_gap_is_a_share_or_a_percentage(gap, share):
    assert Options(gap=gap).gap_share == share


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"time_limit": 0}, "time_limit must be a positive number of seconds, not 0"),
        ({"key_file": "a.key"}, "key_file needs transport='zmq'"),
        ({"solver": "kernel", "solver_threads": 2}, "solver_threads needs a general solver: .*"),
    ],
)
def test_python_is_told_of_keywords_and_not_of_flags(keywords, message):
    with pytest.raises(moipactor.InputError, match=f"^{message}$"):
        moipactor.solve(moipactor.Problem([[1], [-1]], upper=1), **keywords)


def test_the_help_of_solve_explains_every_option():
    assert all(f"    {field.name}: " in moipactor.solve.__doc__ for field in fields(Options))
    choices = (*algorithms.NAMES, *SOLVERS, *TRANSPORTS)
    assert all(f'"{choice}"' in moipactor.solve.__doc__ for choice in choices)


def test_the_number_of_local_workers():
    assert Options().local_workers == usable_cores()
    assert Options(solver_threads=usable_cores() + 1).local_workers == 1
    assert Options(algorithm="aira", workers=6).local_workers == 1
    assert Options(algorithm="spread", permutations=[(1, 2)] * 5).local_workers == 5
    assert Options(transport="zmq", listen="127.0.0.1:0", workers=0).local_workers == 0


def test_permutations_take_names_and_numbers():
    options = Options(algorithm="spread", permutations=[(3, 1, 2), ("b", "3", "a")])
    assert options.permutation_indices(["a", "b", "c"]) == ((2, 0, 1), (1, 2, 0))
    for order in [(0, 1, 2), (1, 1, 2), (1, 2), ("a", "b", "d")]:
        with pytest.raises(moipactor.InputError, match="each objective once"):
            Options(algorithm="spread", permutations=[order]).permutation_indices(["a", "b", "c"])


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, math.inf),
        ({"cpu.max": "max 100000"}, math.inf),
        ({"a/cpu.max": "150000 100000", "a/b/cpu.max": "400000 100000"}, 1.5),
        ({"cpu/cpu.cfs_quota_us": "300000", "cpu/cpu.cfs_period_us": "100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, math.inf),
    ],
)
def test_the_tightest_cgroup_quota_counts(tmp_path, files, cores):
    for name, text in (files | {"membership": "0::/a/b\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cpu_quota(str(tmp_path), str(tmp_path / "membership")) == cores


def test_lists_that_are_kept_twice_agree():
    assert list(api._Keywords.__annotations__) == [field.name for field in fields(Options)]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert project["version"] == moipactor.__version__
    assert all(getattr(moipactor, name) for name in moipactor.__all__)
    assert set(SOLVERS) == {"auto", "kernel", *BACKENDS}
