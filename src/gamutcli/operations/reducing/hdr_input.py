"""The two pictures that an HDR input gives to its export: the master's light, and the SDR that most screens show."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from gamutcli.errors import InputError
from gamutcli.exporting import ExportSettings, HdrMaster
from gamutcli.files import ImageFile
from gamutcli.files.gain_maps.parameters import GainMap, UnusableMapError
from gamutcli.hdr.gain import parameters_for
from gamutcli.operations import arguments
from gamutcli.operations.opening import open_and_examine
from gamutcli.operations.opening_hdr import HdrInput, open_hdr, scaled, white_of
from gamutcli.operations.options import ReduceOptions
from gamutcli.operations.reducing.reduced_input import full_colour
from gamutcli.pixels.hdr import ceiling_for, light_of, survey, tone_mapped, transfer_of
from gamutcli.pixels.picture import Picture, Size
from gamutcli.pixels.resize import scale_down, size_within

NOT_IN_PNG = "a PNG cannot hold its HDR, so only the SDR picture is written; a JPEG keeps both"


def can_keep_map(file: ImageFile, options: ReduceOptions) -> bool:
    """Whether an export's JPEG data may be copied, as far as HDR goes. Another maker's map is encoded again."""
    is_foreign = isinstance(file.gain_map, GainMap) and not file.gain_map.own
    return options.sdr is None and (options.hdr is False or not is_foreign)


def own_map(file: ImageFile, options: ReduceOptions, container: str) -> tuple[bytes, float | None]:
    """The map that goes with copied JPEG data, and its headroom."""
    gain_map = file.gain_map
    if isinstance(gain_map, GainMap) and gain_map.own and container == "jpg" and options.hdr is not False:
        return gain_map.own.data, gain_map.parameters.headroom
    return b"", None


def warn_of_hdr(file: ImageFile, options: ReduceOptions, container: str, warnings: list[str]) -> None:
    """For a file whose map, if it has one, is not decoded."""
    if options.hdr is False:
        return
    if isinstance(file.gain_map, UnusableMapError):
        warnings.append(f"{file.gain_map.cause}, so any HDR that it had is lost")
    elif file.gain_map and container == "png":
        warnings.append(NOT_IN_PNG)
    _warn_of_idle_options(file, file.gain_map is not None, options, warnings)


def pictures_to_export(
    file: ImageFile,
    colours: Callable[[], Picture],
    size: Size,
    options: ReduceOptions,
    settings: ExportSettings,
    warnings: list[str],
) -> tuple[Picture, HdrMaster | None]:
    """At this size: the SDR picture, and the master if there is to be a gain map. `colours` gives the file's own."""
    threads, with_map = settings.threads, options.hdr is not False and settings.container == "jpg"
    has_sdr_base = not (transfer_of(file.profile) or file.has_floats)
    if has_sdr_base and not with_map and options.sdr is None:  # so a map need not be decoded
        warn_of_hdr(file, options, settings.container, warnings)
        return scale_down(colours(), size, threads), None
    floats = bool(options.hdr or options.sdr)
    given = open_hdr(file, colours, floats, white_of(file, options.white), threads, warnings)
    _warn_of_idle_options(file, given is not None, options, warnings)
    if given is None:
        file.check_shows_in_sdr()
        return scale_down(colours(), size, threads), None
    if options.sdr is not None:
        given = replace(given, sdr=_open_sdr(Path(options.sdr), size, options.max_pixels, threads, warnings))
    if not with_map and options.hdr is not False:
        warnings.append(NOT_IN_PNG)
    return _finished(scaled(given, size, threads), with_map, threads, warnings, limited=not transfer_of(file.profile))


def _finished(
    given: HdrInput, with_map: bool, threads: int, warnings: list[str], limited: bool
) -> tuple[Picture, HdrMaster | None]:
    """`limited` says whether light at the ceiling was brighter in the file."""
    light, found = given.light, survey(given.light, given.sdr, threads)
    sdr = given.sdr or tone_mapped(light, found.srgb_peak)
    if not with_map:
        return sdr, None
    if limited and found.peak > 0.9999 * (ceiling := ceiling_for(given.white)):
        warnings.append(f"its brightest highlights are held to {ceiling:.0f} times SDR white, the most that PQ shows")
    opaque = light if light.alpha is None else light_of(light.on_white(), given.white)
    return sdr, HdrMaster(opaque, parameters_for(found.peak, found.least_ratio, found.most_ratio), given.white)


def _warn_of_idle_options(file: ImageFile, is_hdr: bool, options: ReduceOptions, warnings: list[str]) -> None:
    if options.sdr is not None and not is_hdr:
        raise InputError("it is not HDR, so it needs no SDR picture beside it; leave --sdr out")
    if options.hdr and not is_hdr and file.gain_map is None:
        warnings.append("it has no floats, PQ, HLG or gain map, so --hdr does not apply")
    if options.white is not None and not transfer_of(file.profile):
        warnings.append("--white changes the brightness only of PQ and HLG masters; in this file, SDR white is 1")


def _open_sdr(path: Path, size: Size, max_pixels: int, threads: int, warnings: list[str]) -> Picture:
    with arguments.naming(path):
        examined, _ = open_and_examine(path, None, max_pixels, threads)
        file, notes = examined.file, list(examined.file.warnings)
        if transfer_of(file.profile):
            raise InputError("it is HDR itself; give --sdr the picture that SDR screens are to show")
        if size_within(file.picture.size, max(size)) != size:
            raise InputError(
                f"it has {file.width} x {file.height} pixels, and the export {size[0]} x {size[1]}; "
                "export the SDR picture with the master's crop and size"
            )
        picture = full_colour(examined, threads, notes)
    warnings += [f"the SDR picture: {note}" for note in notes]
    return picture
