"""The Typer application: it registers the commands, and turns a failure into one line and an exit code."""

import glob
import os
import sys
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated

import typer

from gamutcli import __version__
from gamutcli.cli import commands, terminal
from gamutcli.cli.help import Command

WINDOWS = sys.platform == "win32"
COMPLETION_FLAGS = ("--install-completion", "--show-completion")
EXAMPLES = """\b
Examples:
  gamut reduce photo.tif photo.jpg
  gamut expand photo.jpg restored.tif
  gamut view photo.jpg
  gamut compare photo.tif photo.jpg --plot sheet.png
  gamut reduce masters/ --out-dir exports/ --recursive
  gamut inspect exports/*.jpg

'gamut COMMAND -h' explains a command. Exit codes: 0 done, 1 failed, 2 wrong usage, 3 no usable model.
"""

app = typer.Typer(
    rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
for function, summary, epilog in (
    (commands.reduce, "Export a photo to sRGB, keeping its wider colours inside the file.", commands.REDUCE_EPILOG),
    (commands.expand, "Bring the colours back, into a 16-bit wide-gamut file.", commands.EXPAND_EPILOG),
    (commands.inspect, "Say whether a file's colours can still be brought back.", commands.INSPECT_EPILOG),
    (commands.compare, "Measure how much of a master's colour comes back.", commands.COMPARE_EPILOG),
    (commands.view, "See a file's restored colours in your browser.", commands.VIEW_EPILOG),
):
    app.command(cls=Command, short_help=summary, epilog=epilog)(function)


def _show_version(context: typer.Context, asked: bool) -> None:
    if asked and not context.resilient_parsing:
        from gamutcli.native.extension import kernel_name

        terminal.result(f"gamut {__version__} ({kernel_name()})")
        raise typer.Exit


VERSION = typer.Option(
    "--version", callback=_show_version, help="Show the version, and which processor instructions it uses."
)


@app.callback(epilog=EXAMPLES, invoke_without_command=True)
def gamut(context: typer.Context, version: Annotated[bool, VERSION] = False) -> None:
    """Export wide-gamut photos to ordinary sRGB files, and get the colour back later."""
    if context.invoked_subcommand is None:
        typer.echo(context.get_help(), err=True)
        raise typer.Exit(2)


def run(arguments: Sequence[str]) -> int:
    """Run the command line with these arguments, and return the exit code."""
    if WINDOWS:
        arguments = expand_wildcards(arguments)
    try:
        if os.environ.get("_GAMUT_COMPLETE") or (arguments and arguments[0] in COMPLETION_FLAGS):
            from gamutcli.cli import completion

            return completion.run(app, arguments)
        return int(typer.main.get_command(app).main(list(arguments), "gamut", standalone_mode=False) or 0)
    except typer.TyperException as wrong:
        cause = wrong.format_message().rstrip(".")
        see = " See" if cause.endswith(("?", "?)")) else "; see"
        command = context.command_path if (context := getattr(wrong, "ctx", None)) else "gamut"
        terminal.error(f"{cause[:1].lower()}{cause[1:]}{see} '{command} --help'")
        return wrong.exit_code
    except Exception as raised:
        from gamutcli.operations.run import as_gamut_error

        error = as_gamut_error(raised, None)
        terminal.error(str(error))
        return error.exit_code


def expand_wildcards(arguments: Sequence[str]) -> list[str]:
    """Expand * and ?, which the shells of Windows leave to the program.

    As in other shells, matches are sorted, hidden names are left out, and a pattern with no match stays as it is.
    """
    expanded = []
    for before, argument in pairwise(["", *arguments]):
        # cmd.exe takes quotation marks away, so they cannot protect the pattern after --exclude.
        is_pattern = before == "--exclude"
        expanded += [argument] if is_pattern else _matches(argument) or [argument]
    return expanded


def _matches(argument: str) -> list[str]:
    drive, rest = os.path.splitdrive(argument)  # A long path begins with \\?\, which is no wildcard.
    if argument.startswith("-") or not {"*", "?"} & set(rest):
        return []
    # Brackets are common in names, such as "trip [2024]", and are no wildcards on Windows.
    found = sorted(glob.glob(drive + rest.replace("[", "[[]"), recursive=True))  # noqa: PTH207 - it may be absolute
    return [f".{os.sep}{name}" if name.startswith("-") else name for name in found]
