"""XMP packets: drop the properties that conversion makes untrue, merge packets, and split extended XMP (part 3)."""

import hashlib
import re
from xml.dom.minidom import Attr

from gamutcli.files.framing import Field, PayloadRemover
from gamutcli.files.metadata.xmp_tree import XMLNS, Packet, Property, name_of, remove, text_nodes, text_of, value_of

NOTE = "http://ns.adobe.com/xmp/note/"
TIFF = "http://ns.adobe.com/tiff/1.0"

# By namespace, the beginnings of the names to drop.
STALE = {
    "http://ns.adobe.com/photoshop/1.0": ("ICCProfile", "ColorMode", "LegacyIPTCDigest"),
    "http://ns.adobe.com/exif/1.0": ("ColorSpace", "Pixel", "Gamma", "Components", "Compressed", "NativeDigest"),
    "http://cipa.jp/exif/1.0": ("Gamma", "InteroperabilityIndex"),
    TIFF: (
        *("Orientation", "ImageWidth", "ImageLength", "BitsPerSample", "SamplesPerPixel", "Compression", "Planar"),
        *("Photometric", "YCbCr", "WhitePoint", "PrimaryChromaticities", "TransferFunction", "Reference", "Native"),
    ),
    "http://ns.adobe.com/xap/1.0": ("Thumbnails", "PageInfo"),
    "http://purl.org/dc/elements/1.1": ("format",),
    NOTE.rstrip("/"): ("HasExtendedXMP",),
    "http://ns.google.com/photos/1.0/camera": ("MotionPhoto", "MicroVideo", "Relit", "PortraitRelighting"),
}
# The beginnings of namespaces that hold, or point to, gain maps, depth maps, mattes, second pictures and sound.
ATTACHMENTS = (
    "http://ns.adobe.com/hdr-gain-map/",
    *(f"http://ns.apple.com/{name}" for name in ("HDRGainMap", "depth", "pixeldatainfo", "portraitEffectsMatte")),
    *(f"http://ns.google.com/photos/1.0/{name}" for name in ("container", "depthmap", "image", "audio", "focus")),
    "http://ns.google.com/photos/dd/",
    "http://ns.leiainc.com/photos/",
    "http://ns.xdm.org/photos/",
)

_PACKET_END = re.compile(rb"<\?xpacket end=[^>]{0,20}>")


def packets_in(field: bytes) -> list[bytes]:
    """A field may hold several, or debris after the last."""
    first, *others = _PACKET_END.split(field)
    return [first, *(other for other in others if b":RDF" in other)]


class Merger:
    """Makes one packet, true of any output, of all those in a file. Of two values of a property, the first stands."""

    def __init__(self, without_payloads: PayloadRemover) -> None:
        self.orientation = 0
        self.overruled: list[str] = []
        self._without_payloads = without_payloads
        self._merged: Packet | None = None
        self._values: dict[tuple[str, str], str] = {}  # those that are not blank

    def add(self, data: bytes) -> None:
        """Raises ValueError if it is damaged."""
        packet, earlier = Packet(data), dict(self._values)
        for item in packet.properties():
            namespace, name = key = name_of(item)
            if key == (TIFF, "Orientation") and re.fullmatch("[1-8]", text_of(item)):
                self.orientation = self.orientation or int(text_of(item))
            stale = name.startswith(STALE.get(namespace, ())) or namespace.startswith(ATTACHMENTS)
            if stale or self._held_only_payloads(item):
                remove(item)
            elif key in earlier:
                if value_of(item) not in ("", earlier[key]):
                    self.overruled.append(item.nodeName or name)
                remove(item)
            elif value := value_of(item):
                self._values[key] = value
        if self._merged is None:
            self._merged = packet
            return
        later = set(map(name_of, packet.properties()))
        for blank in (item for item in self._merged.properties() if name_of(item) in later):
            remove(blank)
        self._merged.absorb(packet)

    def has_value(self, name: str) -> bool:
        return any(name == known for _, known in self._values)

    def encode(self) -> bytes:
        return self._merged.encode() if self._merged else b""

    def _held_only_payloads(self, item: Property) -> bool:
        """Editors mirror comments into XMP, payload and all. This takes them out."""
        field: Field = "exif" if item.localName == "UserComment" else "comment"
        before = text_of(item)
        for node in text_nodes(item):
            node.nodeValue = self._without_payloads((node.nodeValue or "").encode(), field).decode()
        return bool(before) and not text_of(item)


def split(packet: bytes, most_bytes: int) -> tuple[bytes, bytes, bytes]:
    """The standard packet, the extension that holds the largest properties, and the digest that links the two."""
    standard, extension = Packet(packet), Packet(packet)
    pairs = zip(standard.properties(), extension.properties(), strict=True)
    excess = len(packet) + 256 - most_bytes  # with room for the link
    for size, here, there in sorted(((_size(a), a, b) for a, b in pairs), key=lambda entry: -entry[0]):
        remove(here if excess > 0 else there)
        excess -= size
    extended = extension.xml().encode()
    digest = hashlib.md5(extended, usedforsecurity=False).hexdigest().upper()
    link = standard.descriptions()[0]
    link.setAttributeNS(XMLNS, "xmlns:xmpNote", NOTE)
    link.setAttributeNS(NOTE, "xmpNote:HasExtendedXMP", digest)
    return standard.encode(), extended, digest.encode()


def _size(item: Property) -> int:
    return len((item.name + item.value if isinstance(item, Attr) else item.toxml()).encode())
