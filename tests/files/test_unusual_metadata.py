"""A descriptive tag in an unusual place, packet or type is kept, or named in a warning."""

import struct

import numpy as np
import piexif
import pytest

from gamutcli.files import Embedded, Metadata, read_image
from gamutcli.files.containers import jpeg
from gamutcli.files.containers.ifd import Tag
from gamutcli.files.metadata import iptc, photoshop
from gamutcli.files.metadata.exif_tags import ARTIST, COPYRIGHT, DESCRIPTION, EXIF_VERSION, USER_COMMENT
from gamutcli.files.metadata.xmp import Packet, text_of
from tests.files.exif_blocks import directory, exif_block, jpeg_with, xmp_packet
from tests.files.pictures import (
    picture,
    pillow_file,
    png_file,
    random_text,
    srgb_file,
    srgb_writer,
    tiff_file,
    wide_file,
    write_all,
)
from tests.support.tools import exiftool_complaints, exiftool_tags

PIXELS = picture()
BY_LINE, CITY = b"\x1c\2\x50\0\3Zoe", b"\x1c\2\x5a\0\4Oslo"
FRAME = b"gamutcli:1/1:abc:"


def read(data):
    return read_image(data, input_profile="srgb")


def resources(values):
    return jpeg.APP13, photoshop.JPEG_PREFIX + photoshop.encode(values)


def with_thumbnail(image, thumbnail):
    """Return EXIF with a thumbnail directory. The image's values must be short enough to fit in their entries."""
    block = exif_block(image)
    return block[:-4] + struct.pack("<I", len(block)) + directory(thumbnail, len(block))


def licensed(licence):
    element = f'><dc:rights rdf:resource="https://example.org/{licence}"/></rdf:Description>'
    return xmp_packet().replace(b"/>", element.encode())


def test_tags_in_unusual_types_and_places_reach_every_container(tmp_path):
    image = [(ARTIST, 129, "Zoë\0".encode()), (700, 1, xmp_packet(xmp_Label="Red")), (0x8827, 3, b"\x90\1")]
    comment = (USER_COMMENT, 7, b"UNICODE\0" + "夕焼け".encode())
    camera = [(COPYRIGHT, 129, "© Zoë\0".encode()), (EXIF_VERSION, 7, b"0300"), comment]
    second = exif_block([(0x110, 2, b"Model 2\0")], order=">")
    flags = {
        photoshop.COPYRIGHT_FLAG: b"\1",
        photoshop.URL: b"https://example.org",
        photoshop.IPTC: b"\x1c\2\0\0\2\0\4" + CITY,
    }
    packets = [
        xmp_packet(GDepth_Data="AAAA", GImage_Data="BBBB"),
        xmp_packet(xmp_Rating=4) + xmp_packet(xmp_Nickname="N"),
    ]
    photo = read(jpeg_with(resources(flags), exif=[exif_block(image, camera), second], xmp=packets))
    expected = {
        **{"IFD0:Artist": "Zoë", "IFD0:Copyright": "© Zoë", "IFD0:Model": "Model 2", "ExifIFD:ISO": 400},
        **{"XMP-xmp:Label": "Red", "XMP-xmp:Rating": 4, "XMP-xmp:Nickname": "N", "IPTC:City": "Oslo"},
        **{"Photoshop:CopyrightFlag": 1, "Photoshop:URL": "https://example.org"},
        **{"XMP-GDepth:DepthImage": None, "XMP-GImage:ImageData": None},
    }
    outputs = write_all(photo.metadata, tmp_path)
    for tags in exiftool_tags(*outputs):
        assert {name: tags.get(name) for name in expected} == expected
        assert tags["ExifIFD:UserComment"].partition("\n")[0] == "夕焼け"
    assert not photo.warnings and exiftool_complaints(*outputs) == [set()] * 4
    assert read(outputs[0].read_bytes()).metadata.user_comment == photo.metadata.user_comment


def test_metadata_among_photoshops_resources():
    inside = {photoshop.EXIF: exif_block([(ARTIST, 2, b"Zoe\0")]), photoshop.XMP: xmp_packet(xmp_Label="Red")}
    stored = b"AgHg\0\1\0\0\0\0\0\2ab" + photoshop.encode(inside, BY_LINE)
    tags = [(33723, 7, len(CITY), CITY), (34377, 1, len(stored), stored)]
    metadata = read(tiff_file(PIXELS, extratags=tags)).metadata
    assert (metadata.iptc, metadata.image_tags[ARTIST].data) == (CITY + BY_LINE, b"Zoe\0") and b"Red" in metadata.xmp


def test_credits_that_save_for_web_and_imagemagick_leave():
    ducky = b"Ducky" + struct.pack(">HHI", 3, 10, 3) + "Zoë".encode("utf-16-be") + bytes(2)
    for data in (jpeg_with((jpeg.APP0 + 12, ducky)), png_file(PIXELS, (b"tEXt", b"exif:Copyright\0Zo\xeb"))):
        assert read(data).metadata.image_tags[COPYRIGHT] == Tag.text("Zoë".encode())


NOTICE = (COPYRIGHT, 2, b"Zoe's own\0")
RIGHTS = xmp_packet(dc_rights="Zoe's own")
IIM = b"\x1c\2\x74\0\x09Zoe's own"
HIDING_PLACES = {
    "thumbnail": lambda: jpeg_with(exif=[with_thumbnail([(0x110, 2, b"X1\0")], [(0x110, 2, b"X0\0"), NOTICE])]),
    "interop": lambda: jpeg_with(exif=[exif_block(camera=[(0xA005, 4, lambda at: directory([NOTICE], at))])]),
    "xmp among camera tags": lambda: jpeg_with(exif=[exif_block(camera=[(700, 1, RIGHTS)])]),
    "iptc among camera tags": lambda: jpeg_with(exif=[exif_block(camera=[(33723, 7, IIM)])]),
    "exif after padding": lambda: jpeg_with((jpeg.APP1, b"\0\0Exif\0\0" + exif_block([NOTICE]))),
    "exif in capitals": lambda: jpeg_with((jpeg.APP1, b"EXIF\0\0" + exif_block([NOTICE]))),
    "xmp with no header": lambda: jpeg_with((jpeg.APP1, RIGHTS)),
    "xmp with another header": lambda: jpeg_with((jpeg.APP1, b"XMP\0://ns.adobe.com/xap/1.0/\0" + RIGHTS)),
    "xmp after a blank": lambda: jpeg_with(xmp=[xmp_packet(dc_rights=""), RIGHTS]),
    "photoshop 2.5": lambda: jpeg_with((jpeg.APP13, b"Adobe_Photoshop2.5:" + bytes(8) + photoshop.encode({}, IIM))),
    "text beside exif": lambda: png_file(
        PIXELS, (b"eXIf", exif_block([(ARTIST, 2, b"Ann\0")])), (b"tEXt", b"exif:Copyright\0Zoe's own")
    ),
    "text beside xmp": lambda: png_file(
        PIXELS,
        (b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + xmp_packet(xmp_Rating=4)),
        (b"tEXt", b"dc:rights\0Zoe's own"),
    ),
}


@pytest.mark.parametrize("place", HIDING_PLACES)
def test_a_copyright_is_found_wherever_it_stands(place):
    photo = read(HIDING_PLACES[place]())
    written = srgb_file("jpg", PIXELS, metadata=photo.metadata)
    assert written.count(b"Zoe's own") == 1 and b'rights=""' not in written and not photo.warnings


def test_a_translation_keeps_its_language_and_displaces_nothing():
    german = (b"iTXt", b"Copyright\0\0\0de\0Rechte\0Alle Rechte")
    metadata = read(png_file(PIXELS, german, (b"tEXt", b"Copyright\0All rights"))).metadata
    assert metadata.image_tags[COPYRIGHT] == Tag.text(b"All rights")
    assert b"".join(german) in srgb_file("png", PIXELS, metadata=metadata)


def test_one_value_in_latin_1_does_not_garble_the_others():
    packet = xmp_packet(dc_rights="© Zoë", xmp_Label="caf@").replace(b"@", b"\xe9")
    assert list(map(text_of, Packet(read(jpeg_with(xmp=[packet])).metadata.xmp).properties())) == ["© Zoë", "café"]


def test_line_breaks_in_an_xmp_attribute():
    metadata = read(jpeg_with(xmp=[xmp_packet(xmp_Label="one&#xA;two")])).metadata
    assert text_of(Packet(metadata.xmp).properties()[0]) == "one\ntwo"


def test_a_resolution_in_another_type():
    assert read(jpeg_with(exif=[exif_block([(0x11A, 3, b"\x2c\1")])])).metadata.dpi == (300, 300)


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: jpeg_with(exif=[exif_block([(ARTIST, 77, b"Zoe\0")])]), "Artist"),
        (lambda: jpeg_with(exif=[exif_block([(COPYRIGHT, 2, b"All rights\0")])[:-6]]), "Copyright"),
        (lambda: jpeg_with(exif=[exif_block(camera=[(USER_COMMENT, 7, bytes(20))])[:-6]]), "UserComment"),
        (lambda: jpeg_with(exif=[exif_block([(0x8825, 4, b"\0\0\1\0")])]), "GPSInfo"),
        (lambda: jpeg_with(exif=[exif_block([(0xABCD, 2, b"mine\0")])]), "0xABCD"),
        (lambda: jpeg_with(exif=[exif_block([(ARTIST, 2, name)]) for name in (b"Zoe\0", b"Ann\0")]), "Artist"),
        (lambda: jpeg_with(xmp=[xmp_packet(xmp_Rating=4), xmp_packet(xmp_Rating=2)]), "xmp:Rating"),
        (lambda: jpeg_with(xmp=[xmp_packet(xmp_Rating=4)] * 100), "XMP"),
        (lambda: jpeg_with(xmp=[xmp_packet(xmp_Rating=4), b"<broken"]), "XMP"),
        (lambda: jpeg_with((jpeg.APP1, b"http://ns.adobe.com/xmp/extension/\0" + b"A" * 50)), "extended XMP"),
        (lambda: jpeg_with(resources({photoshop.IPTC: CITY + BY_LINE[:-1]})), "IPTC"),
        (
            lambda: jpeg_with(resources({photoshop.IPTC: CITY}), resources({photoshop.IPTC: CITY[:-4] + b"Bern"})),
            "2:90",
        ),
        (lambda: jpeg_with(resources({0x7D0: b"a clipping path"})), "paths"),
        (lambda: jpeg_with((jpeg.APP0 + 11, b"JP\0\1")), "Content Credentials"),
        (lambda: jpeg_with((jpeg.APP0 + 9, b"Somebody's\0Copyright=Zoe")), "APP9"),
        (lambda: jpeg_with(resources({photoshop.URL: b"here"}), resources({photoshop.URL: b"there"})), "URL"),
        (lambda: jpeg_with(xmp=[licensed("by"), licensed("by-nc")]), "dc:rights"),
        (lambda: jpeg_with(exif=[with_thumbnail([(ARTIST, 2, b"Zoe\0")], [(ARTIST, 2, b"Ann\0")])]), "Artist"),
        (lambda: jpeg_with(exif=[exif_block([(0x112, 2, b"6\0")])]), "Orientation"),
        (lambda: jpeg_with(exif=[exif_block(camera=[(0x112, 3, b"\6\0")])]), "Orientation"),
        (lambda: png_file(PIXELS, (b"zxIf", b"\0")), "zxIf"),
        (lambda: jpeg_with() + b"SEFH\x18\0\0\0SEFT", "Samsung"),
        (lambda: jpeg_with() + b"\0\0\0\0cbipcbbl", "Photo Mechanic"),
        (lambda: png_file(PIXELS, (b"tEXt", b"exif:LensModel\0a lens")), "exif:LensModel"),
        (lambda: png_file(PIXELS, (b"zTXt", b"Title\0\0not deflated")), "Title"),
    ],
)
def test_what_is_left_out_is_named(make, named):
    (warning,) = read(make()).warnings
    assert named in warning and "left out" in warning


def test_png_text_that_exif_overrules_is_named():
    data = png_file(PIXELS, (b"eXIf", exif_block([(ARTIST, 2, b"Zoe\0")])), (b"tEXt", b"Author\0Ann"))
    assert "Author" in srgb_writer("jpg", PIXELS, read(data).metadata).warnings[0]


@pytest.mark.parametrize("stated", [None, 1, 3])
def test_orientation_in_xmp_counts_where_exif_has_none(stated):
    packet = xmp_packet(tiff_Orientation=6)
    block = exif_block([(0x112, 3, bytes([stated, 0]))] if stated else [(ARTIST, 2, b"Zoe\0")])
    files = [jpeg_with(exif=[block], xmp=[packet])]
    files.append(png_file(PIXELS, (b"eXIf", block), (b"iTXt", b"XML:com.adobe.xmp\0\0\0\0\0" + packet)))
    files.append(
        tiff_file(PIXELS, extratags=[(700, 1, len(packet), packet), *([(274, 3, 1, stated)] if stated else [])])
    )
    for photo in map(read, files):
        assert photo.pixels().shape[:2] == ((24, 40) if stated else (40, 24)) and not photo.metadata.xmp


@pytest.mark.parametrize(("prefix", "words"), [("", ""), ("", "note\n"), ("charset=Unicode ", "夕焼け\n")])
def test_gimps_copies_of_the_comment_are_no_caption(prefix, words):
    """The fields are as GIMP 2.10.34 writes them."""
    copy = (prefix + words).encode() + FRAME + b"\0"
    comment = b"UNICODE\0" + (words + FRAME.decode()).encode("utf-16-le")
    block = exif_block([(DESCRIPTION, 2, copy)], [(USER_COMMENT, 7, comment)])
    photo = read(jpeg_with((jpeg.COM, copy), exif=[block]))
    restored = read(wide_file("tif", PIXELS.astype(np.uint16), metadata=photo.metadata)).metadata
    assert len(photo.payloads) == 3 and DESCRIPTION not in restored.image_tags
    assert (restored.user_comment.text.decode() if restored.user_comment else "") == words.strip()


def test_copies_of_the_comment_in_windows_tags_and_iptc():
    title = (0x9C9B, 1, ("Dusk\n" + FRAME.decode() + "\0").encode("utf-16-le"))
    caption = iptc.encode([iptc.Dataset((2, 120), FRAME[:-2])])
    metadata = read(jpeg_with(resources({photoshop.IPTC: caption}), exif=[exif_block([title])])).metadata
    assert metadata == Metadata(image_tags={0x9C9B: Tag(1, "Dusk\0".encode("utf-16-le"))})


def test_piexif_reads_the_model_and_transplants_it(tmp_path):
    text, export, stripped = random_text(20_000), tmp_path / "export.jpg", tmp_path / "stripped.jpg"
    export.write_bytes(srgb_file("jpg", PIXELS, text, embed="exif"))
    stripped.write_bytes(pillow_file(PIXELS, "JPEG"))
    comment = piexif.load(str(export))["Exif"][piexif.ExifIFD.UserComment]
    assert comment == b"ASCII\0\0\0gamutcli:1/1:" + text.encode() + b":"
    piexif.transplant(str(export), str(stripped))
    assert read_image(stripped).payloads == [Embedded("exif", text, True)]
