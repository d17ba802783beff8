"""open -> picture (restored first, if it is one of ours) -> scale. It is decided here, once, what the input is."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from gamutcli.errors import InputError
from gamutcli.exporting import ExportSettings, HdrMaster
from gamutcli.files import ImageFile, Metadata, filter_metadata, metadata_with_sidecar, scale_metadata
from gamutcli.files.probe import is_restored
from gamutcli.files.stamp import Settings, capture_code
from gamutcli.operations.arguments import PhotoInput, file_of, path_of
from gamutcli.operations.opening import open_and_examine, stamp_of
from gamutcli.operations.options import ReduceOptions
from gamutcli.operations.reducing.hdr_input import can_keep_map, own_map, pictures_to_export, warn_of_hdr
from gamutcli.operations.reducing.reduced_input import can_carry_over, full_colour
from gamutcli.pixels.picture import Picture, Size
from gamutcli.pixels.resize import size_within
from gamutcli.restoring import Matched


class Prepared(NamedTuple):
    """All that is kept of the file, so that a master that was scaled down need not stay in memory."""

    picture: Picture
    metadata: Metadata
    settings: ExportSettings
    second_generation: bool
    headroom: float | None  # of the gain map to come
    hdr: HdrMaster | None = None
    carried: Matched | None = None  # an export of ours, whose pixels and model are to stay as they are
    sound: bool = True  # False if that export's stamp does not vouch for them: a copy must not hide damage


def prepare(source: PhotoInput, options: ReduceOptions, settings: ExportSettings, warnings: list[str]) -> Prepared:
    examined, is_srgb = open_and_examine(source, options.input_profile, options.max_pixels, settings.threads)
    if is_srgb:
        raise InputError("gamut wrote it in sRGB, so another profile would falsify it; leave --input-profile out")
    file, on_disk = examined.file, file_of(source)
    warnings += file.warnings
    if settings.container == "png" and options.quality is not None:
        warnings.append("--quality does not apply, as a PNG is lossless")
    size = size_within(file.picture.size, options.max_size or max(file.picture.size))
    metadata = _metadata(file, source, size, options, warnings)
    stamped: Settings = {"capture": capture_code(file.metadata), "metadata": options.metadata_level}

    stamp = stamp_of(source, file) if file.payloads else None
    gain_map, headroom = own_map(file, options, settings.container)
    copying = replace(settings, gain_map=gain_map, stamped={**(stamp.settings if stamp else {}), **stamped})
    writer = copying.writer(size, metadata)  # it refuses a size that the format cannot hold
    may_copy = can_keep_map(file, options)
    if isinstance(examined, Matched) and may_copy and can_carry_over(examined, writer, options, warnings):
        warn_of_hdr(file, options, settings.container, warnings)
        second_generation, sound = examined.payload.is_second_generation, stamp is None or stamp.intact is True
        return Prepared(examined.shown, metadata, copying, second_generation, headroom, carried=examined, sound=sound)

    settings = replace(settings, stamped={**stamped, **_shaping(file, size, options, settings)})
    colours = partial(full_colour, examined, settings.threads, warnings)
    picture, hdr = pictures_to_export(file, colours, size, options, settings, warnings)
    is_ours = isinstance(examined, Matched) or examined.holds_colour or (on_disk is not None and is_restored(on_disk))
    return Prepared(picture, metadata, settings, is_ours, hdr.parameters.headroom if hdr else None, hdr)


def _metadata(file: ImageFile, source: PhotoInput, size: Size, options: ReduceOptions, warnings: list[str]) -> Metadata:
    master = None if options.metadata_level == "none" else path_of(source)
    metadata = filter_metadata(metadata_with_sidecar(file, master, options.sidecar, warnings), options.metadata_level)
    return metadata if size == file.picture.size else scale_metadata(metadata, file.picture.size, size)


def _shaping(file: ImageFile, size: Size, options: ReduceOptions, settings: ExportSettings) -> Settings:
    """For the stamp, only what shaped the picture: an option that changed nothing must give the same bytes."""
    return {
        **({"max_size": max(size)} if size != file.picture.size else {}),
        **({"quality": settings.quality} if settings.container == "jpg" else {}),
        **({"sdr": True} if options.sdr is not None else {}),
    }
