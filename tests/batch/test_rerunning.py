"""Every way in which running a command again could destroy a file, tried as a user would."""

import io
import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import gamutcli
from gamutcli.batch.job import Job
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import PROPHOTO
from gamutcli.files.stamp import LABEL
from gamutcli.operations.options import ExpandOptions, ReduceOptions
from tests.batch.planning import plan_of
from tests.cli.running import SIZE, export, files_in, gamut
from tests.support.pictures import vivid
from tests.support.tools import run_tool

OUT = Path("out/a.jpg")
XMP = b"""<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmlns:photoshop="http://ns.adobe.com/photoshop/1.0/"
 xmp:Rating="2" xmp:ModifyDate="%d" photoshop:City="Oslo"/></rdf:RDF></x:xmpmeta>"""


def shoot(seed=0, taken="2024:05:01 10:00:00", gain=1.0, crop=0, name="in/a.tif"):
    """Write a master with a rating, a location and the time at which it was taken."""
    Path(name).parent.mkdir(exist_ok=True)
    pixels, packet = (vivid(*SIZE, seed)[:, crop:] * gain).astype(np.uint16), XMP % (2000 + gain * 20)
    tags = [(700, "B", len(packet), packet), *([(0x9003, "s", 0, taken)] if taken else [])]
    tifffile.imwrite(name, pixels, photometric="rgb", iccprofile=icc_bytes(PROPHOTO), metadata=None, extratags=tags)


@pytest.fixture(params=["stamped", "from an earlier release"])
def exported(request):
    def export(output=OUT, **options):
        output.parent.mkdir(exist_ok=True)
        gamutcli.reduce("in/a.tif", output, steps=8, **options)
        if request.param != "stamped":
            output.write_bytes(without_stamp(output.read_bytes()))
        return output

    export.is_stamped = request.param == "stamped"
    return export


def without_stamp(data):
    start = data.index(LABEL)
    if data.startswith(b"\x89PNG"):
        return data[: start - 8] + data[start + int.from_bytes(data[start - 8 : start - 4]) + 4 :]
    return data[: start - 4] + data[start - 2 + int.from_bytes(data[start - 2 : start]) :]


def update(output=OUT, source="in/a.tif", **options):
    """Run the job that updates a stale output. Return its outcome, and the names of the files with the old bytes."""
    before = output.read_bytes()
    chosen = ExpandOptions(**options) if output.suffix == ".tif" else ReduceOptions(steps=8, **options)
    outcome = Job(Path(source), output, update=True).run(chosen, 1)
    assert outcome.error is None
    return outcome, [path.name for path in output.parent.iterdir() if path.read_bytes() == before]


@pytest.mark.parametrize("name", ["a.jpg", "a.png"])
@pytest.mark.parametrize("options", [{}, {"max_size": 40, "metadata": "no-location", "embed": "both"}])
def test_the_export_of_a_master_that_was_developed_again_is_simply_replaced(exported, name, options):
    shoot()
    output = exported(Path("out", name), **options)
    shoot(gain=0.9)
    outcome, copies = update(output, **options)
    assert (outcome.state, copies, files_in("out")) == ("done", [], [name])


@pytest.mark.parametrize(
    "change", ["-XMP:Rating=5", "-IPTC:Keywords=sold", "-XMP:Subject+=sold", "-Orientation#=3", "-Artist=Me"]
)
def test_tags_that_were_added_to_an_export_survive(exported, change):
    shoot(), exported()
    run_tool("exiftool", "-overwrite_original", change, OUT)
    # Without a stamp, the master's own rating may be what has changed.
    is_in_doubt = change == "-XMP:Rating=5" and not exported.is_stamped
    assert update()[1] == ["a.jpg_original" if is_in_doubt else "a.jpg"]


def test_tags_that_only_the_export_still_has_survive(exported):
    shoot(), exported(), shoot(taken=None)
    assert update()[1]


def test_a_stamp_tells_another_photo_even_where_the_tags_were_left_out():
    shoot(), OUT.parent.mkdir(), gamutcli.reduce("in/a.tif", OUT, steps=8, strip=True)
    shoot(seed=1, taken="2025:01:01 09:00:00")
    assert update(strip=True)[1] == ["a.jpg"]


def resaved(path, edit, **options):
    with Image.open(path) as picture:
        kept = {name: picture.info[name] for name in ("comment", "icc_profile", "xmp") if name in picture.info}
        edit(picture).save(stream := io.BytesIO(), picture.format, **kept, **options)
    path.write_bytes(stream.getvalue())


@pytest.mark.parametrize(
    ("status", "edit"),
    [
        ("altered", lambda picture: picture),
        ("turned", lambda picture: picture.transpose(Image.Transpose.ROTATE_90)),
        ("cropped", lambda picture: picture.crop((8, 8, 32, 24))),
        ("edited", lambda picture: picture.point(lambda value: value * 0.8)),
    ],
)
def test_an_export_whose_picture_was_edited_is_left_in_its_place(exported, status, edit):
    shoot(), exported()
    resaved(OUT, edit, quality=90)
    assert gamutcli.inspect(OUT).status != "exact", status
    outcome, copies = update()
    assert (outcome.state, copies) == ("skipped", ["a.jpg"]) and "edited" in outcome.warnings[0]


def test_what_another_program_appended_survives(exported):
    shoot(), exported()
    OUT.write_bytes(OUT.read_bytes() + b"a voice memo")
    assert update()[1]


def test_the_export_of_another_photo_is_left_when_the_counter_wraps(exported):
    shoot(), exported()
    shoot(seed=1, taken="2025:01:01 09:00:00")
    outcome, copies = update()
    assert copies == ["a.jpg"] and "another photo" in outcome.warnings[0]


def test_another_photo_is_not_skipped_in_silence_for_being_older_than_the_export(exported):
    shoot(), exported()
    shoot(seed=1, taken="2023:01:01 09:00:00"), os.utime("in/a.tif", (1e9, 1e9))
    assert "another photo" in plan_of("in").settled[0].warnings[0]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"taken": None}, {"taken": None, "seed": 1}),
        ({}, {"seed": 1}),  # This camera's clock was never set.
        ({}, {"taken": "2024:05:01 10:00:01"}),  # This is the next frame, from a tripod.
        ({}, {"crop": 9}),
    ],
)
def test_in_doubt_the_new_export_is_written_and_the_old_one_is_kept(exported, first, second):
    shoot(**first), exported()
    shoot(**second)
    outcome, copies = update()
    assert (outcome.state, copies) == ("done", ["a.jpg_original"])


@pytest.mark.parametrize("lesser", ["small.tif", "restored.tif", "clipped.png"])
def test_an_export_is_not_lost_to_a_lesser_copy_of_its_master(exported, lesser):
    shoot(taken=None), exported(metadata="none")
    small = gamutcli.reduce("in/a.tif", max_size=32, steps=8).data
    gamutcli.expand(small, "small.tif"), gamutcli.expand(OUT, "restored.tif")
    Image.open(io.BytesIO(OUT.read_bytes())).save("clipped.png")
    assert update(source=lesser)[1] == ["a.jpg_original"]


@pytest.mark.parametrize("max_size", [None, 32])
def test_a_copy_that_was_made_from_an_export_is_made_again_without_its_location(max_size):
    shoot(), OUT.parent.mkdir(), gamutcli.reduce("in/a.tif", "a.jpg", steps=8)
    for level in ("all", "no-location"):
        gamutcli.reduce("a.jpg", OUT, metadata=level, max_size=max_size, overwrite=True)
    assert files_in("out") == ["a.jpg"] and b"Oslo" not in OUT.read_bytes()


def test_a_restored_picture_is_replaced_only_from_an_export_that_is_as_good():
    shoot(taken=None), shoot(seed=1, taken=None, name="in/b.tif")
    good = gamutcli.reduce("in/a.tif", "a.jpg", steps=8).output
    gamutcli.reduce(np.asarray(Image.open(io.BytesIO(good.read_bytes()))), "clipped.jpg", input_profile="srgb")
    gamutcli.reduce("in/a.tif", "small.jpg", max_size=32, steps=8), gamutcli.reduce("in/b.tif", "b.jpg", steps=8)
    Image.open(io.BytesIO(good.read_bytes())).save("stripped.png")
    for source in ("a.jpg", "small.jpg", "b.jpg", "clipped.jpg", "stripped.png"):
        restored = gamutcli.expand(good, f"in/{source}.tif").output
        assert bool(update(restored, source, space="p3", fallback=True)[1]) == (source != "a.jpg"), source


def test_an_export_that_is_rated_during_the_fit_survives():
    def rate(_share):
        OUT.write_bytes(rated)

    shoot(), OUT.parent.mkdir(), gamutcli.reduce("in/a.tif", OUT, steps=8)
    rated, progress = OUT.read_bytes().replace(b'Rating="2"', b'Rating="5"'), iter([rate])
    result = gamutcli.reduce(
        "in/a.tif", OUT, steps=8, overwrite=True, progress=lambda share: next(progress, abs)(share)
    )
    assert result.backup.read_bytes() == rated


@pytest.mark.parametrize("name", ["b.jpg", "b.png"])
def test_a_wildcard_that_names_two_photos_costs_neither(name):
    for seed, photo in enumerate(("a.jpg", name)):
        Image.fromarray((vivid(*SIZE, seed) >> 8).astype(np.uint8)).save(photo)
    before = Path(name).read_bytes()
    refused = gamut("reduce", "a.jpg", name)
    assert refused.code == 1 and "--out-dir" in refused.err and "--overwrite" not in refused.err
    ran = gamut("reduce", "a.jpg", name, "--overwrite")
    assert f"warning: {name}: the file that was there is kept as {name}_original" in ran.err
    assert Path(f"{name}_original").read_bytes() == before


def test_a_skipped_export_that_still_has_a_location_is_reported_and_redone_without_a_copy(exported):
    shoot(), exported()
    command = ("reduce", "in", "--out-dir", "out", "--steps", "8", "--metadata", "no-location")
    ran = gamut(*command)
    assert "--metadata" in ran.err and "--overwrite" in ran.err and b"Oslo" in OUT.read_bytes()
    Job(Path("in/a.tif"), OUT, overwrite=True).run(ReduceOptions(steps=8, metadata="no-location"), 1)
    assert files_in("out") == ["a.jpg"] and b"Oslo" not in OUT.read_bytes()
    ran = gamut(*command)
    assert ran.err == "" and "--overwrite" not in ran.out


@pytest.mark.parametrize(
    ("made", "asked", "words"),
    [
        ({"strip": True}, {}, "with --metadata none"),
        ({"max_size": 32, "quality": 80}, {}, "with --max-size 32 and with --quality 80"),
        ({}, {"max_bytes": 1000}, "larger than --max-bytes"),
        ({"max_size": 99}, {"max_size": 64, "quality": 95, "max_bytes": 10**6}, None),
    ],
)
def test_a_stamp_tells_the_settings(made, asked, words):
    shoot(), OUT.parent.mkdir(), gamutcli.reduce("in/a.tif", OUT, steps=8, **made)
    assert [words in warning for warning in plan_of("in", **asked).settled[0].warnings] == [True] * bool(words)


def test_a_skipped_output_of_another_size_or_space_is_reported(exported):
    shoot(), exported(), gamutcli.expand(OUT, "out/a.tif"), gamutcli.expand(OUT, "out/a.png", space="p3")
    assert "--max-size" in plan_of("in", max_size=32).settled[0].warnings[0]
    for format, warned in (("tif", False), ("png", True)):
        [outcome] = plan_of(OUT, operation="expand", format=format).settled
        assert any("--space" in warning for warning in outcome.warnings) == warned


def test_an_update_that_puts_the_location_back_says_so():
    shoot(), OUT.parent.mkdir(), gamutcli.reduce("in/a.tif", OUT, steps=8, metadata="no-location")
    assert any("--metadata no-location" in warning for warning in update()[0].result.warnings)


def test_a_changed_sidecar_redoes_the_export_without_a_copy():
    def label(colour, date):
        Path("in/a.xmp").write_bytes((XMP % 0).replace(b"xmp:Rating", b'xmp:Label="%s" xmp:Rating' % colour))
        os.utime("in/a.xmp", (date, date))

    shoot(), os.utime("in/a.tif", (1e9, 1e9)), label(b"Red", 1.1e9), OUT.parent.mkdir()
    gamutcli.reduce("in/a.tif", OUT, steps=8, sidecar=True, keep_dates=True)
    assert plan_of("in", update=True, sidecar=True).jobs == []
    label(b"Blue", 1.2e9)
    assert plan_of("in", update=True, sidecar=True).jobs and not plan_of("in", update=True).jobs
    assert update(sidecar=True)[1] == [] and b"Blue" in OUT.read_bytes()


def test_hdr_is_a_setting_that_matters_and_an_sdr_picture_of_ones_own_is_not_lost():
    shoot(name="own/a.tif"), shoot(), OUT.parent.mkdir()
    options = {"input_profile": "rec2020-pq"}
    gamutcli.reduce("in/a.tif", OUT, steps=8, **options), gamutcli.expand(OUT, "out/a.tif")
    assert "--no-hdr" in plan_of("in", hdr=False).settled[0].warnings[0]
    assert "--hdr" in plan_of(OUT, operation="expand", hdr=True).settled[0].warnings[0]
    gamutcli.reduce("in/a.tif", own := Path("own/a.jpg"), steps=8, sdr="own/a.tif", **options)
    assert update(own, **options)[1] == ["a.jpg"]


def test_a_page_that_view_did_not_save_is_kept():
    Path("index.html").write_text("<p>Mine</p>")
    for photo in ([], [export("a.jpg")]):
        assert gamut("view", *photo, "--output", "index.html", "--overwrite").code == 0
    assert files_in() == ["a.jpg", "index.html", "index.html_original"]
