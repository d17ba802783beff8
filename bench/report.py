"""Markdown tables, and the marked sections of the page that holds them."""

import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from gamutcli import __version__
from gamutcli.native.pixels import variants
from gamutcli.threads import usable_cores

PAGE = Path(__file__).resolve().parents[1] / "docs" / "benchmarks.md"


def write_measured(name: str, text: str, scope: str, page: Path = PAGE, threads: int | None = None) -> None:
    """Write a section, under a line that says what was measured.

    That line names the machine only if it differs from the one that the page names for all its tables.
    """
    machine = f"{hardware(threads)}."
    if not read_section("machine", page):
        write_section("machine", machine, page)
    elsewhere = "" if read_section("machine", page) == machine else f" {machine}"
    write_section(name, f"*{scope}; gamut {__version__}.{elsewhere}*\n\n{text}", page)
    print(f"\n{text}\n\n{name}: written to {page}", flush=True)


def read_section(name: str, page: Path = PAGE) -> str:
    text = page.read_text(encoding="utf-8") if page.exists() else ""
    return text.partition(f"<!-- {name} -->")[2].partition(f"<!-- /{name} -->")[0].strip()


def write_section(name: str, text: str, page: Path = PAGE) -> None:
    """Replace what stands between `<!-- name -->` and `<!-- /name -->`, or append the section if it is not there."""
    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    old = page.read_text(encoding="utf-8") if page.exists() else ""
    before, opened, rest = old.partition(opening)
    _, closed, after = rest.partition(closing)
    if not opened:
        before, after = old.rstrip() + "\n\n" if old else "", "\n"
    elif not closed:
        raise ValueError(f"{page} has {opening} with no {closing} after it")
    page.write_text(f"{before}{opening}\n{text.strip()}\n{closing}{after}", encoding="utf-8")


def find_row(text: str, heading: str, labels: Sequence[str]) -> list[str] | None:
    """Return the cells of the row that starts with `labels`, in the table whose first heading is `heading`."""
    for paragraph in text.split("\n\n"):
        rows = [line.removeprefix("| ").removesuffix(" |").split(" | ") for line in paragraph.splitlines()]
        if rows and rows[0][0] == heading:
            return next((cells for cells in rows[2:] if cells[: len(labels)] == list(labels)), None)
    return None


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    """Return a Markdown table. Columns after the first `text_columns` hold figures, and are aligned to the right."""
    rule = ["---" if index < text_columns else "---:" for index in range(len(headings))]
    lines = ([cell.replace("|", r"\|") for cell in cells] for cells in (headings, rule, *rows))
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def hardware(threads: int | None = None) -> str:
    """Return a line that names this machine's processor, the threads in use and the kernel's variant."""
    about = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", about.read_text()) if about.exists() else None
    processor = re.sub(r"\((R|TM)\)", "", named[1]) if named else platform.processor() or platform.machine()
    count = threads or usable_cores()
    return f"{processor}, {count} thread{'s' * (count > 1)}, {variants()[0]} kernel, no GPU"
