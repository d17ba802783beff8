"""A real dask cluster, on loopback."""

import socket
import sys
from contextlib import closing
from pathlib import Path

import pytest

from gamutcli.batch import cluster
from gamutcli.batch.job import Job, Task
from gamutcli.batch.pool import outcomes
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import PROPHOTO
from gamutcli.errors import GamutError, UsageError
from tests.batch.faults import Fatal
from tests.cli.running import QUICK, export, files_in, gamut, gamut_process, master


@pytest.fixture(scope="module")
def address():
    import dask
    import distributed

    # dask gives up on a photo at its second death, so that both its retry and ours are tested.
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as local,
    ):
        yield local.scheduler_address


def test_workers_in_another_folder_find_relative_paths(address):
    master("in/a.tif"), Path("in/bad.tif").touch(), Path("wide.icc").write_bytes(icc_bytes(PROPHOTO))
    options = ("--input-profile", "wide.icc", "--json", *QUICK)
    ran = gamut_process("reduce", "in", "--out-dir", "out", "--scheduler", address, *options)
    assert ran.code == 1 and ran.err.count("\n") == 1
    assert {record["input"]: record["outcome"] for record in ran.records} == {
        "in/a.tif": "done",
        "in/bad.tif": "failed",
    }
    gamut("reduce", "in/a.tif", "alone.jpg", *options)
    assert Path("alone.jpg").read_bytes() == Path("out/a.jpg").read_bytes()


def test_no_photo_is_lost_when_workers_are_killed(address):
    names = ["a", "after-2", "b", "c", "d"]
    tasks = [Task(export(f"{name}.jpg"), Path(f"out/{name}.tif")) for name in names]
    with closing(cluster.ClusterPool(Fatal("expand", {}), address, jobs=3)) as pool:
        ended = [(task.source.stem, outcome.error) for task, outcome in outcomes(pool, tasks)]
    assert Path("after-2.jpg.deaths").read_text() == "xx"
    assert sorted(ended) == [(name, None) for name in names]
    assert files_in("out") == [f"{name}.tif" for name in names]


def test_an_absent_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf, pytest.raises(GamutError, match="no scheduler answers"):
        deaf.bind(("127.0.0.1", 0))
        cluster.ClusterPool(Job("expand", {}), f"tcp://127.0.0.1:{deaf.getsockname()[1]}", None)


@pytest.mark.parametrize("wrong", ["no-such-scheme://127.0.0.1:1", "tcp://127.0.0.1", "tcp://127.0.0.1:port"])
def test_a_malformed_address_is_wrong_usage(wrong):
    with pytest.raises(UsageError, match="tcp://HOST:8786"):
        cluster.ClusterPool(Job("expand", {}), wrong, None)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(GamutError, match=r"gamutcli\[cluster\]"):
        cluster.ClusterPool(Job("expand", {}), "unused", None)
