"""The commands put together, and how their failures become one line and an exit code."""

import os
import sys
from collections.abc import Sequence
from functools import partial

import click

from gamutcli import __version__
from gamutcli.cli import terminal
from gamutcli.cli.compare import compare
from gamutcli.cli.expand import expand
from gamutcli.cli.inspect import inspect
from gamutcli.cli.reduce import reduce
from gamutcli.cli.view import view

WINDOWS = sys.platform == "win32"
EXAMPLES = """\b
Examples:
  gamut reduce photo.tif photo.jpg
  gamut expand photo.jpg restored.tif
  gamut view photo.jpg
  gamut compare photo.tif photo.jpg --plot sheet.png
  gamut reduce masters/ --out-dir exports/ --recursive
  gamut inspect exports/*.jpg

'gamut COMMAND --help' explains a command. Exit codes: 0 done, 1 failed, 2 wrong usage, 3 no usable model.
"""


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        """In the order of use, not of the alphabet."""
        return list(self.commands)


def _show_version(context: click.Context, _option: click.Parameter, asked: bool) -> None:
    if asked and not context.resilient_parsing:
        from gamutcli.native.extension import kernel_name

        terminal.result(f"gamut {__version__} ({kernel_name()})")
        context.exit()


def _complete(context: click.Context, option: click.Parameter, asked: bool) -> None:
    """A callback, so that a shell's name after the flag is ignored and not taken for a command."""
    if asked and not context.resilient_parsing:
        from gamutcli.cli import completion

        if option.name == "install_completion":
            terminal.result(f"completion is installed in {completion.install(gamut)}; open a new terminal to use it")
        else:
            click.echo(completion.script(gamut))
        context.exit()


_action = partial(click.option, is_flag=True, is_eager=True, expose_value=False)


@click.group(
    cls=Commands,
    commands=[reduce, expand, inspect, compare, view],
    epilog=EXAMPLES,
    invoke_without_command=True,
    subcommand_metavar="COMMAND [ARGS]...",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@_action("--version", callback=_show_version, help="Show the version, and which processor instructions it uses.")
@_action("--install-completion", callback=_complete, help="Set up tab completion for this shell.")
@_action("--show-completion", callback=_complete, help="Print the script for tab completion in this shell.")
@click.pass_context
def gamut(context: click.Context) -> None:
    """Export wide-gamut photos to ordinary sRGB files, and get the colour back later."""
    if context.invoked_subcommand is None:
        click.echo(context.get_help(), err=True)
        context.exit(2)


def run(arguments: Sequence[str]) -> int:
    """Returns the exit code."""
    if (asked := os.environ.get("_GAMUT_COMPLETE", "")).startswith("complete_"):
        from gamutcli.cli.completion import answer_version_1

        lines, code = answer_version_1(gamut, asked.removeprefix("complete_"))
        click.echo("\n".join(lines))
        return code
    if WINDOWS:
        from gamutcli.cli.wildcards import expand_wildcards

        arguments = expand_wildcards(arguments)
    try:
        return int(gamut.main(list(arguments), "gamut", standalone_mode=False) or 0)
    except click.UsageError as wrong:
        cause = wrong.format_message().rstrip(".")
        see = " See" if cause.endswith(("?", "?)")) else "; see"
        command = wrong.ctx.command_path if wrong.ctx else "gamut"
        terminal.error(f"{cause[:1].lower()}{cause[1:]}{see} '{command} --help'")
        return wrong.exit_code
    except Exception as raised:
        from gamutcli.operations.outcome import as_gamut_error

        error = as_gamut_error(raised, None)
        terminal.error(str(error))
        return error.exit_code
