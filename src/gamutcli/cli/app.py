"""The commands put together, and how their failures become one line and an exit code."""

from collections.abc import Sequence
from typing import Annotated

import typer

from gamutcli import __version__
from gamutcli.cli import compare, expand, inspect, reduce, terminal
from gamutcli.cli.command import Command, Group

EXAMPLES = """\b
Examples:
  gamut reduce photo.tif photo.jpg
  gamut expand photo.jpg restored.tif
  gamut compare photo.tif photo.jpg --plot sheet.png
  gamut reduce masters/ --out-dir exports/ --recursive
  gamut inspect exports/*.jpg

Exit codes: 0 done, 1 failed, 2 wrong usage, 3 no usable model.
"""


# Plain help: importing rich to draw it would take longer than all the rest.
app = typer.Typer(cls=Group, rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]})
for function, examples in (
    (reduce.reduce, reduce.EXAMPLES),
    (expand.expand, expand.EXAMPLES),
    (inspect.inspect, inspect.EXAMPLES),
    (compare.compare, compare.EXAMPLES),
):
    app.command(cls=Command, epilog=examples)(function)


def _show_version(asked: bool) -> None:
    if asked:
        terminal.result(f"gamut {__version__}")
        raise typer.Exit


@app.callback(epilog=EXAMPLES, invoke_without_command=True, subcommand_metavar="COMMAND [ARGS]...")
def gamut(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> int:
    """Export wide-gamut photos to ordinary sRGB files, and get the colour back later."""
    if context.invoked_subcommand is None:
        typer.echo(context.get_help(), err=True)
    return 2  # a command's own exit code replaces this


def run(arguments: Sequence[str]) -> int:
    try:
        return int(typer.main.get_command(app).main(list(arguments), "gamut", standalone_mode=False) or 0)
    except typer.TyperException as wrong:
        context = getattr(wrong, "ctx", None)
        cause = wrong.format_message().rstrip(".")
        see = " See" if cause.endswith("?") else "; see"
        terminal.error(f"{cause[:1].lower()}{cause[1:]}{see} '{context.command_path if context else 'gamut'} --help'")
        return wrong.exit_code
    except Exception as raised:
        from gamutcli.operations.outcome import as_gamut_error

        error = as_gamut_error(raised, None)
        terminal.error(str(error))
        return error.exit_code
