"""The light that real Chromium computes for a screen with a given headroom, read from a float canvas."""

import base64

import numpy as np
import pytest

import gamutcli
from gamutcli.colour.spaces import REC2020, SRGB
from tests.hdr.scenes import QUICK, export, float_tiff, psnr, restored, scene, shown_in_sdr
from tests.support.shared import shared_path
from tests.web.browser.browsers import launch_chromium

PATCH, PATCHES = 32, 12  # a large picture is read in so many patches across, and as many down
DRAW = """async ({ file, stops, patch, patches }) => {
  const image = new Image();
  image.src = URL.createObjectURL(new Blob([Uint8Array.fromBase64(file)], { type: "image/jpeg" }));
  await image.decode();
  const canvas = new OffscreenCanvas(image.width, image.height);
  const context = canvas.getContext("2d", { colorType: "float16" });
  context.globalHDRHeadroom = stops ?? Infinity;
  context.drawImage(image, 0, 0);
  const read = (...box) => new Uint8Array(context.getImageData(...box, { pixelFormat: "rgba-float16" }).data.buffer);
  if (!patch) return { width: image.width, parts: [read(0, 0, image.width, image.height).toBase64()] };
  const starts = (side) => Array.from({ length: patches }, (_, at) => Math.floor(at * (side - patch) / (patches - 1)));
  const parts = starts(image.height).flatMap((y) => starts(image.width).map((x) => read(x, y, patch, patch)));
  return { width: patch, parts: parts.map((part) => part.toBase64()) };
}"""


@pytest.fixture(scope="module")
def show():
    """Gives linear BT.2020."""

    def show(data, stops=None, in_patches=False):
        request = {"stops": stops, "patch": PATCH * in_patches, "patches": PATCHES}
        drawn = page.evaluate(DRAW, request | {"file": base64.b64encode(data).decode()})
        codes = np.frombuffer(b"".join(map(base64.b64decode, drawn["parts"])), np.float16).astype(float)
        codes = codes.reshape(-1, drawn["width"], 4)[..., :3]
        return np.copysign(SRGB.curve.decode(np.abs(codes)), codes) @ SRGB.matrix_to(REC2020).T

    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        page = launch_chromium(playwright.chromium, "--enable-blink-features=CanvasGlobalHDRHeadroom").new_page()
        yield show


def test_it_shows_the_masters_light(show):
    shown = show(export())
    assert psnr(scene(), shown) > 45 and psnr(restored(export()), shown) > 50
    assert shown.max() == pytest.approx(scene().max(), rel=0.05)


def test_it_shows_colours_far_outside_srgb(show):
    colours = np.array([[1, 0.05, 0.05], [0.05, 1, 0.05], [0.05, 0.05, 1], [0.05, 1, 1]]) * [[[0.2]], [[6]]]
    master = float_tiff(colours.repeat(16, 0).repeat(16, 1).astype(np.float32))
    shown = show(gamutcli.reduce(master, hdr=True, **QUICK).data)[8::16, 8::16]
    assert np.abs(np.log2(shown / colours)).max() < 0.1


def test_a_reader_of_the_xmp_alone_gets_the_brightness(show):
    shown = show(export().replace(b"urn:iso:", b"not:iso:"))
    assert np.abs(np.log2((shown.mean(-1) + 0.01) / (scene().mean(-1) + 0.01))).mean() < 0.05


def test_it_uses_all_of_a_smaller_headroom_and_none_on_an_sdr_screen(show):
    assert psnr(shown_in_sdr(export()), show(export(), stops=0)) > 55
    assert show(export(), stops=1.5).max() == pytest.approx(2**1.5, rel=0.2)


def test_it_shows_an_export_with_metadata_and_its_model_in_exif(show):
    data = gamutcli.reduce(shared_path("hdr", "samples", "acr16_seine_pq2020.avif"), embed="exif", **QUICK).data
    assert psnr(restored(data), show(data)) > 50


@pytest.mark.parametrize(
    "name", ["acr15_seine.jpg", "acr17_dual.jpg", "iphone13mini_new.jpg", "iphone13mini_old.jpg", "pixel6pro.jpg"]
)
def test_a_sample_looks_the_same_before_and_after_reduce(show, name):
    data = shared_path("hdr", "samples", name).read_bytes()
    before, after = (show(each, in_patches=True) for each in (data, gamutcli.reduce(data, **QUICK).data))
    means = [each.reshape(PATCHES**2, -1, 3).mean(1) + 0.01 for each in (before, after)]
    assert psnr(before, after) > 48
    assert np.abs(np.log2(means[0] / means[1])).max() < 0.05


@pytest.mark.parametrize("name", ["galaxy_s25ultra.heic", "iphone13pro.heic", "iphone15plus_tmap.heic"])
def test_a_heic_which_it_cannot_open_is_hdr_after_reduce(show, name):
    result = gamutcli.reduce(shared_path("hdr", "samples", name), max_size=400, **QUICK)
    shown = show(result.data)
    assert shown.mean() > 1.05 * shown_in_sdr(result.data).mean()
    assert psnr(restored(result.data), shown) > 48
