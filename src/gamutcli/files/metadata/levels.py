"""Filter a photo's metadata to the level that `--metadata` asks for."""

import re
from collections.abc import Callable
from dataclasses import replace

from gamutcli.defaults import MetadataLevel
from gamutcli.files.metadata import iptc, photoshop
from gamutcli.files.metadata.exif_tags import ARTIST, COPYRIGHT, MAKER_NOTE, PHOTOGRAPHER, WINDOWS_AUTHOR
from gamutcli.files.metadata.record import Metadata
from gamutcli.notices import Notice

# The content location's code and name, the city, sublocation and state, and the country's code and name.
IPTC_PLACES = {(2, number) for number in (26, 27, 90, 92, 95, 100, 101)}
# Anyone can add to XMP and PNG text, so a place is told by the words of its name.
PLACE_WORDS = {
    *("longtitude", "lat", "lon", "lng", "altitude", "coordinates", "geotag"),
    *("location", "locations", "sublocation", "locality", "place", "places", "landmark", "city", "province", "country"),
    *("geo", "geography", "georeference", "wkt", "county", "municipality", "continent", "island"),
}
PLACE_STEMS = ("gps", "latitude", "longitude")  # These count anywhere in a name.
PLACE_NAMES = {"state", "coverage", "spatial", "waterbody"}
# These only sound like places: a point in the picture, a film's latitude, and the addresses in a credit.
NOT_PLACES = ("SubjectLocation", "ISOSpeedLatitude", "CiAdr", "Licensor")
PLACE_NAMESPACES = (
    *("http://www.dji.com/drone-dji/", "http://developer.sonyericsson.com/cell/"),
    *("http://www.w3.org/2003/01/geo/", "http://www.georss.org/", "http://www.opengis.net/"),
)

IPTC_CREDITS = {(2, 80), (2, 110), (2, 116)}  # By-line, credit line, copyright notice.
TEXT_CREDITS = {"author", "artist", "creator", "copyright", "rights", "license", "licence"}
# By namespace, the beginnings of the names to keep. An empty one keeps the whole namespace.
XMP_CREDITS = {
    "http://purl.org/dc/elements/1.1": ("creator", "rights"),
    "http://purl.org/dc/terms": ("creator", "rights", "license"),
    "http://ns.adobe.com/tiff/1.0": ("Artist", "Copyright"),
    "http://ns.adobe.com/photoshop/1.0": ("Credit",),
    "http://cipa.jp/exif/1.0": ("Photographer",),
    "http://ns.adobe.com/xap/1.0/rights": ("",),
    "http://creativecommons.org/ns": ("",),
    "http://web.resource.org/cc": ("",),
    "http://ns.useplus.org/ldf/xmp/1.0": ("ImageCreator", "Copyright", "Licensor", "LicenseID", "Terms", "DataMining"),
    "http://iptc.org/std/Iptc4xmpExt/2008-02-29": ("EmbdEncRightsExpr", "LinkedEncRightsExpr"),
}

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")


def filter_metadata(metadata: Metadata, level: MetadataLevel) -> Metadata:
    """Return the metadata that this level keeps. The pixel aspect ratio is part of the picture, and is always kept."""
    if level == "no-location":
        return _without_location(metadata)
    if level == "credit":
        return _credit_only(metadata)
    return metadata if level == "all" else Metadata(pixel_aspect=metadata.pixel_aspect)


def _without_location(metadata: Metadata) -> Metadata:
    tags, warnings = dict(metadata.exif_tags), metadata.warnings
    if note := tags.pop(MAKER_NOTE, None):
        from gamutcli.files.metadata import maker_notes

        try:
            tags[MAKER_NOTE] = maker_notes.without_places(note, maker_notes.Camera.of(metadata.image_tags))
        except ValueError:
            warnings += (Notice("maker-note-private", "the camera's MakerNote may name a place, and is left out"),)
    return replace(
        metadata,
        exif_tags=tags,
        gps_tags={},
        xmp=_xmp_without(metadata.xmp, _is_place, nested=True),
        iptc=iptc.encode(dataset for dataset in iptc.parse(metadata.iptc)[0] if dataset.name not in IPTC_PLACES),
        texts=tuple(text for text in metadata.texts if not _is_place("", text.keyword)),
        warnings=warnings,
    )


def _is_place(namespace: str, name: str) -> bool:
    """Whether an XMP property or a PNG keyword may say where the photo was taken."""
    if name.startswith(NOT_PLACES):
        return False
    words = {word.lower() for word in _WORD.findall(name)}
    named = (
        bool(words & PLACE_WORDS) or name.lower() in PLACE_NAMES or any(stem in name.lower() for stem in PLACE_STEMS)
    )
    return named or namespace.startswith(PLACE_NAMESPACES)


def _credit_only(metadata: Metadata) -> Metadata:
    wanted = {*IPTC_CREDITS, iptc.ENVELOPE_VERSION, iptc.CHARACTER_SET, iptc.RECORD_VERSION}
    datasets = [dataset for dataset in iptc.parse(metadata.iptc)[0] if dataset.name in wanted]
    return Metadata(
        image_tags={
            code: tag for code, tag in metadata.image_tags.items() if code in (ARTIST, COPYRIGHT, WINDOWS_AUTHOR)
        },
        exif_tags={code: tag for code, tag in metadata.exif_tags.items() if code == PHOTOGRAPHER},
        xmp=_xmp_without(
            metadata.xmp, lambda space, name: not name.startswith(XMP_CREDITS.get(space, ())), nested=False
        ),
        iptc=iptc.encode(datasets) if IPTC_CREDITS & dict(datasets).keys() else b"",
        resources={number: value for number, value in metadata.resources.items() if number != photoshop.CAPTION},
        texts=tuple(text for text in metadata.texts if text.keyword.lower() in TEXT_CREDITS),
        pixel_aspect=metadata.pixel_aspect,
    )


def _xmp_without(data: bytes, unwanted: Callable[[str, str], bool], nested: bool) -> bytes:
    """Remove the properties whose namespace and name are `unwanted` and, if `nested`, such fields at any depth."""
    if not data:
        return data
    from gamutcli.files.metadata import xmp  # The XML parser is slow to import.

    packet = xmp.Packet(data)
    for item in packet.everything() if nested else packet.properties():
        if unwanted(*xmp.name_of(item)):
            xmp.remove(item)
    return packet.encode()
