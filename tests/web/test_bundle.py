from tools.bundle_web import BUNDLE, bundle


def test_gamut_js_is_up_to_date():
    # pytest would take minutes to show the difference between the two texts.
    is_current = BUNDLE.read_text(encoding="utf-8") == bundle()
    assert is_current, "web/gamut.js is stale; run `make web`"
