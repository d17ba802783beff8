"""MakerNotes stay valid wherever they are written, with exiftool as the reference."""

import struct
from contextlib import suppress
from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gamutcli.files import filter_metadata, read_image
from gamutcli.files.containers.source import ByteSource
from gamutcli.files.metadata import maker_notes
from gamutcli.files.metadata.exif_tags import MAKER_NOTE
from gamutcli.files.writing import tiff
from tests.files.exif_blocks import directory, exif_block, jpeg_with
from tests.files.pictures import picture, wide_file, write_all
from tests.support.fuzzing import FUZZ, mutations
from tests.support.shared import shared_path
from tests.support.tools import exiftool_complaints, exiftool_tags

PREVIEW = b"\xff\xd8\xff\xfe\0\x0ein Kyoto    \xff\xd9"
LENS = b"24-70mm F2.8 lens\0"


def canon(at, footer=True, order="<"):
    note = directory([(6, 2, b"Canon EOS test\0"), (0x95, 2, LENS)], at, order)
    return note + (b"II*\0" + struct.pack("<I", at) if footer else b"")


def sony(at):
    note = directory([(0x2001, 7, b"preview"), (0xB020, 2, b"Standard\0")], at + 12, link=False)
    return b"SONY DSC \0\0\0" + note[:10] + struct.pack("<I", 5_000_000) + note[14:]  # The preview follows the picture.


def panasonic(at):
    entries = [(0x51, 2, LENS), (0x6D, 7, b"Kyoto\0\0\0"), (0x6F, 7, b"Ginkaku-ji\0\0"), (0x8010, 2, b"2 years\0")]
    return b"Panasonic\0\0\0" + directory(entries, at + 12, link=False)


def leica(at):
    return b"LEICA\0\0\0" + directory([(0x51, 2, LENS)], at + 8, link=False)


def olympus_with_previews(at):
    """Return a note like the E-1's, whose inner directories are values of the outer one."""

    def settings(start):
        image = struct.pack("<I", start + 2 + 3 * 12 + 4)
        return (
            directory([(0, 7, b"0100"), (0x101, 4, image), (0x102, 4, struct.pack("<I", len(PREVIEW)))], start)
            + PREVIEW
        )

    def focus(start):
        return directory([(0, 7, b"0100")], start)

    entries = [
        (0x100, 7, PREVIEW),
        (0x209, 7, b"OLYMPUS DIGITAL CAMERA\0\0"),
        (0x2020, 7, settings),
        (0x2050, 7, focus),
    ]
    return b"OLYMP\0\2\0" + directory(entries, at + 8)


def nikon(_at):
    entries = [(1, 7, b"0210"), (0x39, 7, b"0100\1JPN\0Kyoto\0"), (0xAB, 2, b"LANDSCAPE MODE \0")]
    return b"Nikon\0\x02\x10\0\0MM\0*\0\0\0\x08" + directory(entries, 8, ">")


CANON_TAGS = {"Canon:LensModel": "24-70mm F2.8 lens", "Canon:CanonImageType": "Canon EOS test"}
NOTES = {
    "canon": (b"Canon", canon, CANON_TAGS),
    "big-endian canon": (b"Canon", lambda at: canon(at, False, ">"), CANON_TAGS),
    "canon, moved by an editor": (b"Canon", lambda at: canon(at + 4000), CANON_TAGS),
    "canon, moved, with no footer": (b"Canon", lambda at: canon(at + 4000, False), CANON_TAGS),
    "sony": (b"SONY", sony, {"Sony:CreativeStyle": "Standard"}),
    "panasonic": (b"Panasonic", panasonic, {"Panasonic:LensType": "24-70mm F2.8 lens", "Panasonic:BabyAge": "2 years"}),
    "leica": (b"LEICA", leica, {"Panasonic:LensType": "24-70mm F2.8 lens"}),
    "nikon": (b"NIKON", nikon, {"Nikon:VariProgram": "LANDSCAPE MODE"}),
}


def photo_with(make, note, order="<"):
    return jpeg_with(exif=[exif_block([(0x10F, 2, make + b"\0")], [(MAKER_NOTE, 7, note)], order)])


def assert_outputs_hold(metadata, expected, folder):
    """Check the outputs' tags in one run of exiftool. `metadata` and `expected` are keyed by the case's name."""
    outputs = {path: name for name in metadata for path in write_all(metadata[name], folder, name)}
    for path, tags, faults in zip(outputs, exiftool_tags(*outputs), exiftool_complaints(*outputs), strict=True):
        wanted = expected[outputs[path]]
        assert {tag: str(tags.get(tag)).strip() for tag in wanted} == wanted and not faults, path.name
    return list(outputs)


def test_notes_survive_every_container(tmp_path):
    photos = {name: read_image(photo_with(make, note), input_profile="srgb") for name, (make, note, _) in NOTES.items()}
    assert not any(photo.warnings for photo in photos.values())
    metadata = {name: photo.metadata for name, photo in photos.items()}
    assert_outputs_hold(metadata, {name: tags for name, (*_, tags) in NOTES.items()}, tmp_path)


def test_values_past_a_notes_stated_end(tmp_path):
    metadata = {}
    for name in ("nikon", "panasonic"):
        make, note, _ = NOTES[name]
        entry = struct.pack("<HH", MAKER_NOTE, 7)
        whole, short = (entry + struct.pack("<I", len(note(0)) - cut) for cut in (0, 6))
        metadata[name] = read_image(photo_with(make, note).replace(whole, short)).metadata
    assert_outputs_hold(metadata, {name: NOTES[name][2] for name in metadata}, tmp_path)


def test_no_location_takes_places_out_of_a_note_and_keeps_the_rest(tmp_path):
    kept = {name: read_image(photo_with(*NOTES[name][:2])).metadata for name in ("nikon", "panasonic")}
    assert all(b"Kyoto" in metadata.exif_tags[MAKER_NOTE].data for metadata in kept.values())
    filtered = {name: filter_metadata(metadata, "no-location") for name, metadata in kept.items()}
    for path in assert_outputs_hold(filtered, {name: NOTES[name][2] for name in kept}, tmp_path):
        assert b"Kyoto" not in path.read_bytes() and b"Ginkaku" not in path.read_bytes()


def test_no_location_drops_a_note_that_it_cannot_look_into():
    metadata = read_image(photo_with(*NOTES["nikon"][:2])).metadata
    unreadable = metadata.exif_tags[MAKER_NOTE]._replace(data=b"\xff\xff taken in Kyoto")
    filtered = filter_metadata(replace(metadata, exif_tags={MAKER_NOTE: unreadable}), "no-location")
    assert MAKER_NOTE not in filtered.exif_tags and "MakerNote may name a place" in filtered.warnings[0]


def test_previews_in_a_note_are_left_out(tmp_path):
    """Previews show the picture uncropped, and can hold a location of their own."""
    (source := tmp_path / "source.jpg").write_bytes(photo_with(b"OLYMPUS", olympus_with_previews))
    assert {"Olympus:PreviewImage", "Olympus:ThumbnailImage"} <= exiftool_tags(source)[0].keys()
    metadata = read_image(source).metadata
    assert b"Kyoto" not in metadata.exif_tags[MAKER_NOTE].data
    kept = {"Olympus:CameraSettingsVersion": "0100", "Olympus:FocusInfoVersion": "0100"}
    gone = dict.fromkeys(("Olympus:PreviewImage", "Olympus:ThumbnailImage"), "None")
    assert_outputs_hold({"olympus": metadata}, {"olympus": kept | gone}, tmp_path)


def test_a_real_sony_note(tmp_path):
    source = shared_path("formats/png/dt-a2d1un_nkitzmiller_2020_g1.png")
    before, *outputs = exiftool_tags(source, *write_all(read_image(source).metadata, tmp_path))
    expected = {name: value for name, value in before.items() if name.startswith("Sony:")}
    assert len(expected) > 100 and all({name: tags.get(name) for name in expected} == expected for tags in outputs)


def test_what_cannot_be_kept_is_named():
    photo = read_image(photo_with(b"Acme", canon))
    assert MAKER_NOTE not in photo.metadata.exif_tags and "MakerNote" in photo.warnings[0]
    photo = read_image(photo_with(b"NIKON", nikon(0)[:-8]))
    assert "0x00AB" in photo.warnings[0] and b"0210" in photo.metadata.exif_tags[MAKER_NOTE].data


def test_a_bigtiff_cannot_hold_32_bit_offsets(monkeypatch):
    monkeypatch.setattr(tiff, "CLASSIC_LIMIT", 0)
    metadata = read_image(photo_with(b"Canon", canon)).metadata
    assert (
        MAKER_NOTE not in read_image(wide_file("tif", picture(dtype=np.uint16), metadata=metadata)).metadata.exif_tags
    )


@FUZZ
@given(st.data())
def test_damaged_notes(data):
    make, note, _ = NOTES[data.draw(st.sampled_from(sorted(NOTES)))]
    damaged, camera = data.draw(mutations(note(100))), maker_notes.Camera(make, b"")
    with suppress(ValueError):
        tag, _ = maker_notes.portable(damaged, camera, ByteSource(bytes(100) + damaged + bytes(20)), 100)
        assert len(tag.placed_at(5000)) == len(tag.data) >= len(maker_notes.without_places(tag, camera).data)
