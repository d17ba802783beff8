import pytest

from gamutcli.batch.job import Job
from gamutcli.batch.resources import available_memory, default_jobs, share_threads

GB, MP = 10**9, 10**6


@pytest.mark.parametrize(
    ("job", "sizes", "memory", "jobs"),
    [
        (Job("reduce", {}), [24 * MP] * 100, 64 * GB, 8),
        (Job("reduce", {}), [24 * MP] * 3, None, 3),
        (Job("reduce", {}), [24 * MP] * 100, 2 * GB, 3),
        (Job("expand", {}), [24 * MP] * 100, 2 * GB, 8),
        (Job("reduce", {}), [MP] * 100 + [400 * MP], 2 * GB, 1),
        (Job("reduce", {}, threads=4), [MP] * 100, 64 * GB, 2),
        (Job("reduce", {"device": "cuda"}), [MP] * 100, 64 * GB, 1),
    ],
)
def test_jobs_follow_cores_and_memory(job, sizes, memory, jobs):
    assert default_jobs(job, sizes, 8, memory) == jobs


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


def test_available_memory_is_plausible():
    import psutil

    assert 50_000_000 < available_memory() <= psutil.virtual_memory().total
