"""The atomic write, its backups, and the checks of an output's path."""

import errno
import os
import stat
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import tifffile

from gamutcli.errors import OutputError
from gamutcli.saving import atomic
from gamutcli.saving.atomic import atomic_output, check_output
from tests.support.file_systems import POSIX_ONLY, WINDOWS_ONLY, link_or_skip, without_inodes


@pytest.fixture(params=["nameless", "hidden", "no hard links"])
def any_file_system(request, monkeypatch):
    """Run the test with nameless temporary files, with hidden .part files, and without hard links."""

    def refuse(*_, **__):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    if request.param != "nameless":
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    if request.param == "no hard links":
        monkeypatch.setattr(os, "link", refuse)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def picture(path, value=1, depth=np.uint16):
    tifffile.imwrite(path, np.full((2, 2, 3), value, depth), photometric="rgb")
    return path.read_bytes()


def overwrite(path, data=b"new"):
    """Replace the file, and return the names of the backups."""
    backups = []
    with atomic_output(path, overwrite=True, backups=backups) as stream:
        stream.write(data)
    return [backup.name for backup in backups]


@pytest.mark.usefixtures("any_file_system")
class TestAtomicOutput:
    def test_it_appears_only_at_the_end_with_ordinary_permissions(self, tmp_path):
        path = tmp_path / ("n" * (100 if os.name == "nt" else 251) + ".tif")
        with atomic_output(path, overwrite=False) as stream:
            stream.write(bytes(atomic.WRITE_BACK_BYTES + 1))
            stream.seek(0)
            stream.write(b"head")
            assert not path.exists()
        assert contents(tmp_path) == {path.name: b"head" + bytes(atomic.WRITE_BACK_BYTES - 3)}
        (tmp_path / "plain").touch()
        assert path.stat().st_mode == (tmp_path / "plain").stat().st_mode

    def test_overwrite(self, tmp_path):
        (tmp_path / "a").write_bytes(b"old")
        with atomic_output(tmp_path / "a", overwrite=True) as stream:
            stream.write(b"new")
        assert contents(tmp_path) == {"a": b"new"}

    def test_a_file_that_appears_meanwhile_is_not_clobbered(self, tmp_path):
        with pytest.raises(OutputError, match="--overwrite"), atomic_output(tmp_path / "a", overwrite=False) as stream:
            stream.write(b"ours")
            (tmp_path / "a").write_bytes(b"theirs")
        assert contents(tmp_path) == {"a": b"theirs"}

    def test_an_interruption_leaves_the_old_file_and_nothing_else(self, tmp_path):
        (tmp_path / "a").write_bytes(b"old")
        with pytest.raises(KeyboardInterrupt), atomic_output(tmp_path / "a", overwrite=True) as stream:
            stream.write(b"new")
            raise KeyboardInterrupt
        assert contents(tmp_path) == {"a": b"old"}

    def test_a_disk_found_full_only_at_the_sync(self, tmp_path, monkeypatch):
        def full(_):
            raise OSError(errno.ENOSPC, "No space left on device")

        monkeypatch.setattr(os, "fsync", full)
        with (
            pytest.raises(OutputError, match="free some space"),
            atomic_output(tmp_path / "a", overwrite=False) as stream,
        ):
            stream.write(b"new")
        assert contents(tmp_path) == {}

    @pytest.mark.parametrize("writes", [1, 2])
    def test_a_failure_that_only_an_early_sync_hears_of(self, tmp_path, monkeypatch, writes):
        failures = [OSError(errno.EIO, "Input/output error")]

        def fail_once(_):
            if threading.current_thread() is not threading.main_thread() and failures:
                raise failures.pop()

        monkeypatch.setattr(os, "fsync", fail_once)
        with pytest.raises(OutputError, match="Input/output"), atomic_output(tmp_path / "a", overwrite=False) as stream:
            for _ in range(writes):
                stream.write(bytes(2 * atomic.WRITE_BACK_BYTES))
                time.sleep(0.05)  # Let the sync end, so that the next write would start another.
        assert contents(tmp_path) == {}


@pytest.mark.usefixtures("any_file_system")
class TestReplacing:
    def test_masters_are_kept_and_never_over_an_earlier_one(self, tmp_path):
        path, expected = tmp_path / "a.tif", {"a.tif": b"new"}
        for value, name in enumerate(["a.tif_original", "a.tif_original_2", "a.tif_original_3"]):
            expected[name] = picture(path, value)
            assert overwrite(path) == [name]
            assert contents(tmp_path) == expected

    def test_a_name_that_is_taken_at_the_last_moment_is_left_alone(self, tmp_path, monkeypatch):
        earlier, master = picture(tmp_path / "a.tif_original", 7), picture(tmp_path / "a.tif")
        monkeypatch.setattr(os.path, "lexists", lambda _: False)
        assert overwrite(tmp_path / "a.tif") == ["a.tif_original_2"]
        assert contents(tmp_path) == {"a.tif": b"new", "a.tif_original": earlier, "a.tif_original_2": master}

    def test_an_8_bit_picture_is_kept_too(self, tmp_path):
        old = picture(tmp_path / "a.tif", depth=np.uint8)
        assert overwrite(tmp_path / "a.tif") == ["a.tif_original"]
        assert contents(tmp_path) == {"a.tif": b"new", "a.tif_original": old}

    @POSIX_ONLY
    def test_the_folder_is_synced_between_the_two_renames(self, tmp_path, monkeypatch):
        def fsync(descriptor):
            if stat.S_ISDIR(os.fstat(descriptor).st_mode):
                synced.append([path.name for path in tmp_path.glob("a.tif*")])

        synced = []
        picture(tmp_path / "a.tif"), monkeypatch.setattr(os, "fsync", fsync)
        overwrite(tmp_path / "a.tif")
        assert synced == [["a.tif_original"]]

    @pytest.mark.skipif(sys.platform != "linux", reason="only there can Python set them")
    def test_extended_attributes_are_handed_on(self, tmp_path):
        (path := tmp_path / "a").write_bytes(b"old")
        try:
            os.setxattr(path, "user.xdg.tags", b"sold"), os.setxattr(path, "user.shatag.sha256", b"of the old")
        except OSError:
            pytest.skip("the file system has none")
        path.chmod(0o444), overwrite(path)
        names = [name for name in os.listxattr(path) if name.startswith("user.")]
        assert {name: os.getxattr(path, name) for name in names} == {"user.xdg.tags": b"sold"}

    def test_the_master_is_whole_at_every_step_and_is_put_back_on_failure(self, tmp_path, monkeypatch):
        master, steps = picture(tmp_path / "a.tif"), []

        def watched(real):
            def step(*arguments, **options):
                if real is replace and str(arguments[0]).endswith(".part"):
                    raise OSError(errno.EIO, "Input/output error")
                real(*arguments, **options)
                steps.append(master in map(Path.read_bytes, tmp_path.glob("a.tif*")))

            return step

        replace = os.replace
        for name in ("link", "rename", "replace", "unlink"):
            monkeypatch.setattr(os, name, watched(getattr(os, name)))
        with pytest.raises(OutputError, match="Input/output error"):
            overwrite(tmp_path / "a.tif")
        assert len(steps) >= 2 and all(steps)
        assert contents(tmp_path) == {"a.tif": master}

    @POSIX_ONLY
    def test_a_master_that_cannot_be_kept_is_not_replaced(self, tmp_path):
        path = tmp_path / ("n" * 251 + ".tif")
        master = picture(path)
        with pytest.raises(OutputError, match="shorter name"):
            overwrite(path)
        assert contents(tmp_path) == {path.name: master}

    @POSIX_ONLY
    @pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
    def test_permissions_are_kept(self, mode, tmp_path):
        path = tmp_path / "a.tif"
        picture(path), path.chmod(mode)
        if os.getuid() == 0:
            os.chown(path, 1234, 5678)
        before = path.stat()
        with atomic_output(path, overwrite=True) as stream:
            assert stat.S_IMODE(os.fstat(stream.fileno()).st_mode) == mode
        for after in (path.stat(), (tmp_path / "a.tif_original").stat()):
            assert (after.st_mode, after.st_uid, after.st_gid) == (before.st_mode, before.st_uid, before.st_gid)


@POSIX_ONLY
@pytest.mark.parametrize("is_supported", [True, False])
def test_a_mac_is_asked_to_empty_the_drives_cache(is_supported, tmp_path, monkeypatch):
    import fcntl

    def full_sync(descriptor, command):
        asked.append((os.fstat(descriptor).st_size, command))
        if not is_supported:
            raise OSError(errno.ENOTSUP, "Operation not supported")

    asked = []
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False), monkeypatch.setattr(fcntl, "fcntl", full_sync)
    overwrite(tmp_path / "a")
    assert asked == [(3, 51)] and contents(tmp_path) == {"a": b"new"}


@WINDOWS_ONLY
@pytest.mark.parametrize("depth", [np.uint8, np.uint16])
def test_an_output_that_is_held_open_is_left_as_it_is(depth, tmp_path, monkeypatch):
    monkeypatch.setattr(atomic, "BUSY_PAUSES", (0,))
    old = picture(tmp_path / "a.tif", depth=depth)
    with (tmp_path / "a.tif").open("rb"), pytest.raises(OutputError, match="another program has it open"):
        overwrite(tmp_path / "a.tif")
    assert contents(tmp_path) == {"a.tif": old}


@WINDOWS_ONLY
def test_a_read_only_output_is_refused_before_the_work(tmp_path):
    (tmp_path / "a").touch(0o444)
    with pytest.raises(OutputError, match="read-only"):
        check_output(tmp_path / "a", overwrite=True, inputs=[])


@pytest.mark.parametrize("refusals", [2, 3])
def test_a_file_that_is_held_open_for_a_moment_is_waited_for(refusals, tmp_path, monkeypatch):
    def replace(source, target, real=os.replace):
        if next(refusing, False):
            error = PermissionError(errno.EACCES, "Access is denied", source, None, target)
            error.winerror = 5
            raise error
        real(source, target)

    refusing = iter([True] * refusals)
    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr(atomic, "BUSY_PAUSES", (0, 0))
    if refusals == 2:
        overwrite(tmp_path / "a")
        assert contents(tmp_path) == {"a": b"new"}
    else:
        with pytest.raises(OutputError, match="close it"):
            overwrite(tmp_path / "a")


WRITER = """
import os, pathlib, sys
from gamutcli.errors import OutputError
from gamutcli.saving.atomic import atomic_output
if sys.argv[2] == "full":
    import resource
    resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))
if sys.argv[2] == "die with a part":
    vars(os).pop("O_TMPFILE", None)
try:
    with atomic_output(pathlib.Path(sys.argv[1]), overwrite=True) as stream:
        for _ in range(100):
            stream.write(bytes(1000))
        if sys.argv[2].startswith("die"):
            os._exit(9)
except OutputError:
    sys.exit(7)
"""


@pytest.mark.parametrize(
    ("fault", "status"), [("die", 9), ("die with a part", 9), pytest.param("full", 7, marks=POSIX_ONLY)]
)
def test_real_faults_in_mid_write_leave_nothing_that_the_next_run_does_not_clear(fault, status, tmp_path):
    (tmp_path / "a").write_bytes(b"old")
    done = subprocess.run([sys.executable, "-c", WRITER, tmp_path / "a", fault], capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (status, b"")
    left = contents(tmp_path)
    assert left.pop("a") == b"old"
    if (nameless := atomic._open_nameless(tmp_path)) is not None:
        os.close(nameless)
        assert len(left) == (fault == "die with a part")
    assert all(name.startswith(".") for name in left)
    overwrite(tmp_path / "b")
    assert contents(tmp_path) == {"a": b"old", "b": b"new"}


def test_a_part_that_may_still_be_written_is_not_cleared(tmp_path):
    elsewhere = ".gamut-00000000-999999999-{}.part"
    fresh = [atomic.new_part_path(tmp_path), tmp_path / elsewhere.format("a" * 16)]
    old = [tmp_path / elsewhere.format("b" * 16), tmp_path / f".gamut-{'c' * 16}.part", tmp_path / ".gamut-mine.part"]
    for path in fresh + old:
        path.touch()
    for path in old:
        os.utime(path, (time.time() - 2 * atomic.ABANDONED_SECONDS,) * 2)
    atomic.clear_abandoned_parts(tmp_path)
    assert set(tmp_path.iterdir()) == {*fresh, old[2]}


def test_check_output(tmp_path, monkeypatch):
    master = tmp_path / "master.tif"
    master.touch()
    (tmp_path / "hard").hardlink_to(master)
    (tmp_path / "folder").mkdir()
    causes = dict.fromkeys(["master.tif", "hard", "folder/../master.tif"], "also an input")
    causes |= {"folder": "is a folder", "gone/a": "does not exist"}
    if os.name == "posix":
        os.mkfifo(tmp_path / "pipe")
        causes |= {"pipe": "regular", "n" * 300: "shorter name"}
    for name, cause in causes.items():
        with pytest.raises(OutputError, match=cause):
            check_output(tmp_path / name, overwrite=True, inputs=[tmp_path / "gone", master])
    check_output(master, overwrite=True, inputs=[])
    with pytest.raises(OutputError, match="--overwrite"):
        check_output(master, overwrite=False, inputs=[])
    monkeypatch.setattr(os, "access", lambda *_: False)  # Permissions would not stop root.
    with pytest.raises(OutputError, match="not writable"):
        check_output(tmp_path / "new", overwrite=False, inputs=[])


def test_check_output_through_symbolic_links(tmp_path):
    master = tmp_path / "master.tif"
    master.touch()
    link_or_skip(tmp_path / "soft", master), link_or_skip(tmp_path / "dangling", tmp_path / "gone")
    with pytest.raises(OutputError, match="also an input"):
        check_output(tmp_path / "soft", overwrite=True, inputs=[master])
    check_output(tmp_path / "dangling", overwrite=True, inputs=[])
    with pytest.raises(OutputError, match="--overwrite"):
        check_output(tmp_path / "dangling", overwrite=False, inputs=[])


def test_files_are_told_apart_where_all_have_one_number(tmp_path, monkeypatch):
    without_inodes(monkeypatch)
    (tmp_path / "a.tif").touch(), (tmp_path / "a.jpg").touch(), (tmp_path / "folder").mkdir()
    check_output(tmp_path / "a.jpg", overwrite=True, inputs=[tmp_path / "a.tif"])
    with pytest.raises(OutputError, match="also an input"):
        check_output(tmp_path / "folder/../a.tif", overwrite=True, inputs=[tmp_path / "a.tif"])
