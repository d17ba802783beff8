"""A site with the one script tag."""

import base64
import io

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.support.tools import run_tool
from tests.web import samples
from tests.web.browser.browsers import NO_WEBGL, set_screen
from tests.web.samples import JPEG, PNG, assert_agrees, rgba_of

PAINTED = """async (image) => {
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
        html = f'<!doctype html><script type="module" src="gamut.js"></script>{body}'
        page.goto(f"{site.url}/{site.add('page.html', html)}")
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
    assert_agrees(rgba_of(marked[0].evaluate(PAINTED)), JPEG)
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
    assert_agrees(rgba_of(image.evaluate(PAINTED)), PNG)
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
