"""The keys are a promise to scripts. Add to these lists, but never take from them."""

from pathlib import Path

import pytest

from tests.cli.running import QUICK, export, gamut, master

USAGE = Path(__file__).parents[2] / "docs" / "usage.md"
COMMON = "input output outcome error"
QUALITY = "plain_psnr psnr plain_psnr_og psnr_og"
DIFFERENCE = "rmse psnr delta_e rmse_og psnr_og delta_e_og"


@pytest.mark.parametrize(
    ("command", "keys", "nested"),
    [
        (
            ["reduce", "photo.tif", "out.png", *QUICK],
            "out_of_gamut model model_bytes file_bytes quality held_out backend seconds "
            "carried_over second_generation backup jpeg_quality headroom gain_map_bytes plain_delta_e_og delta_e_og",
            {"quality": QUALITY},
        ),
        (["expand", "photo.jpg", "out.png"], "space model match seconds backup sycc headroom", {}),
        (
            ["inspect", "photo.jpg"],
            "usable status problem fields model model_bytes version out_of_gamut quality sycc second_generation "
            "intact gain_map change part",
            {"quality": QUALITY},
        ),
        (
            ["compare", "photo.tif", "photo.tif"],  # whose PSNR would be infinite
            "original out_of_gamut kind plain restored problem scaled delta_e_sampled hdr",
            {"plain": DIFFERENCE, "restored": DIFFERENCE},
        ),
    ],
)
def test_keys_are_as_promised_and_documented(command, keys, nested):
    master("photo.tif"), export("photo.jpg")
    [record] = gamut(*command, "--json", "--quiet").records
    assert set(record) == set(f"{COMMON} width height warnings {keys}".split())
    assert (record["outcome"], record["error"], record["width"]) == ("done", None, 64)
    assert {name: list(record[name]) for name in nested} == {name: inner.split() for name, inner in nested.items()}
    manual = USAGE.read_text(encoding="utf-8")
    assert [key for key in [*record, *" ".join(nested.values()).split()] if f"`{key}`" not in manual] == []


def test_a_failure_is_a_line_too():
    master("photo.tif")
    ran = gamut("expand", "photo.tif", "out.tif", "--json")
    error = {"kind": "no_model", "reason": "missing", "message": ran.err.removeprefix("gamut: error: ").strip()}
    assert ran.code == 3
    assert ran.records == [{"input": "photo.tif", "output": "out.tif", "outcome": "failed", "error": error}]
