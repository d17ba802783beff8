import base64
import json
import os
import re
import tempfile
import webbrowser
from pathlib import Path

import pytest
from PIL import Image

from gamutcli.operations import view
from tests.cli.running import gamut, master
from tests.web import samples
from tests.web.samples import JPEG


@pytest.fixture(autouse=True)
def opened(tmp_path, monkeypatch):
    """The addresses that a browser was asked to open."""
    addresses = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(webbrowser, "open", lambda address: not addresses.append(address))
    return addresses


def photo_in(page):
    html = Path(page).read_text(encoding="utf-8")
    photo = json.loads(re.search('type="application/json">([^<]*)</script>', html)[1])
    return photo and (photo["name"], base64.b64decode(photo["base64"]))


def test_it_opens_a_private_page_that_holds_the_file(opened, tmp_path):
    ran = gamut("view", JPEG)
    (page,) = tmp_path.iterdir()
    assert (ran.code, ran.err, opened) == (0, "", [page.as_uri()])
    assert photo_in(page) == (JPEG.name, JPEG.read_bytes())
    assert os.name != "posix" or page.stat().st_mode & 0o077 == 0


def test_with_no_file_the_page_is_empty(tmp_path):
    assert gamut("view", "--quiet").out == ""
    assert [photo_in(page) for page in tmp_path.iterdir()] == [None]


def test_only_its_own_old_pages_are_removed():
    old, fresh, mine = (Path(f"gamut-view-{name}.html") for name in ("0" * 16, "1" * 16, "mine"))
    for path in (old, fresh, mine):
        path.touch()
    for path in (old, mine):
        os.utime(path, (1e9, 1e9))
    gamut("view")
    assert [path.exists() for path in (old, fresh, mine)] == [False, True, True]


def test_with_no_browser_it_says_where_the_page_is(monkeypatch):
    monkeypatch.setattr(webbrowser, "open", lambda address: False)
    gamut("view", JPEG).failed_with(1, "gamut-view-", "--output")


def test_output_saves_the_page_and_replaces_nothing_unasked(opened):
    Path("page.html").write_text("mine")
    gamut("view", JPEG, "--output", "page.html").failed_with(1, "page.html", "--overwrite")
    assert Path("page.html").read_text() == "mine"
    assert gamut("view", JPEG, "--output", "page.html", "--overwrite").code == 0
    assert photo_in("page.html")[1] == JPEG.read_bytes() and opened == []


def test_a_photo_is_never_replaced_by_a_page():
    for name in ("other.jpg", "photo.html"):
        Path(name).write_bytes(JPEG.read_bytes())
    gamut("view", JPEG, "--output", "other.jpg", "--overwrite").failed_with(2, "other.jpg", ".html")
    gamut("view", "photo.html", "--output", "photo.html", "--overwrite").failed_with(1, "input")


@pytest.mark.skipif(os.name != "posix", reason="Windows allows no such name")
def test_a_name_cannot_become_markup():
    name = '<!--<script>"$script\n写真.jpg'
    Path(name).write_bytes(JPEG.read_bytes())
    gamut("view", name, "--output", "page.html")
    assert photo_in("page.html")[0] == name


def recompressed():
    with Image.open(JPEG) as image:
        return samples.saved(image, "JPEG", quality=92, subsampling=0, comment=image.info["comment"])


@pytest.mark.parametrize(("make", "why"), [(samples.stripped, "no model"), (recompressed, "recompressed")])
def test_a_file_whose_colour_cannot_be_shown_gets_a_page_and_a_warning(make, why):
    Path("photo.jpg").write_bytes(make())
    ran = gamut("view", "photo.jpg", "--output", "page.html")
    assert ran.code == 0 and photo_in("page.html")[1] == make()
    assert ran.err.startswith("gamut: warning: photo.jpg: the page shows only the ordinary picture") and why in ran.err


def test_files_that_cannot_be_shown_leave_no_page(opened, tmp_path, monkeypatch):
    Path("cut.jpg").write_bytes(JPEG.read_bytes()[:-500])
    gamut("view", master("photo.tif")).failed_with(1, "photo.tif", "gamut reduce")
    gamut("view", "cut.jpg").failed_with(1, "cut.jpg", "truncated")
    gamut("view", "absent.jpg").failed_with(1, "absent.jpg")
    gamut("view", JPEG, "--max-pixels", "100").failed_with(1, JPEG.name, "--max-pixels")
    monkeypatch.setattr(view, "MAX_FILE_BYTES", 1000)
    gamut("view", JPEG).failed_with(1, JPEG.name, "drop the file")
    assert opened == [] and list(tmp_path.glob("*.html")) == []
