"""The result of `gamut compare` as a table, no wider than the terminal."""

import shutil
import sys
import textwrap

from gamutcli.cli.report import percent
from gamutcli.reports import CompareResult, Difference

HEADINGS = f"{'RMSE':>9}{'PSNR':>10}{'CIEDE2000':>11}"
NAME_WIDTH, GAP = 9, "    "
WIDE = NAME_WIDTH + 2 * len(HEADINGS) + len(GAP)


def comparison_lines(result: CompareResult) -> list[str]:
    """Lay the figures out side by side, or in a narrow terminal one table under the other."""
    columns = _terminal_columns()
    versions = {"clipped": result.plain} | ({"restored": result.restored} if result.restored else {})
    titles = ["all pixels", "out of gamut"] if result.out_of_gamut else ["all pixels"]
    figures = {name: _figures(difference) for name, difference in versions.items()}
    if columns is None or columns >= WIDE:
        table = [
            _table_row("", [title.rjust(len(HEADINGS)) for title in titles]),
            _table_row("", [HEADINGS] * len(titles)),
            *(_table_row(name, groups) for name, groups in figures.items()),
        ]
    else:
        table = []
        for index, title in enumerate(titles):
            table += [
                title,
                _table_row("", [HEADINGS]),
                *(_table_row(name, [groups[index]]) for name, groups in figures.items()),
            ]
    if hdr := result.hdr:
        table += [
            f"{'in HDR':{NAME_WIDTH}}{'PSNR in PQ':>19}{'ITP':>11}",
            f"{'SDR':{NAME_WIDTH}}{hdr.sdr_psnr:16.2f} dB{hdr.sdr_delta_e:11.3f}",
            f"{'HDR':{NAME_WIDTH}}{hdr.psnr:16.2f} dB{hdr.delta_e:11.3f}",
        ]

    share = f"{percent(result.out_of_gamut)} out of gamut" if result.out_of_gamut else "nothing out of gamut"
    heading = f"{result.input} against {result.original}: {result.width} x {result.height}, {share}"
    notes = [
        *["the first table is of the SDR pictures; ITP is Delta E ITP"] * bool(result.hdr),
        *["the original was scaled down to match"] * result.scaled,
        *["CIEDE2000 is from a sample of the pixels; RMSE and PSNR are from all"] * result.delta_e_sampled,
        *[f"the plot is in {result.output}"] * bool(result.output),
    ]
    return [*_wrapped([heading], columns), *table, *_wrapped(notes, columns)]


def _terminal_columns() -> int | None:
    """Return the terminal's width. For a file or a pipe it is None, unless COLUMNS is set."""
    on_screen = sys.stdout is not None and sys.stdout.isatty()
    return shutil.get_terminal_size((80 if on_screen else 0, 0)).columns or None


def _wrapped(sentences: list[str], columns: int | None) -> list[str]:
    if columns is None:
        return sentences
    wrapper = textwrap.TextWrapper(columns, break_long_words=False, break_on_hyphens=False, replace_whitespace=False)
    return [line for sentence in sentences for line in wrapper.wrap(sentence)]


def _figures(of: Difference) -> list[str]:
    groups = ((of.rmse, of.psnr, of.delta_e), (of.rmse_og, of.psnr_og, of.delta_e_og))
    return [f"{rmse:9.5f}{psnr:7.2f} dB{delta_e:11.3f}" for rmse, psnr, delta_e in groups if rmse is not None]


def _table_row(name: str, groups: list[str]) -> str:
    return f"{name:{NAME_WIDTH}}{GAP.join(groups)}"
