from dataclasses import fields, replace

import pytest

import gamutcli
from bench.photos import read_master
from bench.release import LINES, tables
from bench.release_figures import Figures, measure
from tests.cli.running import gamut
from tests.support.pictures import vivid, write_master


class InProcess:
    def run(self, command, *arguments):
        ran = gamut(command, *map(str, arguments), *(("--steps", "64") if command == "reduce" else ()))
        assert ran.code == 0, ran.err
        return ran.out


def test_the_figures_are_those_of_the_files(tmp_path):
    pytest.importorskip("ssimulacra2")
    master = write_master(tmp_path / "master.tif", vivid(96, 128))
    figures = measure(InProcess(), read_master(master, None, 1))
    jpeg = gamutcli.reduce(master, steps=64, device="cpu").data
    compared = gamutcli.compare(master, jpeg)
    assert figures.file_bytes == len(jpeg)
    assert (figures.psnr, figures.de_og) == pytest.approx(
        (compared.restored.psnr_og, compared.restored.delta_e_og), abs=0.01
    )
    assert figures.converted_psnr > compared.plain.psnr_og + 3  # so the model survived the conversion
    assert figures.psnr > max(figures.stripped_psnr, figures.resaved_psnr)
    png = gamutcli.reduce(master, format="png", steps=64, device="cpu").data
    assert figures.png_psnr == pytest.approx(gamutcli.compare(master, png).restored.psnr_og, abs=0.01)
    assert 70 < figures.ssimulacra2 < 100


def test_every_figure_is_tabled_with_its_mean_and_its_worst_photo():
    assert [line.field for line in LINES] == [field.name for field in fields(Figures)]
    old = Figures(40, 1, 1000, 90, 0.1, 30, 40, 30, 50, 0.1)
    better = replace(old, psnr=43, file_bytes=900, de_ig_over_plain=-0.2)
    worse = replace(old, psnr=39, file_bytes=1200, de_ig_over_plain=0.04)
    text = tables({"a": (old, better), "b": (old, worse)}, "gamut 1.0.0")
    assert "| JPEG: PSNR out | 40.00 | 41.00 | +1.00 | -1.00 |" in text
    assert "bytes | 1,000 | 1,050 | 1.050x | 1.200x |" in text
    assert "conversion's | +0.100 | -0.080 | -0.080 | +0.040 |" in text
    assert "| b | -1.00 | 1.000x | 1.200x |" in text
