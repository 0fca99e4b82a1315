import pytest

from moipactor.solvers.kernel.jit.library import compile_all


@pytest.fixture(scope="session", autouse=True)
def compiled_kernel():
    """Compile once, first, so that no test's patience is spent on it."""
    compile_all()
