"""The options for many photos, which only the command line has."""

from dataclasses import dataclass
from pathlib import Path

from gamutcli.errors import UsageError
from gamutcli.operations.declaring import check_values, option

NOT_IN_NAMES = '/\\:*?"<>|'  # on one system or another


@dataclass(frozen=True, kw_only=True)
class FolderOptions:
    out_dir: Path | None = option(
        None, "Folders", "Convert many photos into this folder, keeping their subfolders.", metavar="DIR"
    )
    recursive: bool = option(False, "Folders", "Look in subfolders too.", short="-r")
    update: bool = option(False, "Folders", "Also redo outputs that are empty or older than their photo.")
    suffix: str = option("", "Folders", "Add this to each output's name, as in --suffix=-web.", metavar="TEXT")
    exclude: list[str] | None = option(
        None,
        "Folders",
        "Pass over files and folders whose names match, as in --exclude '*.jpg'. It may be repeated.",
        metavar="PATTERN",
    )
    jobs: int | None = option(
        None,
        "Machine",
        "With --out-dir, how many photos to convert at a time. By default one for each core, if memory allows.",
        short="-j",
        least=1,
    )
    scheduler: str | None = option(
        None, "Machine", "With --out-dir, convert on a dask cluster that sees the same files.", metavar="ADDRESS"
    )

    def __post_init__(self) -> None:
        check_values(self)
        if set(self.suffix) & set(NOT_IN_NAMES):
            raise UsageError(f"--suffix {self.suffix} cannot be part of a file's name; leave out any of {NOT_IN_NAMES}")
