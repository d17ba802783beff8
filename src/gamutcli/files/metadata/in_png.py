"""Read and write a PNG's metadata, in both the standard chunks and ImageMagick's "raw profile" text chunks."""

import re
import struct
import zlib

from gamutcli.files.containers.png import Chunk, encode_chunk, inflate
from gamutcli.files.framing import Field, Part
from gamutcli.files.limits import MAX_FIELD_BYTES, MAX_METADATA_BYTES
from gamutcli.files.metadata import exif, photoshop
from gamutcli.files.metadata.collector import CONTENT_CREDENTIALS, Collector
from gamutcli.files.metadata.in_jpeg import XMP as JPEG_XMP_PREFIX
from gamutcli.files.metadata.record import Metadata, Text, left_out
from gamutcli.files.stamp import LABEL as STAMP

PAYLOAD_KEYWORD = "gamutcli"  # Not "Comment", which a user's own comment would replace.
XMP_KEYWORD = "XML:com.adobe.xmp"
RAW_PROFILE = "raw profile type "
# ImageMagick mirrors the tags of the file that it last read as text under these prefixes. They are not true of an
# output.
MIRRORED_PREFIXES = ("exif:", "date:", "png:", "jpeg:", "tiff:", "icc:", "dc:", "xmp:", "photoshop:")
# Of those, the ones that only say how the pixels were stored, and are dropped without a warning.
MIRRORED_STORAGE = (
    "tiff:alpha",
    "tiff:endian",
    "tiff:photometric",
    "tiff:rows-per-strip",
    "tiff:subfiletype",
    "dc:format",
    "exif:pixel",
    "exif:thumbnail",
)
# Of those, the ones that may be all that is left of a credit or a caption.
MIRRORED_KEYWORDS = {
    **dict.fromkeys(("exif:artist", "tiff:artist", "dc:creator"), "Author"),
    **dict.fromkeys(("exif:copyright", "tiff:copyright", "dc:rights"), "Copyright"),
    **dict.fromkeys(("exif:software", "tiff:software"), "Software"),
    **dict.fromkeys(("exif:imagedescription", "dc:description"), "Description"),
}
FOREIGN_CHUNKS = {b"caBX": CONTENT_CREDENTIALS, b"zxIf": "compressed EXIF (zxIf)", b"zXIf": "compressed EXIF (zXIf)"}
INCHES_PER_METRE = 1 / 0.0254

_KEYWORD = re.compile(r"[ -~\xa1-\xff]{1,79}")


def collect(chunks: list[Chunk], found: Collector) -> bytes | None:
    """Add the metadata and payloads in these chunks to `found`. Return the ICC profile, if a text chunk holds one."""
    profile = None
    allowance = MAX_METADATA_BYTES
    mirrored: dict[str, str] = {}
    for chunk in chunks:
        if chunk.kind in (b"eXIf", b"exIf"):
            found.add_exif(bytes(chunk.body[: MAX_FIELD_BYTES + 1]))
        elif chunk.kind in FOREIGN_CHUNKS:
            found.warn_foreign([FOREIGN_CHUNKS[chunk.kind]])
        elif chunk.kind == b"pHYs" and len(chunk.body) == 9:
            across, down, unit = struct.unpack(">IIB", chunk.body)
            if unit == 1:
                found.resolution.add(_dots_per_inch(across), _dots_per_inch(down))
            found.resolution.add(across, down, per_inch=False)
        elif chunk.kind in (b"tEXt", b"zTXt", b"iTXt"):
            parsed, whole = _parse_text(chunk, min(MAX_FIELD_BYTES, allowance))
            keyword, text = parsed.keyword, parsed.value
            allowance -= len(text) if whole else MAX_FIELD_BYTES // 8  # A failed attempt costs time too.
            if not whole or not chunk.intact:
                _salvage_payload(keyword, text, found)
            elif keyword.lower().startswith(MIRRORED_PREFIXES):
                field: Field = "exif" if keyword.lower().startswith("exif:") else "comment"
                mirrored[keyword] = found.without_payloads(text.encode(), field).decode()
            else:
                profile = _add_text(parsed, found) or profile
    _add_mirrored(mirrored, found)
    return profile


def _add_mirrored(texts: dict[str, str], found: Collector) -> None:
    """Handle ImageMagick's text copies of tags, which matter only where the EXIF or XMP itself is gone."""
    has_exif = bool(found.exif.image_tags or found.exif.exif_tags or found.exif.gps_tags)
    orphans = (() if has_exif else ("exif:", "tiff:")) + (() if found.has_xmp else ("dc:", "xmp:", "photoshop:"))
    lost = []
    for keyword, text in texts.items():
        name = keyword.lower()
        if name in MIRRORED_KEYWORDS:
            if not _has_original(name, found):
                found.add_text(Text(MIRRORED_KEYWORDS[name], text))
        elif (
            text and name.startswith(orphans) and not name.startswith(MIRRORED_STORAGE) and _KEYWORD.fullmatch(keyword)
        ):
            lost.append(keyword)
    found.warn(*left_out("ImageMagick's text copies of tags", lost))


def _has_original(name: str, found: Collector) -> bool:
    """Whether the tag or property that this text mirrors was found too."""
    if name.startswith("dc:"):
        return found.has_xmp_property(name.removeprefix("dc:"))
    return exif.KEYWORD_TAGS[MIRRORED_KEYWORDS[name].lower()] in found.exif.image_tags


def _dots_per_inch(per_metre: int) -> float:
    whole = round(per_metre / INCHES_PER_METRE)  # 300 dpi is stored as 299.9994.
    return whole if round(whole * INCHES_PER_METRE) == per_metre else per_metre / INCHES_PER_METRE


def _parse_text(chunk: Chunk, limit: int) -> tuple[Text, bool]:
    """Parse a tEXt, zTXt or iTXt chunk. Also return whether its value was whole and within `limit` bytes."""
    keyword, _, value = bytes(chunk.body[: MAX_FIELD_BYTES + 1024]).partition(b"\0")
    compressed = chunk.kind == b"zTXt" or (chunk.kind == b"iTXt" and value[:1] == b"\1")
    names: list[bytes] = []  # The language, and the keyword translated into it.
    if chunk.kind == b"zTXt":
        value = value[1:]
    elif chunk.kind == b"iTXt":
        *names, value = value[2:].split(b"\0", 2)
    value, whole = inflate(value, limit) if compressed else (value[: max(limit, 0)], len(value) <= limit)
    return Text(keyword[:80].decode("latin-1"), _as_text(value), *(name[:256] for name in names)), whole


def _as_text(value: bytes) -> str:
    """Decode UTF-8, or else Latin-1.

    UTF-8 turns up even where Latin-1 is prescribed, and Latin-1 is hardly ever valid UTF-8 by chance.
    """
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("latin-1")


def _salvage_payload(keyword: str, text: str, found: Collector) -> None:
    """Take any frames from a text that is not kept as metadata. If it has none, record a broken payload or warn."""
    before = len(found.parts)
    found.without_payloads(text.encode())
    if len(found.parts) == before:
        if keyword == PAYLOAD_KEYWORD:
            found.parts.append(Part("comment", 1, 1, b"", closed=False))
        else:
            found.warn_dropped(f"the text field {keyword}" if _KEYWORD.fullmatch(keyword) else "a text field")


def _add_text(field: Text, found: Collector) -> bytes | None:
    """Add a text field according to its keyword. Return the ICC profile, if that is what it holds."""
    keyword, text, name = field.keyword, field.value, field.keyword.lower()
    if name.startswith(RAW_PROFILE):
        return _add_raw_profile(name.removeprefix(RAW_PROFILE), text, found)
    if name == XMP_KEYWORD.lower():
        found.add_xmp(text.encode())
    elif name == "comment":
        found.add_comment(text.encode())
    elif name == PAYLOAD_KEYWORD:
        _salvage_payload(PAYLOAD_KEYWORD, text, found)
    elif not _KEYWORD.fullmatch(keyword):
        _salvage_payload(keyword, text, found)
    else:
        found.add_text(field)
    return None


def _add_raw_profile(kind: str, text: str, found: Collector) -> bytes | None:
    """Add one of ImageMagick's hexadecimal blocks. Return it if it is an ICC profile."""
    try:
        _, _, _length, digits = text.split("\n", 3)
        data = bytes.fromhex(digits)
    except ValueError:
        found.warn_dropped(f"the text field for {kind!r}")
        return None
    if kind == "xmp" or data.startswith(JPEG_XMP_PREFIX):
        found.add_xmp(data.removeprefix(JPEG_XMP_PREFIX))
    elif kind in ("exif", "app1"):
        found.add_exif(data)
    elif kind in ("iptc", "8bim"):
        found.add_iptc(data.removeprefix(photoshop.JPEG_PREFIX))
    elif kind not in ("icc", "icm") and not data.startswith(STAMP):
        found.warn_foreign([f"raw profile {kind!r}"])
    return data if kind in ("icc", "icm") else None


def encode(metadata: Metadata, exif_block: bytes) -> list[bytes]:
    """Return the metadata chunks. They go before the pixels, where every reader looks."""
    chunks = []
    if resolution := metadata.resolution:
        densities = (round(value * (INCHES_PER_METRE if resolution.per_inch else 1)) for value in resolution[:2])
        chunks.append(encode_chunk(b"pHYs", struct.pack(">IIB", *densities, resolution.per_inch)))
    if exif_block:
        chunks.append(encode_chunk(b"eXIf", exif_block))
    if metadata.xmp:
        chunks.append(_international_text(XMP_KEYWORD, metadata.xmp))
    if resources := photoshop.encode(metadata.resources, metadata.iptc):
        digits = f"\nIPTC profile\n{len(resources):8}\n" + resources.hex("\n", -36) + "\n"
        chunks.append(encode_chunk(b"zTXt", b"Raw profile type iptc\0\0" + zlib.compress(digits.encode())))
    for text in (*metadata.texts, *(Text("Comment", _as_text(comment)) for comment in metadata.comments)):
        value = text.value.replace("\0", "").encode()
        if value.isascii() and not text.language:
            chunks.append(encode_chunk(b"tEXt", text.keyword.encode("latin-1") + b"\0" + value))
        else:
            chunks.append(_international_text(text.keyword, value, text.language, text.translated_keyword))
    return chunks


def _international_text(keyword: str, value: bytes, language: bytes = b"", translated_keyword: bytes = b"") -> bytes:
    uncompressed = bytes(3)
    return encode_chunk(
        b"iTXt", keyword.encode("latin-1") + uncompressed + b"\0".join([language, translated_keyword, value])
    )
