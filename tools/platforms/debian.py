"""Debian's packages for another processor or release, unpacked in a folder. The system's own are left alone."""

import platform
from pathlib import Path
from tempfile import TemporaryDirectory

from tools.running import run

KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"


def unpack(packages: list[str], architecture: str, release: str, root: Path) -> None:
    """Download the packages and all that they depend on, and extract them into `root`."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        for part in ("lists/partial", "archives/partial", "empty"):
            (folder / part).mkdir(parents=True)
        (folder / "status").touch()
        (folder / "sources.list").write_text(f"deb [signed-by={KEYRING}] {_mirror()} {release} main\n")
        settings = {
            "APT::Architecture": architecture,
            "APT::Architectures": architecture,
            "APT::Sandbox::User": "root",  # apt's own user cannot enter the folder.
            "Acquire::Retries": 3,
            "Dir::Cache": folder,
            "Dir::Etc::SourceList": folder / "sources.list",
            "Dir::Etc::SourceParts": folder / "empty",
            "Dir::Etc::PreferencesParts": folder / "empty",
            "Dir::State": folder,
            "Dir::State::Status": folder / "status",
        }
        apt = ["apt-get", "--quiet", *(f"--option={key}={value}" for key, value in settings.items())]
        run(*apt, "update", "--error-on=any")
        run(*apt, "install", "--yes", "--download-only", "--no-install-recommends", *packages)
        for package in sorted(folder.glob("archives/*.deb")):
            run("dpkg-deb", "--extract", package, root)


def _mirror() -> str:
    """Return the URL of the Debian mirror that apt is set up to use."""
    release = platform.freedesktop_os_release().get("VERSION_CODENAME")
    found = run("apt-get", "indextargets", "--no-release-info", "--format=$(REPO_URI)", f"Release: {release}").split()
    if not found:
        raise SystemExit("this machine's apt has no source for Debian")
    return found[0]
