"""How long `restore` takes in Chromium, and for how long it holds up the page.

python -m bench.web PHOTO.jpg [OTHER.js ...]     any further copies of gamut.js are timed in turn with ours
"""

import argparse
import statistics
import tempfile
from pathlib import Path

import psutil
from playwright.sync_api import Browser, sync_playwright

from tests.web.browser.browsers import launch_chromium
from tests.web.browser.site import Site
from tools.bundle_web import BUNDLE

ROUNDS = 3
TIMED = """async ([script, photo]) => {
  const { restore } = await import(`./${script}`), blob = await (await fetch(photo)).blob();
  let last = performance.now(), longest = 0;
  const started = last, tick = () => [longest, last] = [Math.max(longest, performance.now() - last), performance.now()];
  setInterval(tick, 4);
  await restore(blob);
  tick();
  return [(last - started) / 1000, longest];
}"""


def measure(browser: Browser, site: Site, script: str, photo: str) -> tuple[float, float, float]:
    """Return the seconds taken, the browser's CPU seconds, and the page's longest wait in milliseconds."""
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(site.url)
        before = _cpu_seconds()
        seconds, longest_wait = page.evaluate(TIMED, [script, photo])
        return seconds, _cpu_seconds() - before, longest_wait


def _cpu_seconds() -> float:
    return sum(sum(process.cpu_times()[:4]) for process in psutil.Process().children(recursive=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("photo", type=Path, help="a file from gamut reduce")
    parser.add_argument("others", type=Path, nargs="*")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Site(Path(folder)) as site, sync_playwright() as playwright:
        browser, photo = launch_chromium(playwright.chromium), site.add("photo", arguments.photo.read_bytes())
        scripts = {path: site.add("gamut.js", path.read_bytes()) for path in (BUNDLE, *arguments.others)}
        rounds = [[measure(browser, site, script, photo) for script in scripts.values()] for _ in range(ROUNDS)]
    for path, runs in zip(scripts, zip(*rounds, strict=True), strict=True):
        seconds, cpu_seconds, longest_wait = map(statistics.median, zip(*runs, strict=True))
        print(f"{path}: {seconds:.2f} s, {cpu_seconds:.2f} CPU s, and the page waited at most {longest_wait:.0f} ms")


if __name__ == "__main__":
    main()
