"""Find the gain map of a HEIC or AVIF: an input of a `tmap` item (ISO 23008-12), or Apple's auxiliary picture."""

from functools import partial

import numpy as np

from gamutcli.files.containers.boxes import Items, boxes
from gamutcli.files.gain_maps import apple
from gamutcli.files.gain_maps.find import Host, decode_samples
from gamutcli.files.gain_maps.parameters import GainMap, check_size, parse_iso, unsupported_map
from gamutcli.files.reading import heif
from gamutcli.files.reading.guard import codec_errors
from gamutcli.files.samples import Pixels

APPLE_URN, ANY_URN = b"urn:com:apple:photo:2020:aux:hdrgainmap", b"hdrgainmap"
ORIENTATION_PROPERTIES = (b"irot", b"imir")


class _MapItems(Items):
    """Adds the look-ups that finding a gain map needs."""

    def iso_map(self) -> tuple[int, int] | None:
        """Return the IDs of the `tmap` item and of the item that holds the map's samples, if there are any."""
        pairs = ((item, inputs) for item, inputs in self._references(b"dimg") if len(inputs) == 2)
        of_primary = ((item, inputs[1]) for item, inputs in pairs if inputs[0] == self._primary)
        return next((pair for pair in of_primary if self._is_tone_map(pair[0])), None)

    def _is_tone_map(self, item: int) -> bool:
        """Whether it is a `tmap` item. An entry in `iinf` has the ID, two bytes for protection, and then the type."""
        return item.to_bytes(4)[2:] + b"\0\0tmap" in self._boxes.get(b"iinf", b"")

    def auxiliary(self, urn: bytes) -> int | None:
        """Return the ID of the auxiliary picture whose type contains this URN, if there is one."""
        items = (item for item, targets in self._references(b"auxl") if self._primary in targets)
        return next((item for item in items if urn in dict(self.properties_of(item)).get(b"auxC", b"")), None)

    def xmp_of(self, described: int) -> bytes:
        """Return the XMP packet in Apple's gain-map namespace that describes this item, or empty bytes."""
        packets = (self.content(item) for item, targets in self._references(b"cdsc") if described in targets)
        return next((packet for packet in packets if apple.NAMESPACE.encode() in packet), b"")

    def content(self, item: int) -> bytes:
        return self._read(item) or b""

    def properties_of(self, item: int) -> heif.Properties:
        return self._properties_of(item)


def find(host: Host) -> GainMap | None:
    items = _MapItems(host.source.mapped())
    if found := items.iso_map():
        derived, item = found
        content = items.content(derived)
        if content[:1] != b"\0":  # The first byte is the version.
            raise unsupported_map()
        parameters = parse_iso(content[1:])
        profile = None if parameters.in_base_space else heif.stated_profile(items.properties_of(derived))
        return GainMap("iso", parameters, _decoder(host, items, item), profile)
    if auxiliary := items.auxiliary(APPLE_URN):
        return GainMap("apple", apple.parse(items.xmp_of(auxiliary), host.metadata), _decoder(host, items, auxiliary))
    if items.auxiliary(ANY_URN):
        raise unsupported_map()
    return None


def _decoder(host: Host, items: _MapItems, item: int) -> "partial[Pixels]":
    """Check the map's size, and return a function that decodes it upright."""
    properties = items.properties_of(item)
    # A map with no orientation of its own takes that of its picture.
    inherited = [] if any(kind in ORIENTATION_PROPERTIES for kind, _ in properties) else items.properties()
    width, height = heif.stated_size(properties)
    upright = heif.apply_orientation(np.broadcast_to(np.uint8(0), (height or 1, width or 1)), properties + inherited)
    check_size((upright.shape[1], len(upright)), host.size)
    return partial(_decode, host.source.read_all(), host.format, item, inherited, host.threads)


def _decode(data: bytes, format: str, item: int, inherited: heif.Properties, threads: int) -> Pixels:
    """Decode the map. The codecs return only a file's primary picture, so they get a copy in which the map is that."""
    with codec_errors():
        return heif.apply_orientation(decode_samples(format, _with_primary(data, item), threads), inherited)


def _with_primary(data: bytes, item: int) -> bytes:
    """Return a copy of the file in which this item is the primary picture."""
    edited = bytearray(data)
    meta = next(body for kind, body in boxes(data) if kind == b"meta")
    for kind, start, stop in _children(data, meta.start + 4, meta.stop):
        if kind == b"pitm":
            edited[start + 4 : stop] = item.to_bytes(stop - start - 4)
        elif kind == b"iref":  # A primary picture must not be auxiliary to another.
            for reference, body, _ in _children(data, start + 4, stop):
                if reference == b"auxl":
                    edited[body - 4 : body] = b"none"
        elif kind == b"iinf":
            for _, body, _ in _children(data, start + (8 if data[start] else 6), stop):
                if int.from_bytes(data[body + 4 : body + (8 if data[body] > 2 else 6)]) == item:
                    edited[body + 3] &= 0xFE  # Clear the flag that hides it.
    return bytes(edited)


def _children(data: bytes, start: int, stop: int) -> list[tuple[bytes, int, int]]:
    """Return each box's type, and where its body starts and stops in `data`."""
    return [(kind, start + body.start, start + body.stop) for kind, body in boxes(data[start:stop])]
