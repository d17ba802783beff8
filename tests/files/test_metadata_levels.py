"""What each `--metadata` level keeps, with exiftool as the writer and the reference."""

import pytest

from gamutcli.files import Metadata, filter_metadata, read_image
from tests.files.exif_blocks import jpeg_with, xmp_packet
from tests.files.pictures import picture, png_file, write_all
from tests.support.tools import exiftool_tags, run_tool

CREDITS = [
    *("IFD0:Artist", "IFD0:Copyright", "IPTC:By-line", "IPTC:CopyrightNotice", "IPTC:Credit", "Photoshop:URL"),
    *("XMP-dc:Creator", "XMP-dc:Rights", "XMP-xmpRights:UsageTerms", "XMP-cc:License", "XMP-plus:LicensorCity"),
]
PLACES = [
    *("IPTC:City", "IPTC:Sub-location", "IPTC:Province-State", "IPTC:Country-PrimaryLocationName"),
    *("IPTC:ContentLocationName", "XMP-photoshop:City", "XMP-photoshop:State", "XMP-photoshop:Country"),
    *("XMP-iptcCore:Location", "XMP-iptcCore:CountryCode", "XMP-iptcExt:LocationShownCity", "XMP-dc:Coverage"),
    *("XMP-iptcExt:LocationCreatedWorldRegion", "XMP-xmpDM:ShotLocation", "XMP-exif:GPSAreaInformation"),
    *("GPS:GPSAreaInformation", "XMP-iptcExt:RatingRegionCity"),
]
POSITIONS = ["GPS:GPSLatitude", "XMP-exif:GPSLongitude", "XMP-drone-dji:GPSLatitude"]
OTHERS = ["IFD0:Model", "ExifIFD:LensModel", "IPTC:Keywords", "XMP-dc:Title", "XMP-iptcCore:CreatorCity"]


@pytest.fixture(scope="module")
def metadata(tmp_path_factory):
    path = tmp_path_factory.mktemp("levels") / "source.png"
    path.write_bytes(png_file(picture(), (b"tEXt", b"Location\0Kyoto")))
    values = dict.fromkeys(CREDITS + OTHERS, "Zoe") | dict.fromkeys(PLACES, "Kyoto") | dict.fromkeys(POSITIONS, 35.01)
    run_tool("exiftool", "-m", *(f"-{name}={value}" for name, value in values.items()), path)
    return read_image(path).metadata


@pytest.mark.parametrize(
    ("level", "kept"),
    [("all", CREDITS + PLACES + POSITIONS + OTHERS), ("no-location", CREDITS + OTHERS), ("credit", CREDITS)],
    ids=["all", "no-location", "credit"],
)
def test_each_level_keeps_its_tags(level, kept, metadata, tmp_path):
    outputs = write_all(filter_metadata(metadata, level), tmp_path)
    for path, tags in zip(outputs, exiftool_tags(*outputs), strict=True):
        assert tags.keys() & {*CREDITS, *PLACES, *POSITIONS, *OTHERS} == set(kept), path.name
        assert (b"Kyoto" in path.read_bytes()) == (level == "all")


@pytest.mark.parametrize(
    ("namespace", "name"),
    [
        ("http://www.w3.org/2003/01/geo/wgs84_pos#", "long"),
        ("http://www.georss.org/georss", "point"),
        ("http://ns.adobe.com/exif/1.0/", "gpslatitude"),
        *(("http://rs.tdwg.org/dwc/index.htm", name) for name in ("footprintWKT", "county", "waterBody")),
    ],
)
def test_places_in_other_vocabularies(namespace, name):
    packet = xmp_packet(xmp_Label="Red", xmlns_other=namespace, **{f"other_{name}": "Kyoto"})
    metadata = read_image(jpeg_with(xmp=[packet])).metadata
    kept = filter_metadata(metadata, "no-location").xmp
    assert b"Kyoto" in metadata.xmp and b"Kyoto" not in kept and b"Red" in kept


def test_the_level_none_keeps_nothing(metadata):
    assert filter_metadata(metadata, "none") == Metadata()
