"""The framed text: how much fits, where it goes, and what it survives."""

import pytest
from PIL import Image

from gamutcli.errors import OutputError
from gamutcli.files import MAX_PAYLOAD_TEXT, Embedded, Metadata, read_image
from gamutcli.files.containers import jpeg
from gamutcli.files.containers.ifd import UNDEFINED, Tag
from gamutcli.files.metadata import exif_tags, record
from gamutcli.files.metadata.record import UserComment
from tests.files.pictures import finish, picture, random_text, srgb_file, srgb_writer, tiff_file
from tests.support.tools import exiftool_tags, run_tool

PIXELS = picture()
TEXT = random_text(20_000)
FIELDS = {"comment": {"comment"}, "exif": {"exif"}, "both": {"comment", "exif"}}


@pytest.mark.parametrize("embed", FIELDS)
@pytest.mark.parametrize("container", ["jpg", "png"])
def test_the_text_comes_back_and_leaves_no_trace_in_the_metadata(container, embed):
    mine = Metadata(comments=("mine: été".encode(),), user_comment=UserComment(record.UNICODE, "東京".encode()))
    photo = read_image(srgb_file(container, PIXELS, TEXT, embed=embed, metadata=mine))
    assert set(photo.payloads) == {Embedded(field, TEXT, True) for field in FIELDS[embed]}
    assert (photo.metadata.comments, photo.metadata.user_comment) == (mine.comments, mine.user_comment)
    assert read_image(srgb_file(container, PIXELS, "new", metadata=photo.metadata)).payloads == [
        Embedded("comment", "new", True)
    ]


def test_the_frame_is_as_specified():
    comments = [s.body for s in jpeg.segments(srgb_file("jpg", PIXELS, "a" * 65_520)) if s.marker == jpeg.COM]
    assert comments == [b"gamutcli:1/2:" + b"a" * 65_515 + b":", b"gamutcli:2/2:aaaaa:"]


@pytest.mark.parametrize("container", ["jpg", "png"])
def test_the_longest_text(container):
    text = random_text(MAX_PAYLOAD_TEXT)
    assert read_image(srgb_file(container, PIXELS, text)).payloads == [Embedded("comment", text, True)]
    assert srgb_writer(container, PIXELS).capacity(10**9) == MAX_PAYLOAD_TEXT
    with pytest.raises(OutputError, match="--budget"):
        srgb_file(container, PIXELS, text + "0")


@pytest.mark.parametrize("budget", [400, 3000, 23_000, 60_000])
@pytest.mark.parametrize("embed", ["comment", "exif"])
@pytest.mark.parametrize("container", ["jpg", "png"])
def test_capacity_is_tight(container, embed, budget):
    writer = srgb_writer(container, PIXELS, embed=embed)
    length, bare = writer.capacity(budget), len(finish(writer, PIXELS))
    slack = [budget + bare - len(finish(writer, PIXELS, random_text(length, seed))) for seed in range(20)]
    assert min(slack) >= 0
    assert sum(slack) / 20 <= (
        55 + budget // 1500 * (budget > 23_000) if (container, embed) == ("png", "comment") else 1
    )
    assert writer.capacity(10) == 0


@pytest.mark.parametrize("container", ["jpg", "png"])
def test_exiftool_removes_no_more_than_the_budget(container, tmp_path):
    metadata = Metadata(image_tags={exif_tags.DESCRIPTION: Tag.text(b"a picture")}, dpi=(300, 300))
    writer = srgb_writer(container, PIXELS, metadata)
    path = tmp_path / f"a.{container}"
    path.write_bytes(finish(writer, PIXELS, random_text(writer.capacity(23_000))))
    bare = run_tool("exiftool", "-q", "-Comment=", "-PNG:all=", "-o", "-", path)
    assert 22_940 <= path.stat().st_size - len(bare) <= 23_000


def test_a_utf16_user_comment_halves_the_capacity_and_stays_readable(tmp_path):
    writer = srgb_writer("jpg", PIXELS, Metadata(user_comment=UserComment(record.UNICODE, "東京".encode())), "exif")
    assert writer.capacity(23_000) == (23_000 - 2 * len("\ngamutcli:1/1::")) // 2
    (tmp_path / "a.jpg").write_bytes(finish(writer, PIXELS, "abc"))
    assert exiftool_tags(tmp_path / "a.jpg")[0]["ExifIFD:UserComment"] == "東京\ngamutcli:1/1:abc:"


def test_a_full_exif_is_known_before_the_fit():
    note = Metadata(exif_tags={exif_tags.MAKER_NOTE: Tag(UNDEFINED, b"FUJIFILM" + bytes(50_000))})
    writer = srgb_writer("jpg", PIXELS, note, "exif")
    assert writer.capacity(5000) > 4900 and not writer.warnings
    assert writer.capacity(23_000) > 22_900 and "MakerNote" in writer.warnings[0]
    capacity = writer.capacity(100_000)
    assert 65_000 < capacity < 65_533 and "room for only" in writer.warnings[1]
    assert read_image(finish(writer, PIXELS, random_text(capacity))).payloads[0].complete
    with pytest.raises(OutputError, match="--embed comment"):
        srgb_writer("jpg", PIXELS, Metadata(user_comment=UserComment(text=b"x" * 64_000)), "both").capacity(23_000)


def test_cut_and_missing_parts_are_reported():
    data = srgb_file("jpg", PIXELS, random_text(150_000))
    for part in (segment for segment in jpeg.segments(data) if segment.marker == jpeg.COM):
        for replacement in (b"", part.body[:500], part.body[:500] + b"\xe9" + part.body[501:]):
            photo = read_image(data[: part.start] + jpeg.encode_segment(jpeg.COM, replacement) + data[part.end :])
            assert [payload.complete for payload in photo.payloads] == [False] and not photo.metadata.comments
    data = bytearray(srgb_file("png", PIXELS, TEXT))
    data[data.index(b"zTXt") + 20] ^= 0xFF
    assert [payload.complete for payload in read_image(bytes(data)).payloads] == [False]


def test_it_is_found_in_a_tiff_description_and_in_xmp():
    photo = read_image(tiff_file(picture(dtype="u2"), description="mine\ngamutcli:1/1:abc:"))
    assert photo.payloads == [Embedded("comment", "abc", True)] and photo.profile.is_srgb
    assert photo.metadata.image_tags[exif_tags.DESCRIPTION].data == b"mine\0"


# The source, the tool's command line, the result's suffix, and the fields that survive in every version of it.
EDITS = [
    ("jpg", "exiftool -Artist=me -o OUT IN", "jpg", "both"),
    ("jpg", "exiftool -Comment=hello -o OUT IN", "jpg", "exif"),
    ("jpg", "exiftool -XMP-exif:UserComment<UserComment -EXIF:all= -o OUT IN", "jpg", "both"),
    ("jpg", "exiftool -all= -o OUT IN", "jpg", None),
    ("jpg", "jpegtran -copy all -progressive -outfile OUT IN", "jpg", "both"),
    ("jpg", "jpegtran -optimize -outfile OUT IN", "jpg", "comment"),
    ("jpg", "convert IN -resize 50% OUT", "jpg", "both"),
    ("jpg", "convert IN OUT", "png", "both"),
    ("jpg", "convert IN OUT", "tif", "comment"),
    ("jpg", "convert IN -strip OUT", "jpg", None),
    ("jpg", "vips copy IN OUT", "jpg", "exif"),
    ("png", "exiftool -Artist=me -Comment=hello -o OUT IN", "png", "both"),
    ("png", "convert IN OUT", "png", "comment"),
    ("png", "convert IN -depth 16 -define png:bit-depth=16 OUT", "png", "comment"),
    ("png", "vips copy IN OUT", "png", "both"),
]


@pytest.mark.parametrize(("container", "command", "suffix", "kept"), EDITS)
def test_what_survives_other_tools(container, command, suffix, kept, tmp_path):
    paths = {"IN": tmp_path / f"in.{container}", "OUT": tmp_path / f"out.{suffix}"}
    paths["IN"].write_bytes(srgb_file(container, PIXELS, TEXT, embed="both"))
    run_tool(*(paths.get(word, word) for word in command.split()))
    photo = read_image(paths["OUT"])
    found = {payload.field for payload in photo.payloads if payload.complete and payload.text == TEXT}
    assert found >= FIELDS[kept] if kept else not photo.payloads
    assert photo.profile.is_srgb
    assert b"gamutcli:" not in srgb_file("png", PIXELS, metadata=photo.metadata)


def test_pillow_keeps_our_comment_because_it_is_the_last(tmp_path):
    (tmp_path / "a.jpg").write_bytes(srgb_file("jpg", PIXELS, TEXT, metadata=Metadata(comments=(b"mine",))))
    Image.open(tmp_path / "a.jpg").save(tmp_path / "b.jpg")
    assert read_image(tmp_path / "b.jpg").payloads == [Embedded("comment", TEXT, True)]
