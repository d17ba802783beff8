"""Firefox runs the network, but it gives only the RGB of a JPEG, and its canvases may know only sRGB."""

import json

from gamutcli.operations.view import save_page
from tests.web import samples
from tests.web.browser.browsers import PATIENCE, firefox_showing
from tests.web.samples import FROZEN, JPEG, assert_agrees, export, rgba_of

SCRIPT = """
import { decode, readFile, restore, supportsP3 } from "./gamut.js";
const get = async (name) => await (await fetch(name)).blob(), why = (error) => error.reason ?? String(error);
const found = { hasP3: supportsP3(), decoded: [] };
for (const name of names) {
  const summary = ({ width, restored }) => ({ width, base64: new Uint8Array(restored.buffer).toBase64() });
  found.decoded.push(await decode(await readFile(await get(name))).then(summary, why));
}
found.restore = await restore(await get(names[0])).then((image) => image.colorSpace, why);
const inPage = (selector) => frames[0].document.querySelector(selector);
while (!["restored", "plain"].includes(inPage("body")?.dataset.state)) await new Promise((go) => setTimeout(go, 50));
found.page = [inPage("body").dataset.state, inPage("#screen").textContent];
await fetch("/", { method: "POST", body: JSON.stringify(found) });
"""


def test_firefox_restores_the_same_colours_and_never_mislabels_them(site, tmp_path):
    # Mesa takes seconds to compile a network of the paper's kind, so one of those must do.
    chosen = [path for name, path in FROZEN.items() if "paper" not in name or name == "v1-paper-exif.jpg"]
    files = [*(path.read_bytes() for path in chosen), export("png", alpha=True)]
    names = [site.add("photo", content) for content in (*files, samples.foreign())]
    save_page(JPEG, tmp_path / "page.html")
    html = f"""<iframe src="{site.add("page.html", (tmp_path / "page.html").read_bytes())}"></iframe>
        <script type="module">const names = {json.dumps(names)}; {SCRIPT}</script>"""
    with firefox_showing(f"{site.url}/{site.add('firefox.html', html)}", tmp_path):
        found = site.posted.get(timeout=3 * PATIENCE / 1000)

    *decoded, foreign = found["decoded"]
    assert [result for result in decoded if isinstance(result, str)] == [] and foreign == "edited"
    for result, content in zip(decoded, files, strict=True):
        assert_agrees(rgba_of(result), samples.as_png(content))
    assert found["restore"] == ("display-p3" if found["hasP3"] else "p3")
    assert found["page"][0] == "restored" and "sRGB" in found["page"][1]
