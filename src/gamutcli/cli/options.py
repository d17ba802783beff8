"""The arguments and options that several commands share, as decorators."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, get_args

import click

from gamutcli.cli.amounts import parse_max_pixels
from gamutcli.defaults import MAX_PIXELS

Command = TypeVar("Command", bound=Callable[..., Any])

# readable=False turns click's own check off: an unreadable photo is that photo's failure, not wrong usage.
PATH = click.Path(readable=False, path_type=Path)
PATH_TEXT = click.Path(readable=False)  # as typed: a Path cannot tell "-" from "./-"


class Count(click.ParamType[int]):
    """An integer from 1 up. click.IntRange would put a formula into the help."""

    name = "integer"

    def __init__(self, most: int | None = None) -> None:
        self.most = most

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        number: int = click.INT.convert(value, param, ctx)
        if not 1 <= number <= (self.most or number):
            self.fail(f"{number} is out of range; use 1 {f'to {self.most}' if self.most else 'or more'}", param, ctx)
        return number


def one_of(literal: object) -> "click.Choice[str]":
    return click.Choice(get_args(literal))


def parsed_by(parse: Callable[[str], int]) -> Callable[[click.Context, click.Parameter, str | None], int | None]:
    return lambda _context, _parameter, text: None if text is None else parse(text)


def input_profile_option(purpose: str) -> Callable[[Command], Command]:
    names = "prophoto, rec2020, p3, adobergb, srgb or an ICC file"
    return click.option("--input-profile", type=PATH_TEXT, metavar="NAME|FILE", help=f"{purpose}: {names}.")


paths = click.argument("paths", nargs=-1, required=True, type=PATH_TEXT, metavar="IN OUT | IN... --out-dir DIR")
input_profile = input_profile_option("The master's colour space, if the file gives none or a wrong one")
max_pixels = click.option(
    "--max-pixels",
    metavar="N",
    default=f"{MAX_PIXELS / 1e6:g}MP",
    show_default=True,
    callback=parsed_by(parse_max_pixels),
    help="Refuse a picture of more pixels than this.",
)
overwrite = click.option(
    "--overwrite",
    is_flag=True,
    help="Replace an output that exists. If it may be a master, it is kept as NAME_original. "
    "An input is never replaced.",
)
json = click.option("--json", is_flag=True, help="Print one line of JSON for each photo.")
quiet = click.option("--quiet", "-q", is_flag=True, help="Print only warnings and errors.")

_CONVERTING = (
    click.option(
        "--out-dir", type=PATH, metavar="DIR", help="Convert many photos into this folder, keeping their subfolders."
    ),
    click.option("--recursive", "-r", is_flag=True, help="With --out-dir, look in subfolders too."),
    click.option(
        "--update", is_flag=True, help="With --out-dir, also redo outputs that are empty or older than their photo."
    ),
    click.option(
        "--jobs",
        "-j",
        type=Count(),
        metavar="N",
        help="With --out-dir, how many photos to convert at a time. By default one for each core, if memory allows.",
    ),
    click.option(
        "--scheduler", metavar="ADDRESS", help="With --out-dir, convert on a dask cluster that sees the same files."
    ),
    click.option(
        "--threads",
        type=Count(most=1024),
        metavar="N",
        help="Threads for each photo. By default, enough to use every core.",
    ),
    max_pixels,
    overwrite,
    json,
    quiet,
)


def converting(command: Command) -> Command:
    """The options that reduce and expand have in common."""
    for option in reversed(_CONVERTING):
        command = option(command)
    return command
