"""Writes docs/reference.md from the commands' help: python -m tools.reference"""

import io
from contextlib import redirect_stdout
from pathlib import Path

import typer

from gamutcli.cli.app import app

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
WIDTH = 110
OPENING = """# Command reference

What `--help` prints. [usage.md](usage.md) and [folders.md](folders.md) explain more.
This page is generated: change the help, and run `python -m tools.reference`.
"""


def reference() -> str:
    names = [command.callback.__name__ for command in app.registered_commands if command.callback]
    return "\n".join([OPENING, _section(), *map(_section, names)])


def _section(*words: str) -> str:
    with redirect_stdout(io.StringIO()) as printed:
        typer.main.get_command(app).main([*words, "--help"], "gamut", standalone_mode=False, terminal_width=WIDTH)
    return f"## {' '.join(['gamut', *words])}\n\n```text\n{printed.getvalue()}```\n"


if __name__ == "__main__":
    PAGE.write_bytes(reference().encode())
