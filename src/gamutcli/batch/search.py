"""Finds the photos in folders, and counts the pictures that it has to pass over."""

import os
import stat
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from gamutcli.errors import InputError
from gamutcli.files import EXPORT_SUFFIXES, IMAGE_SUFFIXES
from gamutcli.files.identity import Identity, identity

SUFFIXES = {"reduce": IMAGE_SUFFIXES, "expand": EXPORT_SUFFIXES}
RAW = "raw"
KINDS = {
    RAW: "3fr ari arw cr2 cr3 crw dcr dng erf fff gpr iiq k25 kdc mef mos mrw nef nrw orf ori pef raf raw rw2 rwl "
    "sr2 srf srw x3f",
    "AVIF": "avif",
    "BMP": "bmp",
    "DPX": "dpx",
    "EXR": "exr",
    "GIF": "gif",
    "HEIC": "heic heif hif",
    "JPEG 2000": "j2k jp2 jpf jpx",
    "JPEG XL": "jxl",
    "JPEG XR": "jxr wdp",
    "MPO": "mpo",
    "Netpbm": "pam pfm pgm pnm ppm",
    "PSD": "psb psd",
    "Radiance HDR": "hdr",
    "TGA": "tga",
    "TIFF": "tif tiff",
    "WebP": "webp",
    "XCF": "xcf",
}
KIND_OF_SUFFIX = {f".{suffix}": kind for kind, suffixes in KINDS.items() for suffix in suffixes.split()}

# Folders whose pictures are deleted ones, old copies or previews. All in lower case.
SYSTEM_FOLDERS = frozenset(
    {
        *("$recycle.bin", "recycler", "system volume information"),  # Windows
        *("__macosx", "network trash folder", "temporary items", "backups.backupdb"),  # macOS
        *("#recycle", "#snapshot", "@eadir", "@sharesnap", "@tmp"),  # Synology
        *("@recycle", "@recently-snapshot", "@__thumb"),  # QNAP
        *("~snapshot", "lost+found"),
    }
)
# Lightroom's, Apple's and Capture One's libraries, which show as single files on a Mac.
LIBRARY_SUFFIXES = (
    *(".lrdata", ".lrcat-data", ".lrlibrary"),
    *(".photoslibrary", ".photolibrary", ".aplibrary"),
    ".cocatalog",
)
JUNCTION = 0xA0000003  # IO_REPARSE_TAG_MOUNT_POINT


@dataclass
class Search:
    operation: str
    recursive: bool
    out_dir: Path
    passed_over: Counter[str] = field(default_factory=Counter)  # by kind
    failures: list[InputError] = field(default_factory=list)  # folders that cannot be listed
    left_subfolders: bool = False  # for want of `recursive`

    def photos_in(self, top: Path) -> Iterator[Path]:
        out_dir = identity(self.out_dir)
        for folder, subfolders, names in os.walk(top, onerror=self._note_failure):
            subfolders[:] = [name for name in sorted(subfolders) if _is_searched(Path(folder, name), out_dir)]
            if subfolders and not self.recursive:
                self.left_subfolders, subfolders[:] = True, []
            # Hidden names include "._photo.tif", in which macOS keeps a file's attributes on foreign disks.
            for path in (Path(folder, name) for name in sorted(names) if not name.startswith(".")):
                if path.suffix.lower() in SUFFIXES[self.operation]:
                    yield path
                elif kind := KIND_OF_SUFFIX.get(path.suffix.lower()):
                    self.passed_over[kind] += 1

    def why_nothing(self) -> str:
        """For a search that found no photo: what there was, and what to do."""
        nothing = f"no photos to {self.operation} were found"
        if self.passed_over:
            nothing += f", only {by_kind(self.passed_over)}"
        if self.operation == "reduce" and RAW in self.passed_over:
            return f"{nothing}; develop raw files in a raw converter first, and export them as 16-bit TIFF"
        if self.operation == "reduce" and self.passed_over:
            return f"{nothing}; export them as 16-bit TIFF or PNG first"
        if self.left_subfolders and RAW not in self.passed_over:
            return f"{nothing}; add --recursive to look in subfolders"
        if self.passed_over:
            return f"{nothing}; name the folder with the JPEG or PNG files that 'gamut reduce' wrote"
        return f"{nothing}; check the folder"

    def _note_failure(self, error: OSError) -> None:
        message = f"the folder cannot be listed ({error.strerror}); check its permissions"
        self.failures.append(InputError(message, error.filename))


def by_kind(counts: Counter[str]) -> str:
    """Such as "12 raw files", or "15 pictures (12 raw, 2 PSD, 1 WebP)"."""
    kinds = ", ".join(f"{count} {kind}" for kind, count in counts.most_common())
    if len(counts) > 1:
        return f"{counts.total()} pictures ({kinds})"
    return f"{kinds} file" if counts.total() == 1 else f"{kinds} files"


def _is_searched(folder: Path, out_dir: Identity | None) -> bool:
    name = folder.name.lower()
    if name.startswith(".") or name in SYSTEM_FOLDERS or name.endswith(LIBRARY_SUFFIXES):
        return False
    return not _is_link(folder) and (out_dir is None or identity(folder) != out_dir)


def _is_link(folder: Path) -> bool:
    """Links can form loops. Windows' junctions are links too, though os.walk follows them."""
    try:
        status = folder.lstat()
    except OSError:
        return False  # listing it will report the cause
    return stat.S_ISLNK(status.st_mode) or getattr(status, "st_reparse_tag", 0) == JUNCTION
