import os
from importlib.util import find_spec

import pytest

# As the command does. OpenBLAS's idle threads spin, and would take the cores from the other workers.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# torch is not made for every system. Where it is, CI must not skip these.
collect_ignore = [] if find_spec("torch") or os.environ.get("CI") else ["backends", "test_bench.py"]


def pytest_addoption(parser):
    parser.addoption("--kernel", help="the kernel variant to run in place of the fastest, such as portable")


def pytest_configure(config):
    """Each variant rounds a fit differently, as another processor would."""
    if variant := config.getoption("--kernel"):
        from gamutcli.native.extension import kernel

        if variant not in (present := kernel.variants()):
            raise pytest.UsageError(f"this processor runs only {', '.join(present)}")
        kernel.variants = lambda: present[present.index(variant) :]


def pytest_collection_modifyitems(config, items):
    if config.getoption("--kernel"):
        for item in items:
            if item.get_closest_marker("same_kernel"):
                item.add_marker(pytest.mark.skip("a child process takes the fastest kernel, whatever --kernel says"))
