"""What other programs make of an export, and what it survives."""

import imagecodecs
import numpy as np
import pytest

import gamutcli
from tests.hdr.scenes import QUICK, export, float_tiff, psnr, restored, scene
from tests.support.tools import exiftool_complaints, exiftool_tags, run_tool

TITLE = b"""<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description rdf:about="" xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmp:Label="%s"/></rdf:RDF></x:xmpmeta>"""


def test_libultrahdr_decodes_it_and_expand_does_better():
    shown = psnr(scene(), imagecodecs.ultrahdr_decode(export())[..., :3].astype(np.float32))
    assert 45 < shown < psnr(scene(), restored(export())) - 0.2


@pytest.mark.parametrize("length", [3, 70_000], ids=["short", "extended XMP"])
def test_exiftool_finds_the_mpf_sound_and_the_users_xmp_kept(tmp_path, length):
    packet, path = TITLE % (b"x" * length), tmp_path / "a.jpg"
    master = float_tiff(scene(), extratags=[(700, 1, len(packet), packet, True)])
    result = gamutcli.reduce(master, path, hdr=True, **QUICK)
    [tags], first = exiftool_tags(path), result.file_bytes - result.gain_map_bytes
    assert all("Unknown APP" in each for each in exiftool_complaints(path)[0])  # ISO's segment is newer than it
    assert (tags["MPImage1:MPImageLength"], tags["MPImage2:MPImageStart"]) == (first, first)
    assert (tags["XMP-xmp:Label"], tags["XMP-hdrgm:Version"]) == ("x" * length, 1.0)
    assert run_tool("exiftool", "-b", "-MPImage2", path) == path.read_bytes()[first:]
    assert f'Item:Length="{result.gain_map_bytes}"'.encode() in path.read_bytes()[:65_536]


def test_editing_tags_keeps_the_map_and_jpegtran_loses_it(tmp_path):
    (path := tmp_path / "a.jpg").write_bytes(export())
    turned = run_tool("jpegtran", "-copy", "all", "-rotate", "180", path)
    assert gamutcli.inspect(turned).gain_map.status == "missing"
    run_tool("exiftool", "-overwrite_original", "-Artist=Me", "-XMP:all=", "-Comment=", path)
    assert np.array_equal(restored(path), restored(export()))
