"""Images marked with data-gamut, on a site that includes gamut.js."""

import base64
import io
import os
from contextlib import closing

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.hdr import scenes
from tests.support import jpegs
from tests.support.tools import run_tool
from tests.web import samples
from tests.web.browser.browsers import NO_WEBGL, PAINTED, PATIENCE, PRETEND_SCREEN, launch_chromium, set_hdr, set_screen
from tests.web.browser.site import Site
from tests.web.samples import JPEG, PNG, SYCC, assert_agrees, rgba_of, rgba_of_png

SCRIPT_TAG = '<!doctype html><script type="module" src="gamut.js"></script>'
DRAWN = """async (image) => {
  const picture = new Image();
  picture.src = /blob:[^"]+/.exec(getComputedStyle(image).content)[0];
  await picture.decode();
  const { width, height } = picture;
  const context = new OffscreenCanvas(width, height).getContext("2d", { colorSpace: "display-p3" });
  context.drawImage(picture, 0, 0);
  return { width, base64: new Uint8Array(context.getImageData(0, 0, width, height).data.buffer).toBase64() };
}"""
LAYOUT = "[...document.images].map((image) => [image.alt, image.currentSrc, image.getBoundingClientRect().toJSON()])"


@pytest.fixture
def visit(page, site):
    def visit(body, screen="p3"):
        set_screen(page, screen)
        page.goto(f"{site.url}/{site.add('page.html', SCRIPT_TAG + body)}")
        return page.locator("img")

    return visit


def expect_state(image, state):
    expect(image).to_have_attribute("data-gamut-state")
    assert image.get_attribute("data-gamut-state") == state


def is_replaced(image):
    return image.evaluate("(image) => getComputedStyle(image).content") != "normal"


def test_marked_images_follow_the_screen_and_keep_their_layout(page, site, visit):
    name = site.add("photo.jpg", JPEG.read_bytes())
    turned = site.add("turned.jpg", run_tool("exiftool", "-Orientation#=6", "-o", "-", JPEG))
    page.add_init_script("window.fetches = 0; const get = fetch; fetch = (...all) => (fetches++, get(...all))")
    images = visit(
        f"""<img data-gamut src="{name}" alt="A lake"> <img data-gamut srcset="{name} 5x" alt="">
        <img data-gamut src="{turned}" style="width: 90px">
        <img data-gamut src="{name}" style="width: 90px; height: 30px; object-fit: none"> <img src="{name}">""",
        screen="srgb",
    )
    *marked, unmarked = images.all()
    layout, before = page.evaluate(LAYOUT), samples.pixels_of(page.screenshot())
    assert page.evaluate("fetches") == 0

    set_screen(page, "p3")
    for image in marked:
        expect_state(image, "restored")
    assert_agrees(rgba_of(marked[0].evaluate(DRAWN)), JPEG)
    assert page.evaluate(LAYOUT) == layout and not is_replaced(unmarked)
    # The screenshot is in sRGB, where only the JPEG's noise changes.
    change = np.abs(samples.pixels_of(page.screenshot()).astype(int) - before)
    assert change.any() and change[(before != 255).any(-1)].mean() < 2

    set_screen(page, "srgb")
    expect(marked[0]).not_to_have_attribute("data-gamut-state")
    assert (samples.pixels_of(page.screenshot()) == before).all()


def test_an_image_that_is_added_and_then_changed(page, site, visit):
    image = visit("<p>Text</p>")
    page.evaluate(
        "(src) => document.body.insertAdjacentHTML('beforeend', `<img data-gamut src='${src}'>`)",
        f"data:image/png;base64,{base64.b64encode(PNG.read_bytes()).decode()}",
    )
    expect_state(image, "restored")
    assert_agrees(rgba_of_png(image.evaluate(PAINTED)), PNG)
    image.evaluate("(image, name) => { image.src = name }", site.add("other.jpg", samples.stripped()))
    expect_state(image, "missing")
    assert not is_replaced(image)


def test_files_that_cannot_be_used_stay_as_they_are(site, visit):
    files = {
        "missing": samples.stripped(),
        "damaged": samples.damaged(),
        "resized": samples.cropped(),
        "edited": samples.foreign(),
        "orientation": run_tool("exiftool", "-Orientation#=3", "-o", "-", PNG),
    }
    images = visit("".join(f'<img data-gamut src="{site.add("photo", content)}">' for content in files.values()))
    for image, (reason, content) in zip(images.all(), files.items(), strict=True):
        expect_state(image, reason)
        assert not is_replaced(image)
        assert image.evaluate("(image) => image.width") == Image.open(io.BytesIO(content)).width


def test_a_stripped_jpeg_is_restored_and_the_site_can_tell(site, visit):
    content = jpegs.stripped(SYCC.read_bytes())
    image = visit(f'<img data-gamut src="{site.add("photo.jpg", content)}">')
    expect_state(image, "restored")
    assert image.get_attribute("data-gamut-problem") == "missing"
    assert_agrees(rgba_of_png(image.evaluate(PAINTED)), content)


def test_an_image_that_is_shown_in_hdr_is_left_alone(page, site, visit):
    page.add_init_script(PRETEND_SCREEN)
    name = site.add("photo.jpg", scenes.export())
    hdr, *others = visit(
        f"""<img data-gamut src="{name}"> <img data-gamut src="{name}" style="dynamic-range-limit: standard">
        <img data-gamut src="{site.add("photo.jpg", SYCC.read_bytes())}">"""
    ).all()
    expect_state(hdr, "restored")
    assert_agrees(rgba_of_png(hdr.evaluate(PAINTED)), scenes.export())
    set_hdr(page, True)
    expect_state(hdr, "hdr")
    assert not is_replaced(hdr)
    for image in others:
        expect_state(image, "restored")


def test_chromium_with_an_hdr_screen_is_known_as_such(chromium, site):
    body = "".join(f'<img data-gamut src="{site.add("photo", each)}">' for each in (scenes.export(), JPEG.read_bytes()))
    with closing(launch_chromium(chromium.browser_type, "--force-color-profile=scrgb-linear")) as browser:
        page = browser.new_page(no_viewport=True)
        page.goto(f"{site.url}/{site.add('page.html', SCRIPT_TAG + body)}", timeout=PATIENCE)
        for image, state in zip(page.locator("img").all(), ["hdr", "restored"], strict=True):
            expect_state(image, state)


@pytest.mark.parametrize(("allows_cors", "state"), [(True, "restored"), (False, "unreadable")])
def test_an_image_from_another_origin(visit, tmp_path, allows_cors, state):
    with Site(tmp_path, allows_cors) as bucket:
        name = bucket.add("photo.jpg", JPEG.read_bytes())
        os.utime(tmp_path / name, (1e9, 1e9))  # An old date makes the browser cache the first reply.
        expect_state(visit(f'<img data-gamut src="{bucket.url}/{name}">'), state)


def test_no_canvas_is_needed_since_ios_allows_none_as_large_as_a_photo(page, site, visit):
    page.add_init_script("""delete window.OffscreenCanvas;
        Object.defineProperty(HTMLCanvasElement.prototype, "width", { set() { throw new Error("too large"); } });""")
    image = visit(f'<img data-gamut src="{site.add("photo.jpg", JPEG.read_bytes())}">')
    expect_state(image, "restored")
    assert_agrees(rgba_of_png(image.evaluate(PAINTED)), JPEG)


def test_without_webgl_the_picture_stays(page, site, visit):
    page.add_init_script(NO_WEBGL)
    image = visit(f'<img data-gamut src="{site.add("photo.jpg", JPEG.read_bytes())}">')
    expect_state(image, "webgl")
    assert not is_replaced(image)


def test_a_site_that_bars_blob_images_keeps_its_picture(site, visit):
    policy = """<meta http-equiv="Content-Security-Policy" content="img-src 'self'">"""
    image = visit(f'{policy}<img data-gamut src="{site.add("photo.jpg", JPEG.read_bytes())}">')
    expect_state(image, "unreadable")
    assert not is_replaced(image)


def test_an_image_sized_by_the_window_goes_on_following_it(page, site, visit):
    name = site.add("photo.jpg", JPEG.read_bytes())
    marked, unmarked = visit(
        "".join(f'<img {mark} srcset="{name} 70w" sizes="20vw">' for mark in ("data-gamut", ""))
    ).all()
    expect_state(marked, "restored")
    page.set_viewport_size({"width": 500, "height": 640})
    for image in (unmarked, marked):
        expect(image).to_have_js_property("offsetWidth", 100)
    assert is_replaced(marked)
