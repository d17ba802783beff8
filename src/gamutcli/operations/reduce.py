"""`reduce`: turn a wide-gamut or HDR photo into an ordinary sRGB file with a model in it."""

import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from gamutcli.colour.profiles import transfer_of
from gamutcli.defaults import DEFAULT_QUALITY
from gamutcli.errors import InputError
from gamutcli.exporting import Export, ExportSettings, carry_over, export
from gamutcli.files import ImageFile, Metadata, filter_metadata, scale_metadata
from gamutcli.files.gain_maps.parameters import GainMap, UnusableMapError
from gamutcli.files.stamp import Settings, capture_code, fill_stamp
from gamutcli.fitting.backends.select import check_device, device_for
from gamutcli.notices import Notice
from gamutcli.operations import arguments
from gamutcli.operations.arguments import PathLike, PhotoInput
from gamutcli.operations.options import ReduceOptions, SrgbFormat, keywords_of
from gamutcli.operations.reexport import can_carry_over, refit_warnings
from gamutcli.operations.source import Renditions, Source, destination_for, map_lost_warning
from gamutcli.pixels.picture import Picture, Size, size_within
from gamutcli.progress import Progress, stage
from gamutcli.results import Quality, ReduceResult
from gamutcli.saving import Output

if TYPE_CHECKING:
    from gamutcli.pixels.hdr import HdrMaster
    from gamutcli.restoring import Match

NOT_IN_PNG = Notice("hdr-in-png", "a PNG cannot hold its HDR, so only the SDR picture is written; a JPEG keeps both")


class Prepared(NamedTuple):
    """All that the export needs of the input, so that a master that was scaled down need not stay in memory."""

    picture: Picture
    metadata: Metadata
    settings: ExportSettings
    second_generation: bool  # The colours were restored from an earlier export, and are not a master's.
    headroom: float | None  # Of the gain map that the output will have.
    hdr: "HdrMaster | None" = None
    carried: "Match | None" = None  # An export whose pixels and model are copied as they are.
    verified: bool = True  # False if that export's checksum does not confirm it. The copy must not hide the damage.


@keywords_of(ReduceOptions)
def reduce(
    source: PhotoInput, output: PathLike | None = None, *, progress: Progress | None = None, **options: Any
) -> ReduceResult:
    """Export a photo to sRGB, with a model of the colours that sRGB cannot hold.

    `source` is a path, a file's bytes, or an (H, W, 3 or 4) array whose colour space `input_profile` names.
    Writes a JPEG or PNG to `output`. Without one, the result's `data` holds the file, in `format` (default jpg).
    The other arguments are the options of `gamut reduce`, with None for one that is not given.
    `progress` is called with the share done.
    """
    checked = ReduceOptions(**options)
    result = run_reduce(Source.of(source, checked), output, checked, progress)
    return replace(result, warnings=tuple(map(str, result.warnings)))


def run_reduce(
    source: Source, output: Output | None, options: ReduceOptions, progress: Progress | None = None
) -> ReduceResult:
    """Do the work of `reduce`. The result's warnings still have their codes."""
    started, warnings = time.perf_counter(), list[Notice]()
    container = arguments.format_of(output, options.suffixes, options.format, options.writes) or "jpg"
    destination = None if output is None else destination_for(source, output, options)
    settings = export_settings(options, container)
    check_device(options.device)

    with arguments.naming(source.path):
        prepared = _prepare(source, options, settings, warnings)
        if prepared.picture.size != source.file.picture.size:
            source.release(keep_summary=bool(destination and destination.path and destination.path.is_file()))
        exported, quality = _export(prepared, progress)
        warnings += exported.warnings
        data = fill_stamp(exported.pieces, checksum_picture=prepared.verified)
        if destination:
            with destination.open(warnings) as stream:
                stream.write(data)
    stage(progress, 0, 1)(1)
    return ReduceResult(
        input=source.path,
        output=destination.path if destination else None,
        width=prepared.picture.width,
        height=prepared.picture.height,
        out_of_gamut=exported.payload.out_of_gamut,
        model=exported.payload.model.public_name,
        model_bytes=exported.model_bytes,
        file_bytes=len(data),
        quality=quality,
        held_out=exported.fitted is not None and exported.fitted.held_out,
        backend=exported.fitted.backend if exported.fitted else None,
        seconds=time.perf_counter() - started,
        warnings=tuple(warnings),
        data=None if destination else data,
        carried_over=prepared.carried is not None,
        second_generation=prepared.second_generation,
        backup=destination.backup if destination else None,
        jpeg_quality=exported.jpeg_quality,
        headroom=prepared.headroom,
        gain_map_bytes=exported.gain_map_bytes,
        plain_delta_e_og=exported.delta_e[0] if exported.delta_e else None,
        delta_e_og=exported.delta_e[1] if exported.delta_e else None,
    )


def export_settings(options: ReduceOptions, container: SrgbFormat) -> ExportSettings:
    quality, threads = options.quality or DEFAULT_QUALITY, arguments.thread_count(options.threads)
    fitting = options.fitting()
    device = device_for(options.device, fitting.config())
    return ExportSettings(container, quality, options.embed, options.sycc, fitting, device, threads, options.max_bytes)


def _prepare(source: Source, options: ReduceOptions, settings: ExportSettings, warnings: list[Notice]) -> Prepared:
    """Open the input, and decide between copying an earlier export and fitting a new model."""
    if source.drop_wrong_profile():
        raise InputError("gamut wrote it in sRGB, so another profile would falsify it; leave --input-profile out")
    file, match = source.file, source.match if source.may_be_export else None
    warnings += source.warnings
    if settings.container == "png" and options.quality is not None:
        warnings.append(Notice("quality-unused", "--quality does not apply, as a PNG is lossless"))
    size = size_within(file.picture.size, options.max_size or max(file.picture.size))
    level = options.metadata_level
    metadata = filter_metadata(file.metadata if level == "none" else source.metadata(warnings), level)
    if size != file.picture.size:
        metadata = scale_metadata(metadata, file.picture.size, size)
    stamped: Settings = {"capture": capture_code(file.metadata), "metadata": level}

    stamp = source.stamp if file.payloads else None
    gain_map = file.gain_map if isinstance(file.gain_map, GainMap) and options.hdr is not False else None
    own_map = gain_map.own.data if gain_map and gain_map.own and settings.container == "jpg" else b""
    copying = replace(settings, gain_map=own_map, stamped={**(stamp.settings if stamp else {}), **stamped})
    writer = copying.writer(size, metadata)  # This refuses a size that the format cannot hold.
    # Another program's gain map has to be encoded again, and the picture with it.
    may_copy = options.sdr is None and (gain_map is None or gain_map.own)
    if may_copy and match and match.usable and match.payload and can_carry_over(match, writer, options, warnings):
        _warn_of_unread_map(file, options, settings.container, warnings)
        headroom = gain_map.parameters.headroom if gain_map and own_map else None
        verified = stamp is None or stamp.intact is True
        return Prepared(
            match.shown, metadata, copying, match.payload.is_second_generation, headroom, None, match, verified
        )

    # An option that changed nothing must give the same bytes, so the stamp records only what shaped the picture.
    shaping = {
        **({"max_size": max(size)} if size != file.picture.size else {}),
        **({"quality": settings.quality} if settings.container == "jpg" else {}),
        **({"sdr": True} if options.sdr is not None else {}),
    }
    picture, hdr = _pictures(source, size, options, settings.container, warnings)
    second_generation = (match is not None and (match.usable or match.holds_colour)) or source.is_restored
    settings = replace(settings, stamped={**stamped, **shaping})
    return Prepared(picture, metadata, settings, second_generation, hdr.parameters.headroom if hdr else None, hdr)


def _pictures(
    source: Source, size: Size, options: ReduceOptions, container: SrgbFormat, warnings: list[Notice]
) -> tuple[Picture, "HdrMaster | None"]:
    """Return the SDR picture at this size, and the HDR master if the export is to have a gain map."""
    file, with_map = source.file, options.hdr is not False and container == "jpg"
    is_pq_or_hlg = transfer_of(file.profile) is not None
    if with_map or options.sdr is not None or is_pq_or_hlg or file.has_floats:
        pictures = source.renditions(source.white(options.white), bool(options.hdr or options.sdr), warnings)
        _check_hdr_options(file, pictures.hdr is not None, options, warnings)
    else:  # Only the file's own SDR picture is wanted, so a gain map need not be decoded.
        pictures = Renditions(source.sdr)
        _warn_of_unread_map(file, options, container, warnings)
    if pictures.hdr is None:
        file.check_shows_in_sdr()
        if file.profile.is_srgb and not (file.has_floats or source.may_be_export):
            cause = f"it is {'8-bit ' * file.is_8_bit_srgb}sRGB, so it has no wide colour to keep"
            remedy = "export the photo from your editor as a 16-bit TIFF in ProPhoto RGB, and reduce that"
            warnings.append(Notice("srgb-input", f"{cause}; {remedy}"))
    if pictures.sdr is source.sdr:
        warnings += refit_warnings(source)
    if options.sdr is not None:
        pictures = pictures._replace(sdr=_open_sdr(Path(options.sdr), size, options, warnings))
    if pictures.hdr and not with_map and options.hdr is not False:
        warnings.append(NOT_IN_PNG)

    pictures = pictures.scaled(size, source.threads)
    sdr, stats = pictures.sdr_and_stats(source.threads)
    if not (with_map and pictures.hdr and stats):
        return sdr, None
    from gamutcli.pixels.hdr import HdrMaster, ceiling_for  # An SDR photo need not load the HDR code.

    if not is_pq_or_hlg and stats.peak > 0.9999 * (ceiling := ceiling_for(pictures.white)):
        text = f"its brightest highlights are held to {ceiling:.0f} times SDR white, the most that PQ shows"
        warnings.append(Notice("highlights-limited", text))
    return sdr, HdrMaster.of(pictures.hdr, stats, pictures.white)


def _open_sdr(path: Path, size: Size, options: ReduceOptions, warnings: list[Notice]) -> Picture:
    """Open the photographer's own SDR picture, which --sdr names."""
    with arguments.naming(path):
        source = Source(path, None, options.max_pixels, options.threads)
        if transfer_of(source.file.profile):
            raise InputError("it is HDR itself; give --sdr the picture that SDR screens are to show")
        if size_within(source.file.picture.size, max(size)) != size:
            raise InputError(
                f"it has {source.file.width} x {source.file.height} pixels, and the export {size[0]} x {size[1]}; "
                "export the SDR picture with the master's crop and size"
            )
        warnings += [each.about("the SDR picture") for each in source.warnings + refit_warnings(source)]
        return source.sdr


def _warn_of_unread_map(file: ImageFile, options: ReduceOptions, container: str, warnings: list[Notice]) -> None:
    """Warn of the HDR that is lost with a gain map that was not decoded."""
    if options.hdr is False:
        return
    if isinstance(file.gain_map, UnusableMapError):
        warnings.append(map_lost_warning(file.gain_map))
    elif file.gain_map and container == "png":
        warnings.append(NOT_IN_PNG)
    _check_hdr_options(file, file.gain_map is not None, options, warnings)


def _check_hdr_options(file: ImageFile, is_hdr: bool, options: ReduceOptions, warnings: list[Notice]) -> None:
    """Refuse --sdr, and warn of --hdr and --white, where they can have no effect."""
    if options.sdr is not None and not is_hdr:
        raise InputError("it is not HDR, so it needs no SDR picture beside it; leave --sdr out")
    if options.hdr and not is_hdr and file.gain_map is None:
        warnings.append(Notice("hdr-unused", "it has no floats, PQ, HLG or gain map, so --hdr does not apply"))
    if options.white is not None and not transfer_of(file.profile):
        text = "--white changes the brightness only of PQ and HLG masters; in this file, SDR white is 1"
        warnings.append(Notice("white-unused", text))


def _export(prepared: Prepared, progress: Progress | None) -> tuple[Export, Quality | None]:
    picture, metadata, settings, match = prepared.picture, prepared.metadata, prepared.settings, prepared.carried
    if match and match.payload and match.text:
        exported = carry_over(picture, match.file.jpeg_data, match.payload, match.text, metadata, settings)
        # The recorded figures include the colour in the JPEG data, so they are untrue once that is gone.
        return exported, None if match.lost_sycc else match.payload.quality
    exported = export(picture, metadata, settings, progress, prepared.second_generation, prepared.hdr)
    return exported, exported.fitted.quality if exported.fitted else None
