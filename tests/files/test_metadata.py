"""Metadata through every container, with exiftool as the writer and the reference."""

import pytest

from gamutcli.files import Metadata, read_image
from gamutcli.files.containers.ifd import Tag
from gamutcli.files.metadata import exif_tags
from gamutcli.files.metadata.record import UserComment
from tests.files.pictures import finish, picture, pillow_file, png_file, srgb_file, srgb_writer, tiff_file, write_all
from tests.support.shared import shared_files, shared_path
from tests.support.tools import exiftool_complaints, exiftool_tags, run_tool

PIXELS = picture()
TAGS = {
    "IFD0:Artist": "Zoë Åberg",
    "IFD0:XResolution": 300,
    "IFD0:YResolution": 300,
    "ExifIFD:ExposureTime": 0.004,
    "ExifIFD:ExposureCompensation": -1.5,
    "ExifIFD:ISO": 800,
    "ExifIFD:DateTimeOriginal": "2024:05:06 07:08:09",
    "ExifIFD:UserComment": "夕焼け",
    "GPS:GPSLatitude": 48.8584,
    "GPS:GPSLatitudeRef": "N",
    "XMP-dc:Title": "Ночь <&> day",
    "IPTC:CodedCharacterSet": "\x1b%G",
    "IPTC:City": "Kraków",
}
STALE = ["-XMP-photoshop:ICCProfile=ProPhoto RGB", "-XMP-tiff:Orientation=6", "-XMP-exif:ColorSpace=65535"]


@pytest.mark.parametrize(("kind", "order"), [("JPEG", "MM"), ("PNG", "II"), ("TIFF", "MM")])
def test_tags_travel_and_colour_tags_are_corrected(kind, order, tmp_path):
    source = tmp_path / f"source.{kind}"
    source.write_bytes(
        tiff_file(PIXELS, byteorder="<>"[order == "MM"]) if kind == "TIFF" else pillow_file(PIXELS, kind)
    )
    settings = [f"-{name}={value}" for name, value in TAGS.items()]
    fixed = ["-IFD0:Orientation=3", "-IFD0:ResolutionUnit=2", "-ExifIFD:ColorSpace=2", f"-ExifByteOrder={order}"]
    run_tool("exiftool", "-n", *settings, *STALE, *fixed, source)
    outputs = write_all(read_image(source).metadata, tmp_path)
    for path, tags in zip(outputs, exiftool_tags(*outputs), strict=True):
        tags["ExifIFD:UserComment"] = tags["ExifIFD:UserComment"].removesuffix("\ngamutcli:1/1:abc:")
        assert {name: tags.get(name) for name in TAGS} == TAGS, path.name
        assert tags["IFD0:Orientation"] == 1
        assert tags["ExifIFD:ColorSpace"] == (1 if path.stem == "small" else 65535)
        assert not [name for name in tags if name.startswith(("XMP-photoshop", "XMP-tiff", "XMP-exif"))]
    assert exiftool_complaints(*outputs) == [set()] * 4


def test_real_files_keep_their_tags_and_gain_no_faults(tmp_path):
    names = [*shared_files("formats/jpeg/[COap]*"), *shared_files("formats/png/*_at_end.png")]
    names += ["formats/jpeg/Landscape_9.jpg", "formats/tiff/tifftag-photoshop.tiff", "formats/tiff/extra-channels.tif"]
    sources = [shared_path(name) for name in names]
    outputs = [path for source in sources for path in write_all(read_image(source).metadata, tmp_path, source.stem)]
    tags, faults = exiftool_tags(*sources, *outputs), exiftool_complaints(*sources, *outputs)
    travelling = (
        "GPS:",
        "IPTC:",
        "XMP-crs:",
        "XMP-xmpMM:",
        "XMP-dc:Creator",
        "ExifIFD:Expos",
        "IFD0:M",
        "Apple:",
        "Olympus:Lens",
    )
    for index, path in enumerate(outputs):
        before, after = tags[index // 4], tags[len(sources) + index]
        expected = {name: value for name, value in before.items() if name.startswith(travelling)}
        assert {name: after.get(name) for name in expected} == expected, path.name
        assert not [name for name in after if name.startswith(("IFD1", "MPF", "Photoshop:P", "XMP-HDRGain"))], path.name
        assert faults[len(sources) + index] <= faults[index // 4], path.name


def test_large_xmp_becomes_extended_xmp(tmp_path):
    source = tmp_path / "source.png"
    source.write_bytes(png_file(PIXELS))
    (tmp_path / "long.txt").write_text("é" * 80_000, encoding="utf-8")
    run_tool("exiftool", f"-XMP-dc:Description<={tmp_path}/long.txt", "-XMP-xmp:Rating=4", source)
    outputs = write_all(read_image(source).metadata, tmp_path)
    for tags in exiftool_tags(*outputs):
        assert tags["XMP-dc:Description"] == "é" * 80_000 and tags["XMP-xmp:Rating"] == 4
        assert ("XMP-xmpNote:HasExtendedXMP" in tags) == (tags["File:FileType"] == "JPEG")


def test_comments_and_png_text_reach_every_container(tmp_path):
    source = png_file(PIXELS, (b"tEXt", b"Comment\0caf\xe9"), (b"tEXt", b"Author\0Zo\xeb"), (b"tEXt", b"Title\0Dusk"))
    metadata = read_image(source).metadata
    jpeg, png, wide_png, tiff = exiftool_tags(*write_all(metadata, tmp_path))
    assert jpeg["File:Comment"] in ("café", "gamutcli:1/1:abc:")
    assert png["PNG:Comment"] == wide_png["PNG:Comment"] == tiff["IFD0:ImageDescription"] == "café"
    assert png["PNG:Author"] == jpeg["IFD0:Artist"] == tiff["IFD0:Artist"] == "Zoë"
    assert png["PNG:Title"] == "Dusk" and "Title" in srgb_writer("jpg", PIXELS, metadata).warnings[0]


def test_imagemagicks_raw_profiles_are_read(tmp_path):
    run_tool("convert", shared_path("formats/jpeg/Canon_EOS_7D.jpg"), "-resize", "32", tmp_path / "a.png")
    before, after = (
        read_image(shared_path("formats/jpeg/Canon_EOS_7D.jpg")).metadata,
        read_image(tmp_path / "a.png").metadata,
    )
    assert before.iptc and (after.exif_tags, after.iptc, after.xmp) == (before.exif_tags, before.iptc, before.xmp)


def test_exif_too_large_for_a_jpeg_loses_only_its_largest_tag():
    tags = {exif_tags.DESCRIPTION: Tag.text(b"x" * 70_000), exif_tags.ARTIST: Tag.text(b"me")}
    writer = srgb_writer("jpg", PIXELS, Metadata(image_tags=tags))
    assert list(read_image(finish(writer, PIXELS)).metadata.image_tags) == [exif_tags.ARTIST] and writer.warnings


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-16"])
def test_a_user_comment_in_either_byte_order_whatever_the_files(encoding):
    for order in "<>":
        assert UserComment.parse(b"UNICODE\0" + "Café".encode(encoding), order).text == "Café".encode()


@pytest.mark.parametrize("container", ["jpg", "png"])
def test_empty_metadata_writes_none(container):
    assert read_image(srgb_file(container, PIXELS, "abc")).metadata == Metadata()
