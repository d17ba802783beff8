import errno
import os
import signal
import subprocess
import sys

import pytest

from gamutcli.errors import OutputError
from gamutcli.files import atomic_output, check_output, output


@pytest.fixture(params=["nameless", "hidden", "no hard links"])
def any_file_system(request, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    if request.param != "nameless":
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    if request.param == "no hard links":
        monkeypatch.setattr(os, "link", refuse)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.usefixtures("any_file_system")
class TestAtomicOutput:
    def test_it_appears_only_at_the_end_with_ordinary_permissions(self, tmp_path):
        path = tmp_path / ("n" * 251 + ".tif")
        with atomic_output(path, overwrite=False) as stream:
            stream.write(bytes(output.WRITE_BACK_BYTES + 1))
            stream.seek(0)
            stream.write(b"head")
            assert not path.exists()
        assert contents(tmp_path) == {path.name: b"head" + bytes(output.WRITE_BACK_BYTES - 3)}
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


WRITER = """
import os, pathlib, resource, signal, sys
from gamutcli.errors import OutputError
from gamutcli.files import atomic_output
if sys.argv[2] == "full":
    resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))
try:
    with atomic_output(pathlib.Path(sys.argv[1]), overwrite=True) as stream:
        for _ in range(100):
            stream.write(bytes(1000))
        if sys.argv[2] == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
except OutputError:
    sys.exit(7)
"""


@pytest.mark.parametrize(("fault", "status"), [("kill", -signal.SIGKILL), ("full", 7)])
def test_real_faults_in_mid_write(fault, status, tmp_path):
    (tmp_path / "a").write_bytes(b"old")
    done = subprocess.run([sys.executable, "-c", WRITER, tmp_path / "a", fault], capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (status, b"")
    left = contents(tmp_path)
    assert left.pop("a") == b"old"
    if (nameless := output._open_nameless(tmp_path)) is not None:
        os.close(nameless)
        assert not left
    assert all(name.startswith(".") for name in left)


def test_check_output(tmp_path, monkeypatch):
    master = tmp_path / "master.tif"
    master.touch()
    (tmp_path / "soft").symlink_to(master)
    (tmp_path / "hard").hardlink_to(master)
    (tmp_path / "dangling").symlink_to(tmp_path / "gone")
    (tmp_path / "folder").mkdir()
    os.mkfifo(tmp_path / "pipe")
    causes = dict.fromkeys(["master.tif", "soft", "hard", "folder/../master.tif"], "also an input")
    causes |= {"folder": "is a folder", "gone/a": "does not exist", "pipe": "regular", "n" * 300: "shorter name"}
    for name, cause in causes.items():
        with pytest.raises(OutputError, match=cause):
            check_output(tmp_path / name, overwrite=True, inputs=[tmp_path / "gone", master])
    for name in ("master.tif", "dangling"):
        check_output(tmp_path / name, overwrite=True, inputs=[])
        with pytest.raises(OutputError, match="--overwrite"):
            check_output(tmp_path / name, overwrite=False, inputs=[])
    monkeypatch.setattr(os, "access", lambda *_: False)  # permissions would not stop root
    with pytest.raises(OutputError, match="not writable"):
        check_output(tmp_path / "new", overwrite=False, inputs=[])
