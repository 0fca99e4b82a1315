"""Rehearse a run on three hosts, and on hosts that fail, on one Linux machine.

    sudo .venv/bin/python deploy/three_hosts.py MODEL [--only NAME,...] [-- FLAGS FOR `run`]

Each host is a network namespace with a real sshd, and the coordinator has a fourth. It needs root,
iproute2 and openssh-server. The namespaces have no route out. The machine's own network, users
and ssh settings are not touched, and everything is removed at the end.

A fault strikes once its victim has sent results. A scenario passes only if the front is right, no
process is left, and the coordinator's log shows the fault: so choose a model that takes a second
or more. The actors of `spread` and `cluster` overlap, so they may finish before a silent node is
given up; that too counts as a failure to show the fault.
"""

import argparse
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from fractions import Fraction
from pathlib import Path

NODES = ("node1", "node2", "node3")
ADDRESS = {name: f"10.77.0.{n}" for n, name in enumerate(("head", *NODES, "absent"), 1)}
CROWD = 32
BUSY_BYTES = 20_000
"""A host that has sent this much has got past logging in and joining, and is sending results."""

Front = list[tuple[Fraction, ...]]


class ScenarioError(Exception):
    pass


def call(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def wait_until(holds: Callable[[], object], what: str, seconds: float = 120) -> None:
    deadline = time.monotonic() + seconds
    while not holds():
        if time.monotonic() > deadline:
            raise ScenarioError(f"waited {seconds:g} s for {what}")
        time.sleep(0.005)


def parse_front(lines: list[str]) -> Front:
    return sorted(tuple(map(Fraction, line.replace(",", " ").split())) for line in lines if line)


class Network:
    """The namespaces, joined by a bridge in the coordinator's. `cleanup` takes them down."""

    def __init__(self, folder: Path, cleanup: ExitStack) -> None:
        self.folder = folder
        self.space = {name: f"moipactor-{os.getpid()}-{name}" for name in ("head", *NODES)}
        self._servers: dict[str, subprocess.Popen[bytes]] = {}
        for name, space in self.space.items():
            call("ip", "netns", "add", space)
            cleanup.callback(self._remove, name)
            self.ip(name, "link set lo up")
        self.ip("head", "link add switch type bridge")
        self.ip("head", f"address add {ADDRESS['head']}/24 dev switch")
        self.ip("head", "link set switch up")
        self._write_ssh_files()
        for node in NODES:
            self.ip("head", f"link add {node} type veth peer name eth0 netns {self.space[node]}")
            self.ip("head", f"link set {node} master switch up")
            self.ip(node, f"address add {ADDRESS[node]}/24 dev eth0")
            self.ip(node, "link set eth0 up")
            self._start_sshd(node)

    def ip(self, host: str, command: str) -> None:
        call("ip", "-n", self.space[host], *command.split())

    def inside(self, host: str) -> list[str]:
        return ["ip", "netns", "exec", self.space[host]]

    def processes(self, host: str) -> list[int]:
        """Return what runs on a host, apart from its listening sshd."""
        pids = map(int, call("ip", "netns", "pids", self.space[host]).split())
        return [pid for pid in pids if host == "head" or pid != self._servers[host].pid]

    def send_signal(self, host: str, number: int) -> None:
        for pid in self.processes(host):
            with suppress(ProcessLookupError):
                os.kill(pid, number)

    def plug(self, node: str, connected: bool) -> None:
        """Cut or restore a link at the bridge, so that neither end is told."""
        self.ip("head", f"link set {node} {'master switch' if connected else 'nomaster'}")

    def bytes_sent(self, node: str) -> int:
        counters = Path(f"/proc/{self._servers[node].pid}/net/dev").read_text()
        return int(counters.partition("eth0:")[2].split()[8])

    def _write_ssh_files(self) -> None:
        folder = self.folder
        for key in ("user", "host"):
            call("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key)
        (folder / "known_hosts").write_text("* " + (folder / "host.pub").read_text())
        (folder / "sshd_config").write_text(
            f"HostKey {folder}/host\nAuthorizedKeysFile {folder}/user.pub\nPidFile none\n"
            "StrictModes no\nUsePAM no\nPermitUserRC no\nAuthenticationMethods publickey\n"
        )
        (folder / "ssh_config").write_text(
            "".join(f"Host {name}\n  HostName {ip}\n" for name, ip in ADDRESS.items())
            + f"Host *\n  IdentityFile {folder}/user\n  IdentitiesOnly yes\n"
            f"  UserKnownHostsFile {folder}/known_hosts\n  StrictHostKeyChecking yes\n"
            "  UpdateHostKeys no\n"
        )
        # The system's ssh, with this config in place of the user's.
        (folder / "bin").mkdir()
        wrapper = folder / "bin" / "ssh"
        real = shlex.join([str(shutil.which("ssh")), "-F", f"{folder}/ssh_config"])
        wrapper.write_text(f'#!/bin/sh\nexec {real} "$@"\n')
        wrapper.chmod(0o700)

    def _start_sshd(self, node: str) -> None:
        log = self.folder / f"{node}.log"
        sshd = [str(shutil.which("sshd")), "-D", "-f", f"{self.folder}/sshd_config", "-E", str(log)]
        log.touch()
        self._servers[node] = subprocess.Popen([*self.inside(node), *sshd], start_new_session=True)
        wait_until(lambda: "listening" in log.read_text(), f"the sshd of {node}", 10)

    def _remove(self, host: str) -> None:
        if host in self._servers:
            self._servers[host].kill()
            self._servers[host].wait()
        while pids := call("ip", "netns", "pids", self.space[host]).split():
            for pid in pids:
                with suppress(ProcessLookupError):
                    os.kill(int(pid), signal.SIGKILL)
        call("ip", "netns", "delete", self.space[host])


class Run:
    """The command that an operator would type, running on the coordinator's host."""

    def __init__(self, network: Network, arguments: list[str], more_hosts: str) -> None:
        self.network = network
        folder = network.folder
        hosts = folder / "hosts.txt"
        hosts.write_text("".join(f"{node} slots=1\n" for node in NODES) + more_hosts)
        self._sent = {node: network.bytes_sent(node) for node in NODES}
        self.output, self.log = folder / "front.csv", folder / "run.log"
        command = [sys.executable, "-m", "moipactor", "run", *arguments]
        debug = {"MOIPACTOR_DEBUG": "1"} if more_hosts else {}  # the log then names who joins
        with self.output.open("w") as output, self.log.open("w") as log:
            self.process = subprocess.Popen(
                [*network.inside("head"), *command, "--transport", "zmq", "--nodes", hosts],
                stdout=output,
                stderr=log,
                env=os.environ | {"PATH": f"{folder}/bin:{os.environ['PATH']}"} | debug,
            )

    def front(self) -> Front:
        return parse_front(self.output.read_text().splitlines()[1:])

    def wait_until_busy(self, node: str) -> None:
        self._wait(
            lambda: self.network.bytes_sent(node) > self._sent[node] + BUSY_BYTES,
            f"results from {node}",
        )

    def wait_until_joined(self, node: str, lines: int) -> None:
        joined = re.compile(rf"node {node}#\d+ joined")
        self._wait(lambda: len(joined.findall(self.log.read_text())) >= lines, f"{lines} joins")

    def expect(self, pattern: str) -> None:
        self._wait(lambda: re.search(pattern, self.log.read_text()), f"/{pattern}/ in the log")

    def expect_loss(self, node: str) -> None:
        self.expect(rf"(lost|dropped) node {node}#.*redoing [1-9]")

    def _wait(self, holds: Callable[[], object], what: str) -> None:
        wait_until(lambda: self.process.poll() is not None or holds(), what)
        if not holds():
            raise ScenarioError(f"the run ended without {what}")


def healthy(run: Run) -> None:
    run.wait_until_busy("node1")


def bad_hosts(run: Run) -> None:
    run.expect(r"node absent is left out: .*(No route to host|timed out)")
    run.expect(r"node node1 port 2222 is left out: .*Connection refused")
    run.expect(r"node nobody@node2 is left out: .*Permission denied")
    run.expect(r"node node3 is left out: moipactor is not installed")


def crowded_server(run: Run) -> None:
    """More lines name one host than its sshd lets log in at once."""
    run.wait_until_joined("node1", CROWD)


def node_killed(run: Run) -> None:
    run.wait_until_busy("node1")
    run.network.send_signal("node1", signal.SIGKILL)
    run.expect_loss("node1")


def node_frozen(run: Run) -> None:
    """The node stays frozen until the run is over."""
    run.wait_until_busy("node2")
    run.network.send_signal("node2", signal.SIGSTOP)
    run.expect_loss("node2")
    run.process.wait()
    run.network.send_signal("node2", signal.SIGCONT)


def link_cut_briefly(run: Run) -> None:
    """The node is not given up, and the run waits for the work that it holds."""
    run.wait_until_busy("node3")
    run.network.plug("node3", False)
    time.sleep(5)
    if run.process.poll() is not None:
        raise ScenarioError("the run ended while the link was cut, so the node held no work")
    run.network.plug("node3", True)


def link_cut(run: Run) -> None:
    run.wait_until_busy("node3")
    run.network.plug("node3", False)
    run.expect_loss("node3")
    run.network.plug("node3", True)


def all_links_cut(run: Run) -> None:
    """Every node is given up, so the run can end only through nodes that join anew."""
    run.wait_until_busy("node1")
    for node in NODES:
        run.network.plug(node, False)
    run.expect_loss("node1")
    for node in NODES:
        run.expect(rf"dropped node {node}#")
    for node in NODES:
        run.network.plug(node, True)
    run.expect(r"node node\d is back")


def coordinator_killed(run: Run) -> None:
    run.wait_until_busy("node1")
    run.process.kill()


SCENARIOS = {
    scenario.__name__.replace("_", "-"): scenario
    for scenario in (
        healthy,
        bad_hosts,
        crowded_server,
        node_killed,
        node_frozen,
        link_cut_briefly,
        link_cut,
        all_links_cut,
        coordinator_killed,
    )
}


@contextmanager
def fresh_network() -> Iterator[Network]:
    with tempfile.TemporaryDirectory(prefix="moipactor-") as folder, ExitStack() as cleanup:
        yield Network(Path(folder), cleanup)


def rehearse(scenario: Callable[[Run], None], network: Network, run: Run, front: Front) -> None:
    try:
        scenario(run)
    except ScenarioError as error:
        if run.process.poll() == 0:
            verdict = "right" if run.front() == front else "wrong"
            raise ScenarioError(f"{error}; the front is {verdict}") from None
        raise
    status = run.process.wait()
    if status != (-signal.SIGKILL if scenario is coordinator_killed else 0):
        raise ScenarioError(f"the run ended with status {status}")
    if status == 0 and run.front() != front:
        raise ScenarioError("the front is wrong")
    wait_until(lambda: not any(map(network.processes, network.space)), "every process to exit", 60)


def hosts_that_fail(folder: Path) -> str:
    call(sys.executable, "-m", "venv", "--without-pip", folder / "bare")
    return f"absent\nnode1 port=2222\nnobody@node2\nnode3 python={folder}/bare/bin/python\n"


def use_private_mounts(argv: list[str]) -> None:
    """Start again with a /run of our own, where ip and sshd may make their folders."""
    if not os.environ.pop("MOIPACTOR_PRIVATE_MOUNTS", ""):
        script = 'mount -t tmpfs -o mode=755 none /run && mkdir -m 755 /run/sshd && exec "$@"'
        command = ["unshare", "--mount", "sh", "-c", script, "sh", sys.executable, __file__, *argv]
        os.execvpe("unshare", command, os.environ | {"MOIPACTOR_PRIVATE_MOUNTS": "1"})


def main(argv: list[str]) -> int:
    cut = argv.index("--") if "--" in argv else len(argv)
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("model")
    parser.add_argument("--front", type=Path, help="a point a line (default: solve it locally)")
    parser.add_argument("--only", help=f"some of: {', '.join(SCENARIOS)}")
    options, flags = parser.parse_args(argv[:cut]), argv[cut + 1 :]
    names = options.only.split(",") if options.only else list(SCENARIOS)
    if unknown := set(names) - set(SCENARIOS):
        parser.error(f"no such scenario: {', '.join(sorted(unknown))}")
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    if os.geteuid() != 0 or not all(map(shutil.which, ("ip", "ssh", "sshd", "unshare"))):
        parser.error("this needs root, iproute2 and openssh-server")
    use_private_mounts(argv)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))

    # No host is to spend a scenario on compiling, and ssh does not pass this setting on.
    os.environ.pop("MOIPACTOR_CACHE", None)
    try:
        call(sys.executable, "-m", "moipactor", "compile")
        local = call(sys.executable, "-m", "moipactor", "run", options.model, "--quiet")
    except subprocess.CalledProcessError as error:
        return error.returncode
    lines = options.front.read_text().splitlines() if options.front else local.splitlines()[1:]
    front, failed = parse_front(lines), 0
    for name in names:
        with fresh_network() as network:
            scenario, began = SCENARIOS[name], time.monotonic()
            more_hosts = hosts_that_fail(network.folder) if scenario is bad_hosts else ""
            if scenario is crowded_server:
                more_hosts = "node1 slots=1\n" * (CROWD - 1)
            run = Run(network, [options.model, *flags], more_hosts)
            try:
                rehearse(scenario, network, run, front)
                verdict = "ok"
            except ScenarioError as error:
                verdict, failed = f"FAILED: {error}", failed + 1
            print(f"{name}: {verdict} ({time.monotonic() - began:.1f} s)")
            for line in run.log.read_text().splitlines():
                print(f"    {line}", flush=True)
    print(f"{len(names) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
