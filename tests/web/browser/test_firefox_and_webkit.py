"""These browsers give the same colour as Chromium, though their canvases may know only sRGB."""

import json

import pytest

from gamutcli.operations.view import save_page
from tests.support import jpegs
from tests.support.tools import run_tool
from tests.web import samples
from tests.web.browser.browsers import PAINTED, PATIENCE, PRETEND_SCREEN, firefox_showing, webkit_showing
from tests.web.samples import FROZEN, JPEG, SYCC, assert_agrees, export, rgba_of, rgba_of_png

SCRIPT = """
import { restore, supportsP3 } from "./gamut.js";
async function until(isDone) {
  while (!isDone()) await new Promise((resolve) => setTimeout(resolve, 50));
}
function summary(image) {
  const { width, data, colorSpace } = image;
  return { width, colorSpace, isImageData: image instanceof ImageData, base64: new Uint8Array(data.buffer).toBase64() };
}
const found = { hasP3: supportsP3(), restored: [] }, [image] = document.images;
try {
  for (const name of names) {
    const blob = await (await fetch(name)).blob();
    found.restored.push(await restore(blob).then(summary, (error) => error.reason ?? String(error)));
  }
  await until(() => image.dataset.gamutState);
  found.marked = { state: image.dataset.gamutState, size: [image.width, image.height], png: await painted(image) };
  const inPage = (selector) => frames[0].document.querySelector(selector);
  await until(() => ["restored", "plain"].includes(inPage("body")?.dataset.state));
  found.page = { ...inPage("body").dataset, screen: inPage("#screen").textContent };
} catch (error) {
  found.error = `${error}; the marked image is ${image.dataset.gamutState}`;
}
await fetch("/", { method: "POST", body: JSON.stringify({ ...found, replies }) });
"""
COUNT_REPLIES = """let replies = 0;
window.Worker = class extends Worker {
  constructor(url) {
    super(url);
    this.addEventListener("message", () => replies++);
  }
};"""


@pytest.mark.parametrize("showing", [firefox_showing, webkit_showing], ids=["Firefox", "WebKit"])
def test_the_same_colours_are_restored_and_never_mislabelled(site, tmp_path, showing):
    # Mesa takes seconds to compile each network, so one of each kind must do.
    chosen = ["v1-default-exif.jpg", "v1-paper-exif.jpg", "v2-rounded-comment.jpg", "v2-converted-to-rgb.png"]
    files = [
        *(FROZEN[name].read_bytes() for name in chosen),
        run_tool("jpegtran", "-copy", "all", "-progressive", "-rotate", "90", SYCC),
        jpegs.stripped(SYCC.read_bytes()),
        export("png", alpha=True),
    ]
    names = [site.add("photo", content) for content in (*files, samples.foreign())]
    save_page(JPEG, tmp_path / "page.html")
    html = f"""<!doctype html><script>{PRETEND_SCREEN} {COUNT_REPLIES}</script>
        <img data-gamut src="{site.add("photo.jpg", SYCC.read_bytes())}">
        <iframe src="{site.add("page.html", (tmp_path / "page.html").read_bytes())}"></iframe>
        <script type="module">const names = {json.dumps(names)}, painted = {PAINTED}; {SCRIPT}</script>"""
    with showing(f"{site.url}/{site.add('test.html', html)}", tmp_path):
        found = site.posted.get(timeout=3 * PATIENCE / 1000)

    assert "error" not in found, found["error"]
    *restored, foreign = found["restored"]
    assert [result for result in restored if isinstance(result, str)] == [] and foreign == "edited"
    for result, content in zip(restored, files, strict=True):
        assert_agrees(rgba_of(result), content)
        assert (result["colorSpace"], result["isImageData"]) == ("display-p3", found["hasP3"])
    assert found["replies"] == 1 + sum(content.startswith(b"\xff\xd8") for content in files)

    assert (found["marked"]["state"], found["marked"]["size"]) == ("restored", [75, 53])
    assert_agrees(rgba_of_png(found["marked"]["png"]), SYCC)
    assert (found["page"]["state"], found["page"]["right"]) == ("restored", "overlay")
    assert "sRGB" in found["page"]["screen"]
