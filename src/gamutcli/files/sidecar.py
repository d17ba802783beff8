"""Read the XMP sidecar that a catalogue or a raw converter keeps beside a master, for `--sidecar`."""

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

# These hold a raw converter's settings. An editor that found them in an export would apply them a second time.
DEVELOP_NAMESPACES = ("http://ns.adobe.com/camera-raw-", "http://darktable.sf.net")
MASTER_ONLY_PROPERTIES = ("SidecarForExtension", "EmbeddedXMPDigest")


def metadata_with_sidecar(file: ImageFile, master: Path | None, wanted: bool, warnings: list[Notice]) -> Metadata:
    """Return the file's metadata, overridden by that of its sidecar, which is taken to be newer.

    If the sidecar is not `wanted`, it is only mentioned in `warnings`.
    """
    if master is None:
        return file.metadata
    sidecars = sidecars_of(master)
    if sidecars and not wanted:  # The text names no file, so that a folder's summary can give it once.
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
    found = Collector()  # A separate one, so that the sidecar's orientation and any copy of a model are ignored.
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
    return _overlay_xmp(file.metadata, newer.xmp) if newer.xmp else file.metadata


def sidecars_of(master: Path) -> list[Path]:
    """Return the sidecars that exist. NAME.tif.xmp comes before NAME.xmp, which files of several formats may share."""
    found = []
    for stem in dict.fromkeys((master.name, master.stem)):
        spellings = (master.parent / (stem + suffix) for suffix in (".xmp", ".XMP"))
        found += [path for path in spellings if os.path.isfile(path)][:1]  # noqa: PTH113 (a name may be too long)
    return found


def _overlay_xmp(metadata: Metadata, xmp: bytes) -> Metadata:
    """Merge the sidecar's packet over the master's XMP, and bring the EXIF and IPTC into line with it."""
    from gamutcli.files.metadata import twins  # The XML parser is slow to import.
    from gamutcli.files.metadata.xmp import Merger, Packet, name_of, remove

    packet, merger = Packet(xmp), Merger(lambda value, _: value)
    for item in packet.properties():
        namespace, name = name_of(item)
        if namespace.startswith(DEVELOP_NAMESPACES) or name in MASTER_ONLY_PROPERTIES:
            remove(item)
    for data in filter(None, (packet.encode(), metadata.xmp)):
        merger.add(data)
    return replace(twins.update_from_xmp(metadata, packet), xmp=merger.encode())
