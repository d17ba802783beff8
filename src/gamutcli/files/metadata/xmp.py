"""XMP packets: drop the properties that conversion makes untrue, and join or split extended XMP (XMP part 3)."""

import hashlib
from collections.abc import Iterator
from xml.dom import minidom
from xml.parsers.expat import ExpatError

from gamutcli.files.framing import MAGIC, Field, Part, take_parts

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
XMLNS = "http://www.w3.org/2000/xmlns/"
NOTE = "http://ns.adobe.com/xmp/note/"
PACKET = '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>\n{}\n<?xpacket end="w"?>'
MAX_DEPTH = 64

# By namespace, the beginnings of the names to drop. An empty one drops the whole namespace.
STALE = {
    "http://ns.adobe.com/photoshop/1.0/": ("ICCProfile", "ColorMode", "LegacyIPTCDigest"),
    "http://ns.adobe.com/exif/1.0/": ("ColorSpace", "Pixel", "Gamma", "Compo", "Compressed", "NativeDigest"),
    "http://cipa.jp/exif/1.0/": ("Gamma", "InteroperabilityIndex"),
    "http://ns.adobe.com/tiff/1.0/": (
        *("Orientation", "ImageWidth", "ImageLength", "BitsPerSample", "SamplesPerPixel", "Compression", "Planar"),
        *("Photometric", "YCbCr", "WhitePoint", "PrimaryChromaticities", "TransferFunction", "Reference", "Native"),
    ),
    "http://ns.adobe.com/xap/1.0/": ("Thumbnails",),
    "http://purl.org/dc/elements/1.1/": ("format",),
    NOTE: ("HasExtendedXMP",),
    # Pointers to gain maps, depth maps and videos that were stored after the picture.
    "http://ns.adobe.com/hdr-gain-map/1.0/": ("",),
    "http://ns.apple.com/HDRGainMap/1.0/": ("",),
    "http://ns.google.com/photos/1.0/container/": ("",),
    "http://ns.google.com/photos/dd/1.0/device/": ("",),
    "http://ns.google.com/photos/1.0/camera/": ("MotionPhoto", "MicroVideo"),
}

Property = minidom.Element | minidom.Attr


def clean(packet: bytes, extension: bytes = b"") -> tuple[bytes, list[Part]]:
    """One packet that is true of any output, and the payloads that were in it. Raises ValueError if it is damaged."""
    document, rdf = _parse(packet)
    if extension:
        for description in _children(_parse(extension)[1]):
            _declare_namespaces(description)
            rdf.appendChild(document.importNode(description, True))
    parts: list[Part] = []
    for description, item in list(_properties(rdf)):
        stale = (item.localName or "").startswith(STALE.get(item.namespaceURI or "", ()))
        if _take_payloads(item, "exif" if item.localName == "UserComment" else "comment", parts) or stale:
            _remove(description, item)
    return _serialise(document) if any(_properties(rdf)) else b"", parts


def split(packet: bytes, most_bytes: int) -> tuple[bytes, bytes, bytes]:
    """The standard packet, the extension that holds the largest properties, and the digest that links the two."""
    (standard, standard_rdf), (extension, extension_rdf) = _parse(packet), _parse(packet)
    pairs = zip(_properties(standard_rdf), _properties(extension_rdf), strict=True)
    excess = len(packet) + 256 - most_bytes  # with room for the link
    for size, here, there in sorted(((_size(a[1]), a, b) for a, b in pairs), key=lambda entry: -entry[0]):
        _remove(*(here if excess > 0 else there))
        excess -= size
    extended = _root(extension).toxml().encode()
    digest = hashlib.md5(extended, usedforsecurity=False).hexdigest().upper()
    link = _children(standard_rdf)[0]
    link.setAttributeNS(XMLNS, "xmlns:xmpNote", NOTE)
    link.setAttributeNS(NOTE, "xmpNote:HasExtendedXMP", digest)
    return _serialise(standard), extended, digest.encode()


def _parse(packet: bytes) -> tuple[minidom.Document, minidom.Element]:
    try:
        text = packet.decode("utf-16" if packet[:2] in (b"<\0", b"\xff\xfe", b"\xfe\xff") else "utf-8")
    except UnicodeDecodeError:
        text = packet.decode("latin-1")
    if "<!DOCTYPE" in text:  # XMP has none, and entities can expand without bound
        raise ValueError("a document type in XMP")
    try:
        document = minidom.parseString(text[text.find("<") : text.rfind(">") + 1].replace("\0", ""))
    except (ExpatError, LookupError) as error:
        raise ValueError("XMP is not well-formed") from error
    level = [_root(document)]
    for _ in range(MAX_DEPTH):  # minidom recurses
        level = [child for element in level for child in _children(element)]
    found = [] if level else document.getElementsByTagNameNS(RDF, "RDF")
    if not found:
        raise ValueError("XMP holds no RDF, or is nested too deeply")
    return document, found[0]


def _root(document: minidom.Document) -> minidom.Element:
    return next(node for node in document.childNodes if isinstance(node, minidom.Element))


def _serialise(document: minidom.Document) -> bytes:
    return PACKET.format(_root(document).toxml()).encode()


def _children(element: minidom.Element) -> list[minidom.Element]:
    return [node for node in element.childNodes if isinstance(node, minidom.Element)]


def _attributes(element: minidom.Element) -> list[minidom.Attr]:
    return [node for node in element.attributes.values() if isinstance(node, minidom.Attr)]


def _properties(rdf: minidom.Element) -> Iterator[tuple[minidom.Element, Property]]:
    for description in _children(rdf):
        for attribute in _attributes(description):
            if attribute.namespaceURI not in (RDF, XMLNS, None):
                yield description, attribute
        for child in _children(description):
            yield description, child


def _size(item: Property) -> int:
    return len((item.name + item.value if isinstance(item, minidom.Attr) else item.toxml()).encode())


def _remove(description: minidom.Element, item: Property) -> None:
    if isinstance(item, minidom.Attr):
        description.removeAttributeNode(item)
    else:
        description.removeChild(item)


def _declare_namespaces(element: minidom.Element) -> None:
    """Copy down the declarations that the element inherits, so that it can move to another document."""
    ancestor = element.parentNode
    while isinstance(ancestor, minidom.Element):
        for attribute in _attributes(ancestor):
            if attribute.namespaceURI == XMLNS and not element.hasAttribute(attribute.name):
                element.setAttributeNS(XMLNS, attribute.name, attribute.value)
        ancestor = ancestor.parentNode


def _take_payloads(item: Property, field: Field, parts: list[Part]) -> bool:
    """Editors mirror comments into XMP, payload and all. True if the property held nothing else."""
    elements = [] if isinstance(item, minidom.Attr) else [item, *item.getElementsByTagName("*")]
    texts = [node for element in elements for node in element.childNodes if isinstance(node, minidom.Text)]
    nodes: list[minidom.Attr | minidom.Text] = [item] if isinstance(item, minidom.Attr) else [*texts]
    before = len(parts)
    for node in nodes:
        if MAGIC in (value := (node.nodeValue or "").encode()):
            rest, found = take_parts(value, field)
            node.nodeValue = rest.decode()
            parts += found
    return len(parts) > before and not any((node.nodeValue or "").strip() for node in nodes)
