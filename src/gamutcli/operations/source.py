"""The input of an operation: a file or an array, opened once, with everything that is worked out from it.

An SDR master at full size needs none of the code for restoring, scaling or HDR, so that is imported where it is used.
"""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from gamutcli.colour.profiles import transfer_of
from gamutcli.colour.spaces import PROPHOTO, REC2020, linear
from gamutcli.defaults import MAX_PIXELS
from gamutcli.errors import GamutError, InputError, UsageError
from gamutcli.files import ImageFile, Metadata, metadata_with_sidecar, probe, read_image, resolve_profile
from gamutcli.files.gain_maps.parameters import GainMap, UnusableMapError
from gamutcli.files.stamp import Stamp, read_stamp
from gamutcli.hdr.curves import REFERENCE_WHITE
from gamutcli.model.fingerprint import has_signature
from gamutcli.notices import OUTSIDE_RANGE, PROFILE_ASSUMED, Notice
from gamutcli.operations.arguments import PathLike, PhotoInput, path_of, thread_count
from gamutcli.operations.options import Options, ReduceOptions, check_limits
from gamutcli.pixels.picture import Picture, Size
from gamutcli.saving import Destination, Output

if TYPE_CHECKING:
    from gamutcli.native.hdr import HdrStats
    from gamutcli.operations.summary import Summary
    from gamutcli.restoring import Match


Value = TypeVar("Value")


class _cached(cached_property[Value]):
    """Python 3.11's cached_property has one lock for all instances, so threads would open their photos in turn."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        super().__init__(compute)
        self.lock = nullcontext()


class Renditions(NamedTuple):
    """The SDR and HDR pictures of one photo. It has at least one of them."""

    sdr: Picture | None
    hdr: Picture | None = None  # Linear BT.2020, with SDR white at 1.
    white: float = REFERENCE_WHITE  # The nits of SDR white.

    def scaled(self, size: Size, threads: int) -> "Renditions":
        sdr, hdr = self.sdr, self.hdr
        if hdr:
            from gamutcli.pixels.hdr import scale_hdr

            hdr = scale_hdr(hdr, size, self.white, threads)
        if sdr and sdr.size != size:
            from gamutcli.pixels.resize import scale_down

            sdr = scale_down(sdr, size, threads)
        return Renditions(sdr, hdr, self.white)

    def sdr_and_stats(self, threads: int) -> tuple[Picture, "HdrStats | None"]:
        """Return the SDR picture, which is tone-mapped if the photo has none, and the range of any HDR picture."""
        if self.hdr is None:
            assert self.sdr is not None
            return self.sdr, None
        from gamutcli.pixels.hdr import hdr_stats, tone_mapped

        stats = hdr_stats(self.hdr, self.sdr, threads)
        return self.sdr or tone_mapped(self.hdr, stats.srgb_peak), stats


class Source:
    """An input, with its match, its SDR and HDR pictures, its metadata and its stamp.

    Creating a Source reads nothing. The file is opened when it is first needed, and only once.
    """

    def __init__(
        self,
        given: PhotoInput,
        input_profile: PathLike | None = None,
        max_pixels: int = MAX_PIXELS,
        threads: int | None = None,
        sidecar: bool = False,
    ) -> None:
        self.path, self.threads = path_of(given), thread_count(threads)
        self._given = self.path or (bytes(given) if isinstance(given, bytearray | memoryview) else given)
        self._profile = (
            input_profile if input_profile is None or isinstance(input_profile, str) else Path(input_profile)
        )
        self._max_pixels, self._sidecar = max_pixels, sidecar

    @classmethod
    def of(cls, given: PhotoInput, options: Options) -> "Source":
        sidecar = isinstance(options, ReduceOptions) and options.sidecar
        return cls(given, options.input_profile, options.max_pixels, options.threads, sidecar)

    @_cached
    def file(self) -> ImageFile:
        check_limits(self._max_pixels)
        if not isinstance(self._given, np.ndarray):
            content = self._given if isinstance(self._given, bytes) else Path(self._given)
            return read_image(content, input_profile=self._profile, max_pixels=self._max_pixels, threads=self.threads)
        if self._profile is None:
            raise UsageError('an array has no colour space of its own; pass input_profile, such as "prophoto"')
        return ImageFile.from_array(self._given, resolve_profile(self._profile), self._max_pixels)

    @property
    def warnings(self) -> list[Notice]:
        """What the reader warned of. gamut's JPEG tables prove that a file is sRGB, though its profile was stripped."""
        is_srgb = has_signature(self.file.jpeg_tables)
        return [warning for warning in self.file.warnings if not (is_srgb and warning.code == PROFILE_ASSUMED)]

    @property
    def may_be_export(self) -> bool:
        """Whether it has a model or gamut's JPEG tables. If not, there is no need to ask for `match`."""
        return bool(self.file.payloads) or has_signature(self.file.jpeg_tables)

    @_cached
    def match(self) -> "Match":
        from gamutcli.restoring import find_match

        return find_match(self.file, self.threads)

    @_cached
    def stamp(self) -> Stamp | None:
        """The checksums and settings of an export. In JPEG XL they are inside the packed JPEG."""
        stamped = self.file.packed_jpeg or self._given
        return read_stamp(stamped) if isinstance(stamped, Path | bytes) else None

    @_cached
    def is_restored(self) -> bool:
        """Whether `expand` wrote this file, and nothing has changed it since."""
        return isinstance(self._given, Path | bytes) and probe.is_restored(self._given)

    def metadata(self, warnings: list[Notice]) -> Metadata:
        """Return the file's metadata, with that of its sidecar if that was asked for."""
        return metadata_with_sidecar(self.file, self.path, self._sidecar, warnings)

    @_cached
    def sdr(self) -> Picture:
        """The file's own picture, with its colours restored if it is an export that holds any."""
        if not (self.may_be_export and self.match.holds_colour):
            return self.file.picture
        from gamutcli.restoring import restore

        return restore(self.match, PROPHOTO, self.threads)

    def white(self, given: float | None) -> float:
        """Return the nits of SDR white: as given, or as gamut's gain map recorded them, or the standard's."""
        own = self.file.gain_map.own if isinstance(self.file.gain_map, GainMap) else None
        return given or (own.white if own else REFERENCE_WHITE)

    def renditions(self, white: float, floats_are_hdr: bool, warnings: list[Notice]) -> Renditions:
        """Return the SDR picture, the HDR picture or both, whichever the file holds. A gain map is decoded for this."""
        file, gain_map, sdr = self.file, self.file.gain_map, None
        hdr = file.picture if transfer_of(file.profile) or (floats_are_hdr and file.has_floats) else None
        if isinstance(gain_map, GainMap):
            from gamutcli.restoring import apply_gain_map

            try:
                hdr, sdr = apply_gain_map(file, gain_map, linear(REC2020), self.threads)
                sdr = sdr or self.sdr
            except UnusableMapError as error:
                warnings.append(map_lost_warning(error, has_hdr_base=hdr is not None))
        elif gain_map:
            warnings.append(map_lost_warning(gain_map, has_hdr_base=hdr is not None))
        if hdr is None:
            return Renditions(self.sdr)
        from gamutcli.pixels.hdr import linear_hdr

        warnings[:] = without_range_warning(warnings)
        return Renditions(sdr, linear_hdr(hdr, white), white)

    @_cached
    def summary(self) -> "Summary":
        """The little that is needed to judge an old output against this input."""
        from gamutcli.operations.summary import Summary

        return Summary.of(self.file, self.metadata([]))

    def drop_wrong_profile(self) -> bool:
        """Ignore --input-profile if the file's model proves that it is sRGB, and return whether it does.

        The option may have been meant for the other files in a folder.
        """
        if self._profile is not None and self.file.payloads and not self.file.profile.is_srgb:
            with suppress(InputError):
                written = Source(self._given, None, self._max_pixels, self.threads)
                if written.file.profile.is_srgb and written.match.usable:
                    self.file, self.match = written.file, written.match
                    return True
        return False

    def release(self, keep_summary: bool) -> None:
        """Let go of the pixels, so that a master that was scaled down need not stay in memory.

        With `keep_summary`, an old output can still be judged without opening the master again.
        """
        if keep_summary:
            with suppress(GamutError, OSError, MemoryError):  # Judging will meet it again, and keep the old output.
                _ = self.summary
        for name in ("file", "match", "sdr"):
            vars(self).pop(name, None)


def map_lost_warning(error: UnusableMapError, has_hdr_base: bool = False) -> Notice:
    text = f"{error.cause}, so {'its SDR picture' if has_hdr_base else 'any HDR that it had'} is lost"
    return Notice("gain-map-lost", text, error.fault)


def without_range_warning(warnings: list[Notice]) -> list[Notice]:
    """Drop the warning about floats above 1, which are normal in HDR."""
    return [warning for warning in warnings if warning.code != OUTSIDE_RANGE]


def destination_for(source: Source, output: Output, options: Options) -> Destination:
    """Check that `output` can be written. An old file there is kept if `source` cannot make it again."""

    def why_keep(old: Path) -> str | None:
        from gamutcli.operations.overwrite import reason_to_keep  # Only replacing a file needs it.

        return reason.text if (reason := reason_to_keep(old, source, options)) else None

    return Destination(
        output,
        [source.path, *options.other_inputs],
        options.overwrite,
        why_keep=why_keep,
        dated_like=options.dated_files(source.path) if options.keep_dates and source.path else [],
        dry_run=options.dry_run,
    )
