import signal

import pytest

from moipactor.solvers.kernel.jit.library import compile_all


@pytest.fixture(scope="session", autouse=True)
def compiled_kernel():
    """Compile once, first, so that no test's patience is spent on it."""
    compile_all()


@pytest.fixture(scope="session", autouse=True)
def ctrl_c():
    """A shell has its background jobs ignore Ctrl-C, and some tests press it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
