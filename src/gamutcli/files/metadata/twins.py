"""Reconcile the fields that IPTC, XMP and EXIF all have (Metadata Working Group guidelines 2.0; IPTC Core 1.1).

Readers differ in which copy they believe. So where one is known to be newer, the others are updated from it.
"""

import re
from dataclasses import replace
from typing import NamedTuple
from xml.sax.saxutils import escape

from gamutcli.files.containers.ifd import Tag
from gamutcli.files.metadata import iptc
from gamutcli.files.metadata.exif_tags import ARTIST, COPYRIGHT, DESCRIPTION
from gamutcli.files.metadata.record import Metadata
from gamutcli.files.metadata.xmp import RDF, XML, Packet, members, name_of, remove, text_of

NAMESPACES = {
    "dc": "http://purl.org/dc/elements/1.1/",
    "xmp": "http://ns.adobe.com/xap/1.0/",
    "photoshop": "http://ns.adobe.com/photoshop/1.0/",
    "Iptc4xmpCore": "http://iptc.org/std/Iptc4xmpCore/1.0/xmlns/",
}
UTF_8 = b"\x1b%G"  # How IPTC names that character set.


class Twin(NamedTuple):
    """One field: its name in XMP, and where IPTC and EXIF keep their copies."""

    xmp: str
    dataset: int  # Its number in IPTC's record 2.
    max_bytes: int  # The limit on that dataset's length.
    array: str = ""  # XMP's kind of list, if it is one.
    exif: int = 0  # Its EXIF tag, if it has one.
    time: int = 0  # For a date, the dataset that holds its time.

    @property
    def name(self) -> tuple[str, str]:
        prefix, name = self.xmp.split(":")
        return NAMESPACES[prefix].rstrip("/"), name


TWINS = (
    Twin("dc:title", 5, 64, "Alt"),
    Twin("dc:subject", 25, 64, "Bag"),
    Twin("dc:creator", 80, 32, "Seq", ARTIST),
    Twin("dc:rights", 116, 128, "Alt", COPYRIGHT),
    Twin("dc:description", 120, 2000, "Alt", DESCRIPTION),
    Twin("photoshop:DateCreated", 55, 8, time=60),
    Twin("xmp:CreateDate", 62, 8, time=63),
    Twin("photoshop:Urgency", 10, 1),
    Twin("photoshop:Category", 15, 3),
    Twin("photoshop:SupplementalCategories", 20, 32, "Bag"),
    Twin("photoshop:Instructions", 40, 256),
    Twin("photoshop:AuthorsPosition", 85, 32),
    Twin("photoshop:City", 90, 32),
    Twin("Iptc4xmpCore:Location", 92, 32),
    Twin("photoshop:State", 95, 32),
    Twin("Iptc4xmpCore:CountryCode", 100, 3),
    Twin("photoshop:Country", 101, 64),
    Twin("photoshop:TransmissionReference", 103, 32),
    Twin("photoshop:Headline", 105, 256),
    Twin("photoshop:Credit", 110, 32),
    Twin("photoshop:Source", 115, 32),
    Twin("photoshop:CaptionWriter", 122, 32),
)

_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def update_xmp_from_iptc(xmp: bytes, datasets: list[iptc.Dataset]) -> bytes:
    """Return the XMP updated from IPTC that was edited after it. Fields that only the XMP has are kept."""
    packet = Packet(xmp)
    for twin in TWINS:
        old = _xmp_values(packet, twin)
        new = _iptc_date(datasets, twin) if twin.time else _iptc_values(datasets, twin.dataset)
        new = [next((text for text in old if _was_cut_to(text, value, twin)), value) for value in new]
        if new and new != old:
            for item in packet.properties():
                if name_of(item) == twin.name:
                    remove(item)
            packet.absorb(_packet_of(twin, new))
    return packet.encode()


def update_from_xmp(metadata: Metadata, packet: Packet) -> Metadata:
    """Rewrite the EXIF tags and IPTC datasets that contradict `packet`. Drop datasets that cannot be rewritten."""
    tags, datasets = dict(metadata.image_tags), iptc.parse(metadata.iptc)[0]
    is_utf_8 = dict(datasets).get(iptc.CHARACTER_SET) == UTF_8
    for twin in TWINS:
        if not (values := _xmp_values(packet, twin)):
            continue
        if twin.exif in tags:
            tags[twin.exif] = Tag.text("; ".join(values).encode())
        old = _iptc_date(datasets, twin) if twin.time else _iptc_values(datasets, twin.dataset)
        if old and old != values:
            replaced = {(2, twin.dataset), (2, twin.time or twin.dataset)}
            new = [iptc.Dataset((2, twin.dataset), value.encode()) for value in values]
            fits = all(len(value) <= twin.max_bytes and (is_utf_8 or value.isascii()) for _, value in new)
            datasets = [each for each in datasets if each.name not in replaced] + (
                new if fits and not twin.time else []
            )
    return replace(metadata, image_tags=tags, iptc=iptc.encode(sorted(datasets, key=lambda each: each.name[0])))


def _xmp_values(packet: Packet, twin: Twin) -> list[str]:
    item = next((item for item in packet.properties() if name_of(item) == twin.name and text_of(item)), None)
    if item is None or not (entries := members(item)):
        return [] if item is None else [text_of(item)]
    if twin.array == "Alt":  # One text in several languages.
        entries = [min(entries, key=lambda entry: entry.getAttributeNS(XML, "lang") != "x-default")]
    return [text for entry in entries if (text := text_of(entry))]


def _iptc_values(datasets: list[iptc.Dataset], number: int) -> list[str]:
    is_utf_8 = dict(datasets).get(iptc.CHARACTER_SET) == UTF_8
    texts = (_decoded(value, is_utf_8) for name, value in datasets if name == (2, number))
    return [text for each in texts if (text := _NOT_XML.sub("", each).strip())]


def _decoded(value: bytes, is_utf_8: bool) -> str:
    """Decode IPTC text. With no character set stated, it is UTF-8 if it can be, and otherwise Windows-1252."""
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("utf-8" if is_utf_8 else "cp1252", "ignore")


def _iptc_date(datasets: list[iptc.Dataset], twin: Twin) -> list[str]:
    """Return the IPTC date and time in XMP's format, as a list of one or none."""
    date = re.fullmatch(r"(\d{4})(\d\d)(\d\d)", "".join(_iptc_values(datasets, twin.dataset)))
    time = re.fullmatch(r"(\d\d)(\d\d)(\d\d)(?:([+-]\d\d)(\d\d))?", "".join(_iptc_values(datasets, twin.time)))
    if not date:
        return []
    day = "-".join(date.groups()).removesuffix("-00").removesuffix("-00")  # Zeros stand for what is not known.
    if not time or len(day) < len("2000-01-01"):
        return [day]
    return [f"{day}T{time[1]}:{time[2]}:{time[3]}" + (f"{time[4]}:{time[5]}" if time[4] else "")]


def _was_cut_to(text: str, short: str, twin: Twin) -> bool:
    """Whether the IPTC value `short` is only the XMP value `text`, cut to what IPTC can hold."""
    if twin.time:
        return re.sub(r"\.\d+", "", text).startswith(short)
    characters = text.encode()[: twin.max_bytes].decode(errors="ignore"), text[: twin.max_bytes]
    return short in (each.strip() for each in characters)


def _packet_of(twin: Twin, values: list[str]) -> Packet:
    values = [escape(value) for value in (values if twin.array in ("Bag", "Seq") else values[:1])]
    language = ' xml:lang="x-default"' * (twin.array == "Alt")
    entries = "".join(f"<rdf:li{language}>{value}</rdf:li>" for value in values)
    content = f"<rdf:{twin.array}>{entries}</rdf:{twin.array}>" if twin.array else values[0]
    prefix = twin.xmp.partition(":")[0]
    return Packet(
        f'<rdf:RDF xmlns:rdf="{RDF}"><rdf:Description rdf:about="" xmlns:{prefix}="{NAMESPACES[prefix]}">'
        f"<{twin.xmp}>{content}</{twin.xmp}></rdf:Description></rdf:RDF>".encode()
    )
