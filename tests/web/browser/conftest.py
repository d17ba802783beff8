from importlib.resources import files

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.web.browser.browsers import PATIENCE, RESTORE, launch_chromium
from tests.web.browser.site import Site
from tests.web.samples import rgba_of

expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="package")
def site(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("site")) as site:
        (site.folder / "gamut.js").write_bytes(files("gamutcli.web").joinpath("gamut.js").read_bytes())
        (site.folder / "index.html").write_text("<!doctype html><title>Empty</title>")
        yield site


@pytest.fixture(scope="package")
def chromium():
    """The browser. It does not last the whole session, as Playwright holds this thread's event loop while it lives."""
    with sync_playwright() as playwright:
        yield launch_chromium(playwright.chromium)


@pytest.fixture(scope="module")
def restore(chromium, site):
    """A function that returns a file's restored pixels, or the reason why there are none."""

    def restore(content):
        result = page.evaluate(RESTORE, site.add("photo", content))
        if isinstance(result, str):
            return result
        assert result["colorSpace"] == "display-p3"
        return rgba_of(result)

    with chromium.new_context() as context:
        page = context.new_page()
        page.goto(site.url, timeout=PATIENCE)
        yield restore


@pytest.fixture
def page(chromium):
    """A new tab. The test fails if a script in it does."""
    errors = []
    with chromium.new_context(viewport={"width": 900, "height": 640}) as context:
        context.set_default_timeout(PATIENCE)
        page = context.new_page()
        page.on("pageerror", lambda error: errors.append(error))
        yield page
    assert errors == []
