"""Parse, edit, merge and split XMP packets (XMP specification, parts 1 and 3).

A property, or a field of one, may be written as an XML attribute or as an element. The functions here accept both.
Merging also drops the properties that a conversion makes untrue.
"""

import hashlib
import re
from collections.abc import Callable, Iterator
from xml.dom import minidom
from xml.dom.minidom import Attr, Element
from xml.parsers.expat import ExpatError

from gamutcli.files.framing import Field, PayloadRemover

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
XMLNS = "http://www.w3.org/2000/xmlns/"
XML = "http://www.w3.org/XML/1998/namespace"
PACKET = '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>\n{}\n<?xpacket end="w"?>'
MAX_DEPTH = 64

NOTE = "http://ns.adobe.com/xmp/note/"
TIFF = "http://ns.adobe.com/tiff/1.0"

# Properties that a conversion makes untrue: by namespace, the beginnings of their names.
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

Property = Element | Attr

_TAG = re.compile(r"<!\[CDATA\[.*?]]>|<!--.*?-->|<\?.*?\?>|(<[^>]*>)", re.DOTALL)
_ENCODINGS = {b"<\0": "utf-16-le", b"\0<": "utf-16-be", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}
_LATIN_1 = {0xDC00 + byte: byte for byte in range(0x80, 0x100)}
_ESCAPES = {ord(character): f"&#x{ord(character):X};" for character in "\t\n\r"}
_PACKET_END = re.compile(rb"<\?xpacket end=[^>]{0,20}>")


class Packet:
    """An XMP packet as a tree that can be edited."""

    def __init__(self, data: bytes) -> None:
        """Parse a packet. Raises ValueError if it is damaged."""
        try:
            text = data.decode(_ENCODINGS.get(data[:2], "utf-8"))
        except UnicodeDecodeError:  # Take the bad bytes for Latin-1: they may be in just one value.
            text = data.decode("utf-8", "surrogateescape").translate(_LATIN_1)
        text = text.replace("\0", "")
        if "<!DOCTYPE" in text:  # XMP has none, and entities can expand without bound.
            raise ValueError("a document type in XMP")
        try:
            self._document = minidom.parseString(text[text.find("<") : text.rfind(">") + 1])
        except (ExpatError, LookupError) as error:
            raise ValueError("XMP is not well-formed") from error
        self._root = next(node for node in self._document.childNodes if isinstance(node, Element))
        level = [self._root]
        for _ in range(MAX_DEPTH):  # minidom recurses, so the depth must be limited.
            level = [child for element in level for child in _children(element)]
        self._graphs = [] if level else list(self._document.getElementsByTagNameNS(RDF, "RDF"))
        if not self._graphs:
            raise ValueError("XMP holds no RDF, or is nested too deeply")

    def descriptions(self) -> list[Element]:
        return [description for graph in self._graphs for description in _children(graph)]

    def properties(self) -> list[Property]:
        return [item for description in self.descriptions() for item in fields(description)]

    def everything(self) -> list[Property]:
        """Return the properties, and their fields at any depth."""
        elements = [inner for outer in self.descriptions() for inner in (outer, *outer.getElementsByTagName("*"))]
        return [item for element in elements for item in _own_fields(element)]

    def absorb(self, other: "Packet") -> None:
        """Add the properties of another packet to this one."""
        for description in other.descriptions():
            if any(fields(description)):
                _declare_namespaces(description)
                self._graphs[0].appendChild(self._document.importNode(description, True))

    def xml(self) -> str:
        """Serialise the tree, escaping tabs and line breaks in attributes.

        Before Python 3.13, minidom leaves those as they are, and parsers then turn them into spaces.
        """
        return _TAG.sub(lambda tag: tag[1].translate(_ESCAPES) if tag[1] else tag[0], self._root.toxml())

    def encode(self) -> bytes:
        """Return the packet in its `xpacket` wrapper, or empty bytes if it has no property."""
        return PACKET.format(self.xml()).encode() if self.properties() else b""


class Merger:
    """Merges a file's packets into one that is true of any output. If a property occurs twice, the first value wins."""

    def __init__(self, without_payloads: PayloadRemover) -> None:
        self.orientation = 0
        self.overruled: list[str] = []
        self._without_payloads = without_payloads
        self._merged: Packet | None = None
        self._values: dict[tuple[str, str], str] = {}  # Only the values that are not blank.

    def add(self, data: bytes) -> None:
        """Merge in a packet, without its payloads and stale properties. Raises ValueError if it is damaged."""
        packet, earlier = Packet(data), dict(self._values)
        for item in packet.properties():
            namespace, name = key = name_of(item)
            if key == (TIFF, "Orientation") and re.fullmatch("[1-8]", text_of(item)):
                self.orientation = self.orientation or int(text_of(item))
            stale = name.startswith(STALE.get(namespace, ())) or namespace.startswith(ATTACHMENTS)
            if stale or self._held_only_payloads(item):
                remove(item)
            elif key in earlier:
                if _value_of(item) not in ("", earlier[key]):
                    self.overruled.append(item.nodeName or name)
                remove(item)
            elif value := _value_of(item):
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
        """Take any payloads out of the item, and return whether that emptied it. Editors copy comments into XMP."""
        field: Field = "exif" if item.localName == "UserComment" else "comment"
        before = text_of(item)
        for node in text_nodes(item):
            node.nodeValue = self._without_payloads((node.nodeValue or "").encode(), field).decode()
        return bool(before) and not text_of(item)


def packets_in(field: bytes) -> list[bytes]:
    """Split a field into its packets. It may hold several, or junk after the last."""
    first, *others = _PACKET_END.split(field)
    return [first, *(other for other in others if b":RDF" in other)]


def split(packet: bytes, max_bytes: int) -> tuple[bytes, bytes, bytes]:
    """Split a packet that is too large for one JPEG segment, by moving its largest properties to extended XMP.

    Returns the standard packet, the extension, and the digest that links the two.
    """
    standard, extension = Packet(packet), Packet(packet)
    pairs = zip(standard.properties(), extension.properties(), strict=True)
    overflow = len(packet) + 256 - max_bytes  # The 256 bytes are for the link.
    for size, in_standard, in_extension in sorted(((_size(a), a, b) for a, b in pairs), key=lambda entry: -entry[0]):
        remove(in_standard if overflow > 0 else in_extension)
        overflow -= size
    extended = extension.xml().encode()
    digest = hashlib.md5(extended, usedforsecurity=False).hexdigest().upper()
    link = standard.descriptions()[0]
    link.setAttributeNS(XMLNS, "xmlns:xmpNote", NOTE)
    link.setAttributeNS(NOTE, "xmpNote:HasExtendedXMP", digest)
    return standard.encode(), extended, digest.encode()


def edited(data: bytes, edit: Callable[[Packet], None]) -> bytes:
    """Apply `edit` to a packet that `Packet.encode` made, and encode it again. Empty bytes stay empty."""
    if not data:
        return data
    packet = Packet(data)
    edit(packet)
    return packet.encode()


def name_of(item: Property) -> tuple[str, str]:
    """Return the item's namespace, without the final / or # on which writers disagree, and its local name."""
    return (item.namespaceURI or "").rstrip("/#"), item.localName or ""


def _children(element: Element) -> list[Element]:
    return [node for node in element.childNodes if isinstance(node, Element)]


def fields(structure: Element) -> Iterator[Property]:
    """Yield the fields of a structure, with or without an rdf:Description around them."""
    yield from _own_fields(structure)
    for child in _children(structure):
        if (child.namespaceURI, child.localName) == (RDF, "Description"):
            yield from _own_fields(child)


def members(array: Property) -> list[Element]:
    """Return the items (rdf:li) of an array."""
    return [] if isinstance(array, Attr) else [member for kind in _children(array) for member in _children(kind)]


def text_nodes(item: Property) -> list[Attr | minidom.Text]:
    """Return every node that holds some of the item's value."""
    if isinstance(item, Attr):
        return [item]
    elements = [item, *item.getElementsByTagName("*")]
    attributes = [field for element in elements for field in _own_fields(element) if isinstance(field, Attr)]
    return [*attributes, *(node for e in elements for node in e.childNodes if isinstance(node, minidom.Text))]


def text_of(item: Property) -> str:
    return "".join((node.nodeValue or "").strip() for node in text_nodes(item))


def _value_of(item: Property) -> str:
    """Return the item's text, followed by the URIs that it gives in place of text."""
    elements = [] if isinstance(item, Attr) else [item, *item.getElementsByTagName("*")]
    return text_of(item) + "".join(element.getAttributeNS(RDF, "resource") for element in elements)


def set_text(item: Property, text: str) -> None:
    """Replace the text of a simple value, which must not be empty."""
    for index, node in enumerate(text_nodes(item)):
        node.nodeValue = "" if index else text


def remove(item: Property) -> None:
    if isinstance(item, Attr):
        if item.ownerElement:
            item.ownerElement.removeAttributeNode(item)
    elif isinstance(item.parentNode, Element):
        item.parentNode.removeChild(item)


def _attributes(element: Element) -> list[Attr]:
    return [node for node in element.attributes.values() if isinstance(node, Attr)]


def _own_fields(element: Element) -> list[Property]:
    nodes: list[Property] = [*_attributes(element), *_children(element)]
    return [node for node in nodes if node.namespaceURI not in (RDF, XML, XMLNS, None)]


def _declare_namespaces(element: Element) -> None:
    """Copy down the declarations that the element inherits, so that it can move to another document."""
    ancestor = element.parentNode
    while isinstance(ancestor, Element):
        for attribute in _attributes(ancestor):
            if attribute.namespaceURI == XMLNS and not element.hasAttribute(attribute.name):
                element.setAttributeNS(XMLNS, attribute.name, attribute.value)
        ancestor = ancestor.parentNode


def _size(item: Property) -> int:
    return len((item.name + item.value if isinstance(item, Attr) else item.toxml()).encode())
