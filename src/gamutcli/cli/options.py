"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

DEFAULT_MAX_PIXELS = "500MP"

# readable=False turns typer's own check off: an unreadable photo is that photo's failure, not wrong usage.
Paths = Annotated[list[Path], Argument(metavar="IN OUT | IN... --out-dir DIR", readable=False, hidden=True)]
OutDir = Annotated[
    Path | None,
    Option("--out-dir", metavar="DIR", readable=False, help="Convert many photos into this folder, mirroring theirs."),
]
Recursive = Annotated[bool, Option("--recursive", "-r", help="Look in subfolders too.")]
Jobs = Annotated[
    int | None,
    Option("--jobs", "-j", metavar="N", min=1, help="Photos at a time. By default, what cores and memory allow."),
]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Convert on a dask cluster that shares this file system."),
]
Threads = Annotated[
    int | None,
    Option("--threads", metavar="N", min=1, max=1024, help="Threads for each photo. By default, the cores are filled."),
]
MaxPixels = Annotated[str, Option("--max-pixels", metavar="N", help="Refuse larger pictures.")]
InputProfile = Annotated[
    str | None,
    Option(
        "--input-profile",
        metavar="NAME|FILE",
        help="Override the original's colour space: prophoto, rec2020, p3, adobergb, srgb or an ICC file.",
    ),
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace outputs that exist. Inputs are never replaced.")]
Json = Annotated[bool, Option("--json", help="Print one line of JSON for each photo.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Print only warnings and errors.")]
