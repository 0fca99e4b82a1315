"""The options of a run, named as the flags are.

An `Options` that exists is consistent: whatever can be refused without the model is refused
here. The command line imports this module, so it imports nothing heavy.
"""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Self

from moipactor import algorithms
from moipactor.errors import InputError

SOLVERS = ("auto", "kernel", "scip", "highs", "gurobi", "cplex")
TRANSPORTS = ("inproc", "zmq", "dask")
MOST_WORKERS = 4096

_TRANSPORT_OF = {"nodes": "zmq", "listen": "zmq", "key_file": "zmq", "scheduler": "dask"}

FilePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Options:
    """How to search. `workers` is None unless the user gave it; see `local_workers`."""

    algorithm: str = "zones"
    workers: int | None = None
    solver: str = "auto"
    solver_threads: int = 1
    permutations: Sequence[Sequence[int | str]] = ()
    transport: str = "inproc"
    nodes: FilePath | None = None
    listen: str | None = None
    key_file: FilePath | None = None
    scheduler: Any = None
    time_limit: float | None = None
    checkpoint: FilePath | None = None
    bound: Sequence[str] = ()
    resolution: Mapping[str, float | str] | None = None
    gap: float | str | None = None
    points: int | None = None

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Self:
        """Build options from keyword arguments, among which None means the default."""
        known = [field.name for field in fields(cls)]
        for name in keywords:
            if name not in known:
                raise InputError(f"unknown option {name!r}; the options are {', '.join(known)}")
        return cls(**{name: value for name, value in keywords.items() if value is not None})

    def __post_init__(self) -> None:
        if isinstance(self.bound, str):
            object.__setattr__(self, "bound", (self.bound,))
        self._check_each()
        self._check_together()

    @property
    def gap_share(self) -> float | None:
        """The gap as a number, which is NaN if it cannot be read."""
        if self.gap is None or isinstance(self.gap, bool):
            return None if self.gap is None else math.nan
        text = self.gap.strip() if isinstance(self.gap, str) else None
        try:
            return float(text[:-1]) / 100 if text and text[-1] == "%" else float(self.gap)
        except (TypeError, ValueError):
            return math.nan

    @property
    def local_workers(self) -> int:
        """How many worker processes to start where nothing else, such as a host file, says."""
        if self.algorithm == "aira" and self.workers != 0:
            return 1
        if self.workers is not None:
            return int(self.workers)
        return len(self.permutations) or max(1, usable_cores() // int(self.solver_threads))

    def permutation_indices(self, names: Sequence[str]) -> tuple[tuple[int, ...], ...]:
        """Return the permutations, given by names or by numbers from 1, as indices from 0."""
        index = {str(k + 1): k for k in range(len(names))} | {n: k for k, n in enumerate(names)}
        found = []
        for given in self.permutations:
            order = tuple(index.get(x, -1) if isinstance(x, str) else int(x) - 1 for x in given)
            if sorted(order) != list(range(len(names))):
                raise InputError(
                    f"the permutation {','.join(map(str, given))} must list each objective once, "
                    f"by name ({', '.join(names)}) or by number (1 to {len(names)})"
                )
            found.append(order)
        return tuple(found)

    def _check_each(self) -> None:
        for name, choices in (
            ("algorithm", algorithms.NAMES),
            ("solver", SOLVERS),
            ("transport", TRANSPORTS),
        ):
            self._require(name, getattr(self, name) in choices, f"one of {', '.join(choices)}")
        for name, least in (("workers", 0 if self.listen else 1), ("solver_threads", 1)):
            count = getattr(self, name)
            fits = count is None or (_is_whole(count) and least <= count <= MOST_WORKERS)
            self._require(name, fits, f"a whole number from {least} to {MOST_WORKERS}")
        limit: Any = self.time_limit
        fits = limit is None or (isinstance(limit, Real) and float(limit) > 0)
        self._require("time_limit", fits, "a positive number of seconds")
        fits = self.gap is None or 0 <= (self.gap_share or 0) < 1
        self._require("gap", fits, "a share from 0 to below 1, such as 0.01 or '1%'")
        fits = self.points is None or (_is_whole(self.points) and self.points > 0)
        self._require("points", fits, "a positive whole number")
        for name in ("nodes", "key_file", "checkpoint"):
            path = getattr(self, name)
            fits = path is None or (isinstance(path, str | os.PathLike) and path != "")
            self._require(name, fits, "the path of a file")
        self._require("listen", isinstance(self.listen, str | None), "an address")
        fits = _is_list(self.bound) and all(isinstance(text, str) for text in self.bound)
        self._require("bound", fits, "a list of texts such as 'cost<=500'")
        fits = isinstance(self.resolution, Mapping | None)
        self._require("resolution", fits, "a mapping such as {'cost': 100}")
        fits = _is_list(self.permutations) and all(
            _is_list(order) and all(isinstance(x, str) or _is_whole(x) for x in order)
            for order in self.permutations
        )
        self._require("permutations", fits, "a list of orders such as [(1, 2, 3), (2, 3, 1)]")

    def _require(self, name: str, holds: bool, wanted: str) -> None:
        if not holds:
            raise InputError(f"{_flag(name)} must be {wanted}, not {getattr(self, name)!r}")

    def _check_together(self) -> None:
        for name, transport in _TRANSPORT_OF.items():
            if getattr(self, name) is not None and self.transport != transport:
                raise InputError(f"{_flag(name)} needs --transport {transport}")
        if self.resolution and self.algorithm != "zones":
            raise InputError(f"--resolution needs --algorithm zones, not {self.algorithm}")
        if self.permutations and self.algorithm not in algorithms.PERMUTING:
            raise InputError(
                f"--permutations is for aira, spread and cluster, not --algorithm {self.algorithm}"
            )
        if self.algorithm == "aira" and len(self.permutations) > 1:
            raise InputError("aira follows one permutation; for several, use spread or cluster")
        if self.solver_threads > 1 and self.solver == "kernel":
            raise InputError("--solver-threads needs a general solver: the kernel has one thread")


def in_python(text: str) -> str:
    """Return a message with its flags spelled as keywords: `--solver scip` as `solver='scip'`."""
    flags = "|".join(_flag(field.name) for field in fields(Options))
    choices = "|".join((*algorithms.NAMES, *SOLVERS, *TRANSPORTS))

    def respell(found: re.Match[str]) -> str:
        name = found[1][2:].replace("-", "_")
        return f"{name}={found[2]!r}" if found[2] else f"{name}={found[3]}" if found[3] else name

    return re.sub(rf"({flags})(?![\w-])(?: ({choices})\b| (\d+)(?![.%]?\w|%))?", respell, text)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _is_list(value: object) -> bool:
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def usable_cores() -> int:
    """Count the cores that this process may use, given its affinity and its cgroup's quota."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    return max(1, math.ceil(min(cores, cpu_quota())))


def cpu_quota(root: str = "/sys/fs/cgroup", membership: str = "/proc/self/cgroup") -> float:
    """Return the tightest quota, in cores, of this process's cgroup and those above it."""
    limits = [_words(f"{root}/cpu/cpu.cfs_quota_us") + _words(f"{root}/cpu/cpu.cfs_period_us")]
    group = next((word[3:] for word in _words(membership) if word.startswith("0::")), "")
    steps = group.split("/")
    for depth in range(1, len(steps) + 1):
        limits.append(_words(f"{root}{'/'.join(steps[:depth])}/cpu.max"))
    quotas = [int(w[0]) / int(w[1]) for w in limits if len(w) == 2 and w[0].isdigit()]
    return min(quotas, default=math.inf)


def _words(path: str) -> list[str]:
    try:
        with open(path, errors="replace") as file:
            return file.read().split()
    except OSError:
        return []
