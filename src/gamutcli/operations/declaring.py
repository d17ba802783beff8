"""An option is declared once, as a field of a dataclass. Its checks, its flag and its keyword all come from that."""

import dataclasses
import inspect
from collections.abc import Callable
from types import UnionType
from typing import Any, Literal, NamedTuple, ParamSpec, Protocol, TypeVar, Union, cast, get_args, get_origin

from gamutcli.errors import UsageError

Group = Literal["Export", "Metadata", "Model", "HDR", "Folders", "Machine", "Messages"]  # in the order of --help


class Declared(NamedTuple):
    name: str
    annotation: Any
    default: Any
    group: Group
    help: str
    metavar: str = "N"  # flags and choices need none
    short: str | None = None
    least: int | None = None
    most: int | None = None
    example: str | None = None  # for an amount that is typed with its unit: bytes, as in 23KB, or pixels, as in 500MP

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"

    @property
    def given_type(self) -> Any:
        """Of a union, such as `int | None`, the first member."""
        return get_args(self.annotation)[0] if get_origin(self.annotation) in (Union, UnionType) else self.annotation

    @property
    def choices(self) -> tuple[str, ...]:
        return get_args(self.given_type) if get_origin(self.given_type) is Literal else ()


def option(default: Any, group: Group, help: str, **details: str | int) -> Any:
    """`details` are the optional fields of `Declared`."""
    return dataclasses.field(default=default, metadata={"group": group, "help": help, **details})


def declared(options: Any) -> list[Declared]:
    return [Declared(field.name, field.type, field.default, **field.metadata) for field in dataclasses.fields(options)]


def check_values(options: object) -> None:
    for field in declared(options):
        if (value := getattr(options, field.name)) == field.default:
            continue
        if field.choices and value not in field.choices:
            raise UsageError(f"there is no {field.flag} {value!r}; use one of {', '.join(field.choices)}")
        if field.least is not None and not field.least <= value <= (field.most or value):
            allowed = f"{field.least} to {field.most}" if field.most else f"{field.least} or more"
            raise UsageError(f"{field.flag} {value} is out of range; use {allowed}")


Keywords = ParamSpec("Keywords")
Source = TypeVar("Source", contravariant=True)
Output = TypeVar("Output", contravariant=True)
Result = TypeVar("Result", covariant=True)


class Operation(Protocol[Source, Output, Keywords, Result]):
    """How type checkers see a public function: its keywords are the fields of its options."""

    def __call__(
        self,
        source: Source,
        output: Output | None = None,
        progress: Callable[[float], None] | None = None,
        *args: Keywords.args,
        **options: Keywords.kwargs,
    ) -> Result: ...


def keywords_of(
    options_type: Callable[Keywords, object],
) -> Callable[[Callable[[Source, Output], Result]], Operation[Source, Output, Keywords, Result]]:
    """Spells out a function's `**options`, for `help`, `inspect.signature` and type checkers."""
    keywords = [keyword(field.name, field.annotation, field.default) for field in declared(options_type)]
    return lambda function: cast(Any, with_keywords(function, keywords))


def keyword(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


def with_keywords(function: Any, keywords: list[inspect.Parameter]) -> Any:
    """Puts `keywords` in the place of the function's last parameter, which collects them."""
    signature = inspect.signature(function)
    *named, collector = signature.parameters.values()
    function.__signature__ = signature.replace(parameters=[*named, *keywords])
    del function.__annotations__[collector.name]
    function.__annotations__.update({parameter.name: parameter.annotation for parameter in keywords})
    return function
