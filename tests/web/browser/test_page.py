"""The page of `gamut view`, opened from file:// as its reader would."""

import base64
import webbrowser

import numpy as np
import pytest
from playwright.sync_api import expect

import gamutcli
from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.operations.view import open_page, save_page
from tests.hdr import scenes
from tests.support import jpegs
from tests.support.pictures import linear
from tests.support.tools import run_tool
from tests.web import samples
from tests.web.browser.browsers import NO_WEBGL, PRETEND_SCREEN, set_hdr, set_screen
from tests.web.samples import JPEG, PNG, SYCC, assert_agrees, export, rgba_of

CANVAS = """(canvas) => {
  const { width, data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return { width, base64: new Uint8Array(data.buffer).toBase64() };
}"""
DROP = """([name, base64]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([Uint8Array.fromBase64(base64)], name));
  document.querySelector("main").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""
MARKUP = "</script><img src=x onerror=alert(1)> <!-- $script &amp; 写真"


@pytest.fixture
def view(page, tmp_path):
    """Opens the page for a file. The test fails if the page asks the network for anything."""
    requests = []

    def view(content=None, state="restored", screen="p3"):
        set_screen(page, screen)
        if content:
            (tmp_path / "photo.jpg").write_bytes(content)
        save_page(tmp_path / "photo.jpg" if content else None, tmp_path / "page.html")
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "page.html").as_uri())
        settle(page, state)

    yield view
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [(tmp_path / "page.html").as_uri()]


def settle(page, state):
    expect(page.locator("body")).not_to_have_attribute("data-state", "working")
    assert page.locator("body").get_attribute("data-state") == state, page.locator("#notice").text_content()


def drop(page, name, content, state="restored"):
    page.evaluate(DROP, [name, base64.b64encode(content).decode()])
    settle(page, state)


def layer(page, name):
    return rgba_of(page.locator(f"#{name}").evaluate(CANVAS))


def test_at_100_percent_the_layers_are_the_file_and_what_expand_gives(page, view):
    view(JPEG.read_bytes())
    page.get_by_role("button", name="Zoom to 100%").click()
    assert (layer(page, "plain")[..., :3] == samples.pixels_of(JPEG.read_bytes())).all()
    assert_agrees(layer(page, "restored"), JPEG)
    assert page.title() == "photo.jpg"
    assert f"70 × 45 · {gamutcli.inspect(JPEG).out_of_gamut:.0%}" in page.get_by_role("status").inner_text()  # noqa: RUF001


@pytest.mark.parametrize(("change", "restorable"), [(bytes, True), (samples.as_png, False)])
def test_colour_that_the_jpeg_holds_without_a_network_is_not_called_lost(page, view, change, restorable):
    view(change(samples.FROZEN["v2-plain-comment.jpg"].read_bytes()))
    facts = page.get_by_role("status").inner_text()
    assert "lies beyond sRGB" in facts and ("none of that colour" not in facts) == restorable


def test_the_overlay_marks_what_lies_outside_srgb(page, view):
    view(PNG.read_bytes())
    assert not page.locator("#lost").is_visible()
    page.keyboard.press("z")
    page.keyboard.press("l")
    assert page.locator("#lost").is_visible()
    restored = linear(gamutcli.expand(PNG).pixels) @ PROPHOTO.matrix_to(SRGB).T
    outside, marked = np.abs(restored - restored.clip(0, 1)).max(-1), layer(page, "lost")[..., 3] > 0
    assert set(marked[outside > 0.03]) == {True} and set(marked[outside < 1e-4]) == {False}


def test_on_an_srgb_screen_it_opens_on_the_overlay_and_draws_in_srgb(page, view):
    view(JPEG.read_bytes(), screen="srgb")
    assert page.locator("#lost").is_visible()
    assert page.get_by_role("button", name="Lost colour").get_attribute("aria-pressed") == "true"
    colour_space = "document.querySelector('#restored').getContext('2d').getContextAttributes().colorSpace"
    assert page.evaluate(colour_space) == "srgb"
    page.keyboard.press("z")
    set_screen(page, "p3")
    expect(page.locator("#screen")).to_contain_text("a wide-gamut screen")
    assert page.evaluate(colour_space) == "display-p3"
    assert_agrees(layer(page, "restored"), JPEG)


def without_model(content):
    """Return a grey picture of the same size that has the file's gain map and no model."""
    return scenes.joined(scenes.grey_base(96, 128), content[content.rindex(b"\xff\xd8\xff") :])


@pytest.mark.parametrize(("change", "state"), [(bytes, "restored"), (without_model, "plain")])
def test_an_hdr_file_is_itself_the_right_side_where_the_screen_can_show_it(page, view, change, state):
    content = change(scenes.export())
    page.add_init_script(PRETEND_SCREEN)
    view(content, state)
    image, hint = page.locator("#hdr"), page.get_by_text("This photo has HDR")
    assert hint.is_visible() and not image.is_visible()

    set_hdr(page, True)
    drop(page, "photo.jpg", content, state)
    assert image.is_visible() and page.get_by_role("slider").is_visible() and not hint.is_visible()
    expect(image).to_have_js_property("naturalWidth", 128)
    assert image.bounding_box() == page.locator("#plain").bounding_box()
    page.keyboard.press("h")
    assert not image.is_visible()

    drop(page, "photo.jpg", SYCC.read_bytes())
    assert not image.is_visible() and not page.get_by_role("button", name="HDR").is_visible()


def test_a_stripped_jpeg_shows_its_own_colour_and_says_so(page, view):
    content = jpegs.stripped(SYCC.read_bytes())
    view(content)
    page.keyboard.press("z")
    assert_agrees(layer(page, "restored"), content)
    notice = page.get_by_role("alert").inner_text()
    assert "the colour that the JPEG itself holds" in notice and "restores the same colour" in notice


def test_a_page_that_was_opened_works_after_the_command_has_ended(page, monkeypatch):
    monkeypatch.setattr(webbrowser, "open", lambda address: page.goto(address).ok)
    open_page(JPEG)
    drop(page, "second.jpg", SYCC.read_bytes())


def test_the_slider_moves_by_pointer_and_by_keyboard(page, view):
    def grey_share():
        """Return the share of columns that are grey, as the restored side is under the overlay."""
        shown = samples.pixels_of(page.locator("#picture").screenshot())
        return (np.ptp(shown, axis=-1).max(0) == 0).mean()

    view(JPEG.read_bytes())
    page.get_by_role("button", name="Lost colour").click()
    page.locator("#lost").evaluate("(canvas) => canvas.style.visibility = 'hidden'")
    slider, box = page.get_by_role("slider"), page.locator("#picture").bounding_box()
    page.locator("#divider").hover()
    page.mouse.down()
    page.mouse.move(box["x"] + 0.2 * box["width"], box["y"] + 10)
    page.mouse.up()
    page.mouse.move(box["x"], box["y"])
    assert slider.input_value() == "20" and grey_share() == pytest.approx(0.8, abs=0.04)

    page.get_by_role("button", name="Open").focus()
    for key in ("Tab", "End", "PageDown", "ArrowLeft"):
        page.keyboard.press(key)
    assert slider.input_value() == "89" and grey_share() == pytest.approx(0.11, abs=0.04)


def test_on_a_phone_a_large_photo_fits_and_then_pans(page, view):
    def left_edge():
        page.evaluate("new Promise(requestAnimationFrame)")
        shown = layer(page, "plain")[..., :3]
        return next(left for left in range(1100) if np.array_equal(shown, pixels[:, left : left + 320]))

    content = export("jpg", height=9, width=1100, budget=4000)
    pixels = samples.pixels_of(content)
    page.set_viewport_size({"width": 320, "height": 560})
    view(content)
    assert page.evaluate("[document.documentElement.scrollWidth, document.documentElement.scrollHeight]") == [320, 560]
    page.keyboard.press("z")
    assert left_edge() == 390
    page.locator("#picture").press("ArrowRight")
    assert left_edge() == 450
    box = page.locator("#picture").bounding_box()
    page.mouse.move(20, box["y"] + 4)
    page.mouse.down()
    page.mouse.move(120, box["y"] + 4)
    assert left_edge() == 350


def test_an_empty_page_takes_dropped_and_chosen_files(page, view):
    view(state="empty")
    drop(page, "first.jpg", JPEG.read_bytes())
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Open").press("Enter")
    chooser.value.set_files(PNG)
    expect(page.get_by_role("heading", level=1)).to_have_text(PNG.name)
    settle(page, "restored")
    page.keyboard.press("z")
    assert_agrees(layer(page, "restored"), PNG)


def test_the_last_of_two_quick_drops_wins(page, view):
    view(state="empty")
    both = [[name, base64.b64encode(content).decode()] for name, content in (("a", JPEG.read_bytes()), ("b", b"text"))]
    page.evaluate(f"(files) => files.forEach({DROP})", both)
    settle(page, "empty")
    # This file waits its turn for the GPU, so the first has ended by the time it shows.
    drop(page, "c", samples.foreign(), "plain")
    assert not page.get_by_role("slider").is_visible()


def test_a_file_that_cannot_be_used_shows_plainly_and_says_why(page, view):
    view(JPEG.read_bytes())
    for content, words in (
        (samples.stripped(), "metadata was stripped"),
        (samples.damaged(), "model is damaged"),
        (samples.cropped(), "was cropped"),
        (samples.foreign(), "another photo's"),
    ):
        drop(page, "photo.jpg", content, "plain")
        page.keyboard.press("z")
        assert all(part in page.get_by_role("alert").inner_text() for part in (words, "expand --fallback"))
        assert (layer(page, "plain")[..., :3] == samples.pixels_of(content)).all()
        assert not page.locator("#restored").is_visible() and not page.get_by_role("slider").is_visible()
    drop(page, "notes.txt", b"Dear client", "empty")
    assert page.get_by_role("alert").inner_text() == "This is not a JPEG or PNG file."


def test_without_webgl_it_says_so(page, view):
    page.add_init_script(NO_WEBGL)
    view(JPEG.read_bytes(), "plain")
    assert "needs WebGL 2" in page.get_by_role("alert").inner_text()


def test_it_names_the_kind_of_screen(page, view):
    view(state="empty", screen="srgb")
    expect(page.locator("#screen")).to_contain_text("an sRGB screen")
    set_screen(page, "p3")
    expect(page.locator("#screen")).to_contain_text("a wide-gamut screen")


def test_names_and_captions_stay_text(page, view, tmp_path):
    view(state="empty")
    (tmp_path / "stripped.jpg").write_bytes(samples.stripped())
    for tag in ("XMP-dc:Description", "EXIF:ImageDescription"):
        drop(page, MARKUP, run_tool("exiftool", f"-{tag}={MARKUP}", "-o", "-", tmp_path / "stripped.jpg"), "plain")
        assert page.title() == page.locator("h1").text_content() == page.locator("#caption").text_content() == MARKUP
    assert page.locator("img:not(#hdr)").count() == 0
