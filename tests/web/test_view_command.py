import base64
import json
import os
import re
import webbrowser
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from PIL import Image

from gamutcli.operations import view
from tests.cli.running import gamut, master
from tests.hdr import scenes
from tests.support import jpegs
from tests.support.tools import run_tool
from tests.web import samples
from tests.web.samples import JPEG, SYCC


def fetch(address, path=None):
    parts = urlsplit(address)
    with closing(HTTPConnection(parts.hostname, parts.port, timeout=60)) as connection:
        connection.request("GET", path or parts.path)
        reply = connection.getresponse()
        return reply.status, reply.read()


@pytest.fixture(autouse=True)
def opened(tmp_path, monkeypatch):
    """The pages that a browser was asked to open."""
    pages = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(webbrowser, "open", lambda address: not pages.append(fetch(address)[1]))
    return pages


def embedded_in(page):
    html = page if isinstance(page, bytes) else Path(page).read_bytes()
    return json.loads(re.search(b'type="application/json">([^<]*)</script>', html)[1])


def photo_in(page):
    photo = embedded_in(page)
    return photo and (photo["name"], base64.b64decode(photo["base64"]))


def test_it_opens_a_page_that_holds_the_file_and_leaves_none_behind(opened, tmp_path):
    ran = gamut("view", JPEG)
    assert (ran.code, ran.err, list(tmp_path.iterdir())) == (0, "", [])
    assert [photo_in(page) for page in opened] == [(JPEG.name, JPEG.read_bytes())]


def test_with_no_file_the_page_is_empty(opened):
    assert gamut("view", "--quiet").out == ""
    assert [photo_in(page) for page in opened] == [None]


def test_the_page_is_served_only_on_this_machine_at_a_secret_address(monkeypatch):
    seen = []

    def open_browser(address):
        seen.extend([urlsplit(address), fetch(address, "/")[0], fetch(address)[0]])
        return True

    monkeypatch.setattr(webbrowser, "open", open_browser)
    assert gamut("view", JPEG).code == 0
    address, *statuses = seen
    assert (address.scheme, address.hostname, statuses) == ("http", "127.0.0.1", [404, 200])
    assert len(address.path) > 20


@pytest.mark.parametrize(("starts", "words"), [(False, "no browser"), (True, "did not fetch")])
def test_with_no_browser_it_says_how_to_save_the_page(monkeypatch, starts, words):
    monkeypatch.setattr(view, "PATIENCE", 0)
    monkeypatch.setattr(webbrowser, "open", lambda address: starts)
    gamut("view", JPEG).failed_with(1, words, "--output")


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


def cropped():
    Path("whole.jpg").write_bytes(samples.export("jpg", height=270, width=300))
    return run_tool("jpegtran", "-copy", "all", "-crop", "240x200+32+40", "whole.jpg")


def stripped():
    return jpegs.stripped(SYCC.read_bytes())


def another_makers_hdr():
    iso = scenes.iso_segment(scenes.iso_block())
    return scenes.joined(scenes.grey_base(), scenes.jpeg_of(scenes.left_half(), iso))


NOT_IN_FULL = {
    "no model": (samples.stripped, "only the ordinary picture,", "--fallback' would convert it plainly"),
    "recompressed": (recompressed, "only the ordinary picture,", "'gamut expand' restores"),
    "stripped": (stripped, "at most the colour that the JPEG", "--fallback' restores the same"),
    "cropped": (cropped, "at most the colour that the JPEG", "--fallback' knows its place"),
    "did not write it": (another_makers_hdr, "only the ordinary picture and its HDR", "--hdr' applies"),
}


@pytest.mark.parametrize("why", NOT_IN_FULL)
def test_for_a_file_that_cannot_be_restored_it_says_what_expand_would_do(why):
    make, shown, remedy = NOT_IN_FULL[why]
    Path("photo.jpg").write_bytes(make())
    ran = gamut("view", "photo.jpg", "--output", "page.html")
    assert ran.code == 0 and photo_in("page.html")[1] == make()
    assert ran.err.startswith(f"gamut: warning: photo.jpg: the page shows {shown}")
    diagnosis = embedded_in("page.html")["diagnosis"]
    assert why in ran.err and remedy in ran.err and why in diagnosis["cause"] and remedy in diagnosis["remedy"]


def test_a_gain_map_that_was_dropped_is_mentioned():
    Path("whole.jpg").write_bytes(scenes.export())
    Path("photo.jpg").write_bytes(run_tool("jpegtran", "-copy", "all", "whole.jpg"))
    assert gamut("view", "whole.jpg").err == "" and "gain map" in gamut("view", "photo.jpg").err


def test_files_that_cannot_be_shown_leave_no_page(opened, tmp_path, monkeypatch):
    Path("cut.jpg").write_bytes(JPEG.read_bytes()[:-500])
    gamut("view", master("photo.tif")).failed_with(1, "photo.tif", "gamut reduce")
    gamut("view", "cut.jpg").failed_with(1, "cut.jpg", "truncated")
    gamut("view", "absent.jpg").failed_with(1, "absent.jpg")
    gamut("view", JPEG, "--max-pixels", "100").failed_with(1, JPEG.name, "--max-pixels")
    monkeypatch.setattr(view, "MAX_FILE_BYTES", 1000)
    gamut("view", JPEG).failed_with(1, JPEG.name, "drop the file")
    assert opened == [] and list(tmp_path.glob("*.html")) == []
