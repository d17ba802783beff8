"""Where IPTC was edited after the XMP, or a sidecar lies beside the master, the export says what is newer."""

import json

import numpy as np
import pytest

import gamutcli
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import SRGB
from gamutcli.files import metadata_with_sidecar, read_image
from gamutcli.files.limits import MAX_FIELD_BYTES
from tests.files.exif_blocks import xmp_packet
from tests.files.pictures import picture, pillow_file, tiff_file, write_all
from tests.support.tools import exiftool_tags, run_tool

LONG_NAME = "The Studio of a Thousand and One Exposures"
MASTER = tiff_file(picture(), iccprofile=icc_bytes(SRGB))


def tag(path, *arguments):
    run_tool("exiftool", "-m", "-overwrite_original", *arguments, path)


def mwg(*paths):
    found = json.loads(run_tool("exiftool", "-json", "-use", "MWG", "-MWG:all", *paths))
    return [
        {name: value for name, value in tags.items() if name not in ("SourceFile", "Orientation")} for tags in found
    ]


@pytest.mark.parametrize("suffix", ["tif", "jpg"])
@pytest.mark.parametrize("digest", ["stale", "current", "absent"])
def test_iptc_and_xmp_that_disagree(suffix, digest, tmp_path):
    path = tmp_path / f"master.{suffix}"
    path.write_bytes(MASTER if suffix == "tif" else pillow_file(picture(), "JPEG"))
    old = [f"-XMP:{name}=Old" for name in ("Rights", "Description", "Subject", "City", "Location")]
    new = [f"-IPTC:{name}=New & <b>" for name in ("CopyrightNotice", "Keywords", "City", "Sub-location")]
    new += ["-IPTC:Keywords=More", "-IPTC:Caption-Abstract=Caf&#xe9;", f"-IPTC:By-line={LONG_NAME[:32]}", "-E"]
    new += ["-IPTC:DateCreated=2021:02:03", "-IPTC:TimeCreated=04:05:06+01:00"]
    tag(path, *old, f"-XMP:Creator={LONG_NAME}", "-XMP-photoshop:DateCreated=2020:01:01", *new)
    if digest != "absent":
        tag(path, f"-IPTCDigest={'12' * 16}" if digest == "stale" else "-IPTCDigest<CurrentIPTCDigest")
    master, *outputs = mwg(path, *write_all(read_image(path).metadata, tmp_path))
    assert master["Description"] == ("Café" if digest == "stale" else "Old") and master["Creator"] == LONG_NAME
    assert outputs == [master] * 4


@pytest.fixture
def master(tmp_path):
    (path := tmp_path / "photo.v2.tif").write_bytes(MASTER)
    return path


def with_sidecar(master, wanted=True):
    warnings = []
    return metadata_with_sidecar(read_image(master), master, wanted, warnings), warnings


@pytest.mark.parametrize("name", ["photo.v2.xmp", "photo.v2.tif.xmp", "photo.v2.XMP"])
def test_a_sidecar_is_taken_or_named(name, master):
    assert with_sidecar(master, wanted=False)[1] == [] and "no sidecar" in with_sidecar(master)[1][0]
    master.with_name(name).write_bytes(xmp_packet(xmp_Rating=5))
    metadata, warnings = with_sidecar(master)
    assert b'Rating="5"' in metadata.xmp and not warnings
    metadata, (warning,) = with_sidecar(master, wanted=False)
    assert not metadata.xmp and "--sidecar" in warning


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "latin-1"])
def test_a_sidecar_as_editors_save_it(encoding, master):
    text = '<?xml version="1.0"?>\r\n' + xmp_packet(dc_creator="Zoë").decode() + "\r\n"
    master.with_suffix(".xmp").write_bytes(text.encode(encoding))
    metadata, warnings = with_sidecar(master)
    assert "Zoë".encode() in metadata.xmp and not warnings


def test_a_sidecar_overrules_every_copy_in_the_master(master, tmp_path):
    fields = ("EXIF:Copyright", "IPTC:CopyrightNotice", "XMP:Rights", "IPTC:Keywords", "IPTC:City", "EXIF:Artist")
    tag(master, *(f"-{name}=Stale" for name in fields), "-XMP:Label=Kept")
    new = ["-XMP:Rights=&#xa9; New", "-XMP:Subject=a", "-XMP:Subject=b", "-XMP:City=Oslo", f"-XMP:Creator={LONG_NAME}"]
    tag(master.with_suffix(".xmp"), "-E", *new)
    outputs = write_all(with_sidecar(master)[0], tmp_path)
    assert mwg(*outputs) == [{"Copyright": "© New", "Keywords": ["a", "b"], "City": "Oslo", "Creator": LONG_NAME}] * 4
    for tags in exiftool_tags(*outputs):
        assert "Stale" not in tags.values() and (tags["XMP-xmp:Label"], tags["IPTC:City"]) == ("Kept", "Oslo")


def test_what_a_sidecar_must_not_bring(master):
    settings = {"xmlns_crs": "http://ns.adobe.com/camera-raw-settings/1.0/", "crs_Exposure2012": 2}
    packet = xmp_packet(xmp_Rating=5, tiff_Orientation=6, xmp_Label="gamutcli:1/1:abc:", **settings)
    master.with_name(master.name + ".xmp").write_bytes(packet)
    master.with_suffix(".xmp").write_bytes(xmp_packet(xmp_Rating=1))
    metadata, (warning,) = with_sidecar(master)
    assert b'Rating="5"' in metadata.xmp and "two sidecars" in warning
    assert not any(word in metadata.xmp for word in (b"Exposure", b"Orientation", b"gamutcli"))


@pytest.mark.parametrize("content", [b"<a>", b"", xmp_packet(xmp_Label="a" * MAX_FIELD_BYTES)], ids=len)
def test_a_bad_sidecar_is_named_and_does_not_cost_the_photo(content, master):
    master.with_suffix(".xmp").write_bytes(content)
    metadata, (warning,) = with_sidecar(master)
    assert not metadata.xmp and "photo.v2.xmp" in warning


@pytest.mark.parametrize(
    ("level", "kept"), [("all", "Zoe Keeper Kyoto"), ("no-location", "Zoe Keeper"), ("credit", "Zoe"), ("none", "")]
)
def test_reduce_keeps_a_sidecar_within_the_metadata_level(level, kept, master):
    master.with_suffix(".xmp").write_bytes(xmp_packet(dc_creator="Zoe", xmp_Label="Keeper", dc_coverage="Kyoto"))
    result = gamutcli.reduce(master, format="png", sidecar=True, metadata=level)
    assert [word for word in ("Zoe", "Keeper", "Kyoto") if word.encode() in result.data] == kept.split()
    assert np.array_equal(read_image(result.data).pixels(), picture())
    unread = gamutcli.reduce(master, format="png", metadata=level)
    about_sidecar = [sum("sidecar" in warning for warning in each.warnings) for each in (result, unread)]
    assert about_sidecar == [0, level != "none"]
