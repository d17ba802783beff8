"""EXIF, XMP and JPEG segments put together byte by byte, as cameras and editors write them."""

import struct

from gamutcli.files.containers import jpeg
from gamutcli.files.metadata import in_jpeg
from tests.files.pictures import picture, pillow_file

SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 7: 1, 9: 4, 129: 1}
NAMESPACES = {
    "dc": "http://purl.org/dc/elements/1.1/",
    "xmp": "http://ns.adobe.com/xap/1.0/",
    "tiff": "http://ns.adobe.com/tiff/1.0/",
    "GDepth": "http://ns.google.com/photos/1.0/depthmap/",
    "GImage": "http://ns.google.com/photos/1.0/image/",
}


def directory(entries, offset, order="<", link=True):
    """Encode a TIFF directory from (code, type, value) entries. A value may be a function of its own offset."""
    table, heap = struct.pack(order + "H", len(entries)), b""
    start = offset + 2 + 12 * len(entries) + 4 * link
    for code, kind, value in entries:
        at = struct.pack(order + "I", start + len(heap))
        data = value(start + len(heap)) if callable(value) else value
        points = callable(value) and kind == 4
        count = 1 if points else len(data) // SIZES.get(kind, 1)
        table += struct.pack(order + "HHI4s", code, kind, count, at if len(data) > 4 else data)
        heap += data + bytes(len(data) % 2) if len(data) > 4 else b""
    return table + bytes(4 * link) + heap


def exif_block(image=(), camera=(), order="<"):
    entries = [*image, *([(0x8769, 4, lambda at: directory(camera, at, order))] if camera else [])]
    return (b"II*\0\x08\0\0\0" if order == "<" else b"MM\0*\0\0\0\x08") + directory(entries, 8, order)


def xmp_packet(**properties):
    """Return a packet of these properties, whose keywords are written as prefix_name."""
    declared = " ".join(f'xmlns:{prefix}="{uri}"' for prefix, uri in NAMESPACES.items())
    values = " ".join(f'{name.replace("_", ":")}="{value}"' for name, value in properties.items())
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description rdf:about="" {declared} {values}/></rdf:RDF></x:xmpmeta><?xpacket end="w"?>'
    ).encode()


def jpeg_with(*segments, exif=(), xmp=()):
    """Return a JPEG with this metadata. Each of `segments` is (marker, body)."""
    segments = [*((jpeg.APP1, b"Exif\0\0" + block) for block in exif), *segments]
    segments += [(jpeg.APP1, in_jpeg.XMP + packet) for packet in xmp]
    data = pillow_file(picture(), "JPEG")
    return data[:20] + b"".join(jpeg.encode_segment(*segment) for segment in segments) + data[20:]
