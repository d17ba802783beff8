"""The XMP file that a catalogue or a raw converter keeps beside a master."""

import os
from dataclasses import replace
from pathlib import Path

from gamutcli.errors import InputError
from gamutcli.files.containers.source import ByteSource
from gamutcli.files.image_file import ImageFile
from gamutcli.files.limits import MAX_FIELD_BYTES
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.metadata.geometry import orient_metadata
from gamutcli.files.metadata.record import Metadata
from gamutcli.files.reading.guard import guarded
from gamutcli.notices import Notice

# How to develop the master. An editor that found these in an export would develop that a second time.
DEVELOPMENT = ("http://ns.adobe.com/camera-raw-", "http://darktable.sf.net")
ABOUT_THE_MASTER = ("SidecarForExtension", "EmbeddedXMPDigest")


def sidecars_of(master: Path) -> list[Path]:
    """NAME.tif.xmp comes before NAME.xmp, which files of several formats may share."""
    found = []
    for stem in dict.fromkeys((master.name, master.stem)):
        spellings = (master.parent / (stem + suffix) for suffix in (".xmp", ".XMP"))
        found += [path for path in spellings if os.path.isfile(path)][:1]  # noqa: PTH113 (a name may be too long)
    return found


def metadata_with_sidecar(file: ImageFile, master: Path | None, wanted: bool, warnings: list[Notice]) -> Metadata:
    """The sidecar is the newer, so its values stand. One that is not `wanted` is only named in a warning."""
    if master is None:
        return file.metadata
    sidecars = sidecars_of(master)
    if sidecars and not wanted:  # with no name in it, so that a folder's summary can say it once
        warnings.append(
            Notice("sidecar-unread", "an XMP sidecar lies beside it, and is not read; --sidecar takes its metadata")
        )
    if wanted and not sidecars:
        warnings.append(
            Notice("no-sidecar", "it has no sidecar (NAME.xmp or NAME.tif.xmp), so only its own metadata is used")
        )
    if not (wanted and sidecars):
        return file.metadata
    sidecar, *others = sidecars
    warnings += [
        Notice("two-sidecars", f"it has two sidecars: {sidecar.name} is used, and {other.name} is not")
        for other in others
    ]
    found = Collector()  # of its own, so that neither its orientation nor a copy of a model counts
    try:
        with guarded(sidecar):
            source = ByteSource(sidecar)
            found.add_xmp(source.read(0, min(source.size, MAX_FIELD_BYTES + 1)), f"the sidecar {sidecar.name}")
    except InputError as error:
        raise InputError(f"its sidecar {sidecar.name}: {error.cause}; mend that, or leave --sidecar out") from error
    newer = orient_metadata(found.metadata(), file.orientation, (file.width, file.height))
    if not newer.xmp and not found.warnings:
        found.warn(Notice("empty-sidecar", f"the sidecar {sidecar.name} holds no metadata"))
    warnings += [*found.warnings, *newer.warnings]
    return _overlaid(file.metadata, newer.xmp) if newer.xmp else file.metadata


def _overlaid(metadata: Metadata, xmp: bytes) -> Metadata:
    from gamutcli.files.metadata import twins  # the XML parser is slow to import
    from gamutcli.files.metadata.xmp import Merger, Packet, name_of, remove

    packet, merger = Packet(xmp), Merger(lambda value, _: value)
    for item in packet.properties():
        namespace, name = name_of(item)
        if namespace.startswith(DEVELOPMENT) or name in ABOUT_THE_MASTER:
            remove(item)
    for data in filter(None, (packet.encode(), metadata.xmp)):
        merger.add(data)
    return replace(twins.following_xmp(metadata, packet), xmp=merger.encode())
