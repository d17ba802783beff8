"""Make Typer's parameters from the options that the operations declare."""

import re
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

import typer

from gamutcli.errors import UsageError
from gamutcli.operations.options import (
    CommonOptions,
    Declared,
    ExpandOptions,
    FolderOptions,
    ReduceOptions,
    declared,
    keyword,
    with_keywords,
)

BYTE_UNITS = {"": 1, "b": 1, "k": 1000, "kb": 1000, "kib": 1024, "m": 1000**2, "mb": 1000**2, "mib": 1024**2}
PIXEL_UNITS = {"": 1, "m": 1000**2, "mp": 1000**2, "g": 1000**3, "gp": 1000**3}


def parse_amount(flag: str, example: str, text: str | int) -> int:
    """Parse a number with its unit: pixels if `example` is in MP, and otherwise bytes.

    A default arrives as a number already.
    """
    units, what = (PIXEL_UNITS, "a number of pixels") if example.endswith("MP") else (BYTE_UNITS, "a size")
    found = re.fullmatch(r"(\d{1,15}(?:\.\d*)?|\.\d+) *([a-z]*)", str(text).strip().lower())
    amount = round(float(found[1]) * units.get(found[2], 0)) if found else 0
    if amount < 1:
        raise UsageError(f"{text!r} is not {what}; write it like {flag} {example}")
    return amount


def argument(metavar: str) -> Any:
    # Without readable=False, Typer would report an unreadable photo as wrong usage, and not as its own failure.
    return typer.Argument(metavar=metavar, readable=False)


def flags_of(*options_types: type) -> Callable[[Callable[..., int]], Callable[..., int]]:
    """Make a decorator that replaces a command's `**values` by one flag for each declared option."""
    # A type's own fields come before those that it inherits, which fewer people need.
    found = [field for each in options_types for field in sorted(declared(each), key=partial(_is_inherited, each))]
    keywords = [keyword(field.name, Annotated[field.given_type, _flag(field)], field.default) for field in found]
    return partial(with_keywords, keywords=keywords)


def _is_inherited(options_type: type, field: Declared) -> bool:
    return field.name not in options_type.__annotations__


def _flag(field: Declared) -> Any:
    names = field.flag
    if field.given_type is bool and field.default is not False:  # None gets both flags, and True only --no-.
        names = f"{field.flag if field.default is None else ' '}/--no-{field.flag[2:]}"
    return typer.Option(
        names,
        *filter(None, [field.alias]),
        help=field.help,
        metavar="|".join(field.choices) or field.metavar,
        rich_help_panel=field.group,
        parser=partial(parse_amount, field.flag, field.example) if field.example else None,
        readable=False,
    )


def is_common(name: str) -> bool:
    """Whether -h lists this option. It lists all those that a command defines for itself."""
    fields = [field for each in (ReduceOptions, ExpandOptions, FolderOptions) for field in declared(each)]
    return all(field.common for field in fields if field.name == name)


def shared(name: str) -> Any:
    """Return the flag of one declared option, for a command that takes only a few."""
    return next(_flag(field) for field in [*declared(CommonOptions), *declared(FolderOptions)] if field.name == name)


# These stay strings, because a Path cannot tell "-" from "./-".
Paths = Annotated[list[str], argument("IN OUT | IN... --out-dir DIR")]
InputProfile = Annotated[str | None, shared("input_profile")]
MaxPixels = Annotated[int, shared("max_pixels")]
Overwrite = Annotated[bool, shared("overwrite")]
Recursive = Annotated[bool, shared("recursive")]
Exclude = Annotated[list[str] | None, shared("exclude")]
Json = Annotated[bool, typer.Option("--json", help="Print one line of JSON for each photo.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")]
