"""Finds the photos in folders, and counts the pictures that it has to pass over."""

import os
import stat
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from gamutcli.errors import InputError
from gamutcli.files import EXPORT_SUFFIXES, IMAGE_SUFFIXES
from gamutcli.files.probe import is_packed_jpeg
from gamutcli.saving import Identity, folded, identity

SUFFIXES = {"reduce": IMAGE_SUFFIXES, "expand": EXPORT_SUFFIXES, "inspect": EXPORT_SUFFIXES}
RAW, EXCLUDED = "raw", "excluded"
# The suffixes of each kind of picture, by which those that an operation does not take are counted.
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

# Folders that hold deleted pictures, old copies or previews. The names are in lower case.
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
JUNCTION = 0xA0000003  # Windows' IO_REPARSE_TAG_MOUNT_POINT.


@dataclass
class Search:
    """A search for the photos that an operation takes. The last four fields record what it left out."""

    operation: str
    recursive: bool
    exclude: Sequence[str] = ()
    out_dir: Path | None = None
    passed_over: Counter[str] = field(default_factory=Counter)  # Counts of pictures, by kind.
    failures: list[InputError] = field(default_factory=list)  # Folders that cannot be listed.
    links: list[Path] = field(default_factory=list)  # Links to folders, which are not followed.
    skipped_subfolders: bool = False  # Whether any subfolder was left out because `recursive` is off.

    def photos(self, inputs: Sequence[Path]) -> list[tuple[Path, Path]]:
        """Return each photo, with its subfolder relative to the input. Raises InputError if there are none."""
        found = []
        for given in inputs:
            if os.path.isdir(given):  # noqa: PTH112 - It never raises.
                found += [(photo, photo.parent.relative_to(given)) for photo in self._photos_in(given)]
            elif self._is_excluded(given, Path()):
                self.passed_over[EXCLUDED] += 1
            else:
                found.append((given, Path()))
        if not found and not self.failures:
            raise InputError(self._no_photos_message(), inputs[0] if len(inputs) == 1 else None)
        return found

    def _photos_in(self, top: Path) -> Iterator[Path]:
        out_dir = identity(self.out_dir) if self.out_dir else None
        for folder, subfolders, names in os.walk(top, onerror=self._note_failure):
            subfolders[:] = [
                name for name in sorted(subfolders) if self._should_enter(Path(folder, name), top, out_dir)
            ]
            # Hidden names include "._photo.tif", in which macOS keeps a file's attributes on foreign disks.
            for path in (Path(folder, name) for name in sorted(names) if not name.startswith(".")):
                if path.suffix.lower() not in SUFFIXES[self.operation] and not is_packed_jpeg(path):
                    if kind := KIND_OF_SUFFIX.get(path.suffix.lower()):
                        self.passed_over[kind] += 1
                elif self._is_excluded(path, top):
                    self.passed_over[EXCLUDED] += 1
                else:
                    yield path

    def _should_enter(self, folder: Path, top: Path, out_dir: Identity | None) -> bool:
        """Whether to search this subfolder. One that is left out as a link, or without `recursive`, is recorded."""
        if (
            _is_hidden_or_system_folder(folder)
            or self._is_excluded(folder, top)
            or (out_dir and identity(folder) == out_dir)
        ):
            return False
        if not self.recursive:
            self.skipped_subfolders = True
        elif _is_link(folder):
            self.links.append(folder)
        else:
            return True
        return False

    def _is_excluded(self, path: Path, top: Path) -> bool:
        """Whether a pattern matches its name, its path below `top` or its whole path, in any letter case."""
        below = path.relative_to(top) if path.is_relative_to(top) else path
        names = [folded(name) for name in (path.name, below.as_posix(), path.as_posix())]
        return any(fnmatchcase(name, folded(Path(pattern).as_posix())) for pattern in self.exclude for name in names)

    def _no_photos_message(self) -> str:
        """Return the error message for a search that found no photos: what it found instead, and what to do."""
        nothing = f"no photos to {self.operation} were found"
        if self.passed_over:
            nothing += f", only {by_kind(self.passed_over)}"
        if EXCLUDED in self.passed_over:
            return f"{nothing}; check --exclude"
        if self.links:
            return f"{nothing}; links to folders are not followed, so name {self.links[0]} itself"
        if self.operation == "reduce" and RAW in self.passed_over:
            return f"{nothing}; develop raw files in a raw converter first, and export them as 16-bit TIFF"
        if self.operation == "reduce" and self.passed_over:
            return f"{nothing}; export them as 16-bit TIFF or PNG first"
        if self.skipped_subfolders and RAW not in self.passed_over:
            return f"{nothing}; add --recursive to look in subfolders"
        if self.passed_over:
            return f"{nothing}; name the folder with the JPEG or PNG files that 'gamut reduce' wrote"
        return f"{nothing}; check the folder"

    def _note_failure(self, error: OSError) -> None:
        message = f"the folder cannot be listed ({error.strerror}); check its permissions"
        self.failures.append(InputError(message, error.filename))


def by_kind(counts: Counter[str]) -> str:
    """Return the counts in words, such as "12 raw files" or "15 pictures (12 raw, 2 GIF, 1 BMP)"."""
    kinds = ", ".join(f"{count} {kind}" for kind, count in counts.most_common())
    if len(counts) > 1:
        return f"{counts.total()} pictures ({kinds})"
    return f"{kinds} file" if counts.total() == 1 else f"{kinds} files"


def _is_hidden_or_system_folder(folder: Path) -> bool:
    name = folder.name.lower()
    return name.startswith(".") or name in SYSTEM_FOLDERS or name.endswith(LIBRARY_SUFFIXES)


def _is_link(folder: Path) -> bool:
    """Whether the folder is a symbolic link or a Windows junction.

    Either can form a loop, and `os.walk` would follow a junction.
    """
    try:
        status = folder.lstat()
    except OSError:
        return False  # Listing it will report the cause.
    return stat.S_ISLNK(status.st_mode) or getattr(status, "st_reparse_tag", 0) == JUNCTION
