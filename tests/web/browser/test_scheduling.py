"""Which thread does the work, and what happens when it is aborted, or loses its worker or its WebGL context."""

import pytest

from tests.web.browser.browsers import RESTORE
from tests.web.samples import JPEG, assert_agrees, export, rgba_of

SPY_ON_WORKERS = """window.workers = [];
window.Worker = class extends Worker {
  constructor(url) {
    super(url);
    workers.push(this.events = []);
    this.addEventListener("message", ({ data }) => this.events.push(data.pixels.length));
    window.onWorker?.();
  }
  terminate() {
    this.events.push("ended");
    super.terminate();
  }
}; 0"""
LOSE_CONTEXTS = """(count) => {
  const { drawArrays } = WebGL2RenderingContext.prototype;
  WebGL2RenderingContext.prototype.drawArrays = function (...all) {
    if (count-- > 0) this.getExtension("WEBGL_lose_context").loseContext();
    drawArrays.apply(this, all);
  };
}"""


def test_a_jpeg_is_decoded_in_a_worker_that_then_ends(page, site):
    page.goto(site.url)
    page.evaluate(SPY_ON_WORKERS)
    page.evaluate(RESTORE, site.add("photo", JPEG.read_bytes()))
    assert page.evaluate("workers") == [[70 * 45, "ended"]]


def test_stopping_ends_the_worker(page, site):
    page.goto(site.url)
    page.evaluate(SPY_ON_WORKERS)
    script = """async (name) => {
      const { restore } = await import("./gamut.js"), stop = new AbortController();
      window.onWorker = () => queueMicrotask(() => stop.abort());
      return await restore(await (await fetch(name)).blob(), { signal: stop.signal }).catch((error) => error.name);
    }"""
    assert page.evaluate(script, site.add("photo", JPEG.read_bytes())) == "AbortError"
    assert page.evaluate("workers") == [["ended"]]


def test_a_site_that_bars_workers_gets_the_same_colour(page, site):
    policy = """<meta http-equiv="Content-Security-Policy" content="worker-src 'none'">"""
    page.goto(f"{site.url}/{site.add('page.html', policy)}")
    page.evaluate(SPY_ON_WORKERS)
    assert_agrees(rgba_of(page.evaluate(RESTORE, site.add("photo", JPEG.read_bytes()))), JPEG)
    assert page.evaluate("workers") == [["ended"]]


def test_the_page_runs_between_tiles_and_can_stop_the_work(page, site):
    page.goto(site.url)
    script = """async (name) => {
      const { restore } = await import("./gamut.js"), blob = await (await fetch(name)).blob();
      const stop = new AbortController(), events = [];
      function onProgress(done) {
        events.push(done);
        setTimeout(() => events.push("timer") > 2 && stop.abort());
      }
      await restore(blob, { signal: stop.signal, onProgress }).catch((error) => events.push(error.name));
      return events;
    }"""
    events = page.evaluate(script, site.add("photo", export("jpg", height=9, width=1100, budget=4000)))
    assert events[:4] == [pytest.approx(256 / 1100), "timer", pytest.approx(512 / 1100), "timer"]
    assert "AbortError" in events and 1 not in events


def test_a_lost_context_is_tried_again(page, site):
    page.goto(site.url)
    page.evaluate(LOSE_CONTEXTS, 1)
    assert_agrees(rgba_of(page.evaluate(RESTORE, site.add("photo", JPEG.read_bytes()))), JPEG)


def test_a_context_that_is_always_lost_gives_no_black_picture(page, site):
    page.goto(site.url)
    page.evaluate(LOSE_CONTEXTS, 1000)
    assert page.evaluate(RESTORE, site.add("photo", JPEG.read_bytes())) == "webgl"
