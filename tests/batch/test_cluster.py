"""Batches on a real dask cluster, on the loopback interface."""

import re
import socket
import sys
from contextlib import closing
from pathlib import Path

import pytest

from gamutcli.batch import cluster
from gamutcli.batch.job import outcomes
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import PROPHOTO
from gamutcli.errors import GamutError, UsageError
from gamutcli.extras import install_command
from gamutcli.operations.options import ExpandOptions
from tests.batch.faults import Fatal
from tests.cli.running import QUICK, export, files_in, gamut, gamut_process, master, wait_until

distributed = pytest.importorskip("distributed")

LOOPBACK = {
    "host": "127.0.0.1",
    "protocol": "tcp://",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
}


def executor_at(address, at_once=None, on_waiting=lambda: None):
    return cluster.ClusterExecutor(ExpandOptions(), address, at_once, on_waiting)


@pytest.fixture(scope="module")
def address():
    import dask

    # Dask gives up on a photo at its second death, so that both its retry and gamut's are tested.
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1, "distributed.comm.timeouts.connect": "5s"}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as local,
    ):
        yield local.scheduler_address


@pytest.mark.same_kernel
def test_workers_in_another_folder_find_relative_paths(address):
    master("in/a.tif"), Path("in/bad.tif").touch(), Path("wide.icc").write_bytes(icc_bytes(PROPHOTO))
    options = ("--input-profile", "wide.icc", "--json", *QUICK)
    ran = gamut_process("reduce", "in", "--out-dir", "out", "--scheduler", address, *options)
    assert ran.code == 1 and ran.err.count("\n") == 1
    assert {Path(record["input"]).as_posix(): record["outcome"] for record in ran.records} == {
        "in/a.tif": "done",
        "in/bad.tif": "failed",
    }
    gamut("reduce", "in/a.tif", "alone.jpg", *options)
    assert Path("alone.jpg").read_bytes() == Path("out/a.jpg").read_bytes()


def test_no_photo_is_lost_when_workers_are_killed(address):
    names = ["a", "after-2", "b", "c", "d"]
    jobs = [Fatal(export(f"{name}.jpg"), Path(f"out/{name}.tif")) for name in names]
    with closing(executor_at(address, 3)) as executor:
        ended = [(job.source.stem, outcome.error) for job, outcome in outcomes(executor, jobs)]
    assert Path("after-2.jpg.deaths").read_text() == "xx"
    assert sorted(ended) == [(name, None) for name in names]
    assert files_in("out") == [f"{name}.tif" for name in names]


def test_a_cluster_says_when_it_waits_for_workers_at_the_start_and_later(monkeypatch):
    monkeypatch.setattr(cluster, "WATCH_SECONDS", 0.05)
    jobs, waits = [Fatal(export(f"{name}.jpg").absolute(), Path(f"{name}.tif")) for name in "ab"], []
    with distributed.LocalCluster(n_workers=0, processes=False, **LOOPBACK) as local:

        def add_worker():
            waits.append(files_in())
            local.scale(1)

        with closing(executor_at(local.scheduler_address, 1, add_worker)) as executor:
            ended = executor.run(jobs)
            next(ended)
            local.scale(0)
            wait_until(lambda: not local.scheduler.workers)
            assert next(ended)[1].state == "done"
    assert waits == [["a.jpg", "b.jpg"], ["a.jpg", "a.tif", "b.jpg"]]


def test_an_absent_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf, pytest.raises(GamutError, match="no scheduler answers"):
        deaf.bind(("127.0.0.1", 0))
        executor_at(f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


@pytest.mark.parametrize("wrong", ["no-such-scheme://127.0.0.1:1", "tcp://127.0.0.1", "tcp://127.0.0.1:port"])
def test_a_malformed_address_is_wrong_usage(wrong):
    with pytest.raises(UsageError, match="tcp://HOST:8786"):
        executor_at(wrong)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(GamutError, match=re.escape(install_command("cluster"))):
        executor_at("unused")
