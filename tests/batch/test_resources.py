"""How a local batch shares out the cores and the memory."""

import psutil
import pytest

from gamutcli.batch.local import available_memory, jobs_at_once, share_threads
from gamutcli.fitting.backends import select
from gamutcli.operations.options import ExpandOptions, ReduceOptions

GB, MP = 10**9, 10**6


@pytest.mark.parametrize(
    ("options", "sizes", "memory", "jobs"),
    [
        (ReduceOptions(device="cpu"), [24 * MP] * 100, 64 * GB, 8),
        (ReduceOptions(device="cpu"), [24 * MP] * 3, 64 * GB, 3),
        (ReduceOptions(device="cpu"), [24 * MP] * 100, 2 * GB, 3),
        (ExpandOptions(), [24 * MP] * 100, 2 * GB, 8),
        (ReduceOptions(device="cpu"), [MP] * 100 + [400 * MP], 2 * GB, 1),
        (ReduceOptions(device="cpu", threads=4), [MP] * 100, 64 * GB, 2),
        (ReduceOptions(device="cuda"), [MP] * 100, 64 * GB, 1),
    ],
)
def test_jobs_follow_cores_and_memory(options, sizes, memory, jobs):
    assert jobs_at_once(options, sizes, 8, memory) == jobs


@pytest.mark.parametrize(("gpu", "jobs"), [("cuda", 1), (None, 8)])
def test_auto_follows_the_device_that_it_picks(gpu, jobs, monkeypatch):
    monkeypatch.setattr(select, "find_gpu", lambda: gpu)
    assert jobs_at_once(ReduceOptions(preset="paper"), [MP] * 100, 8, 64 * GB) == jobs
    assert jobs_at_once(ReduceOptions(), [MP] * 100, 8, 64 * GB) == 8
    assert jobs_at_once(ExpandOptions(), [MP] * 100, 8, 64 * GB) == 8


@pytest.mark.parametrize(
    ("efforts", "jobs", "cores", "threads"),
    [
        ([1], 1, 8, [8]),
        ([1] * 4, 2, 8, [4] * 4),
        ([1] * 3, 2, 2, [2, 1, 1]),
        ([1] * 6, 4, 4, [2, 2, 1, 1, 1, 1]),
        ([50, 1, 1, 1], 2, 2, [2, 1, 1, 1]),
        ([1] * 4, 4, 2, [1] * 4),
    ],
)
def test_threads_fill_the_cores(efforts, jobs, cores, threads):
    assert share_threads(efforts, jobs, cores) == threads


def test_available_memory_is_known_on_every_system():
    assert 50_000_000 < available_memory() <= psutil.virtual_memory().total
