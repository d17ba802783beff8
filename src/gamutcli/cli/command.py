"""Typer's commands, with a plainer usage line and a quicker start."""

from contextlib import suppress
from functools import partial
from pathlib import Path
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from typer.core import TyperCommand, TyperGroup


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: object) -> list[str]:
        """The arguments just as their metavars say: typer cannot express that OUT is there only without --out-dir."""
        return ["[OPTIONS]", *(str(param.metavar) for param in self.params if param.param_type_name == "argument")]

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _spare_pydantic(self.get_params(ctx), get_type_hints(self.callback))
        return super().parse_args(ctx, args)


class Group(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _spare_pydantic(self.get_params(ctx), {})
        return super().parse_args(ctx, args)


def _spare_pydantic(params: list[Any], hints: dict[str, Any]) -> None:
    """Typer converts values with pydantic, which takes about as long to import as NumPy.

    So values that are absent or plainly right are settled here. Typer is left with the others, and words the errors.
    """
    for param in params:
        param.process_value = partial(_process_value, param, hints.get(param.name))


def _process_value(param: Any, hint: Any, ctx: Any, value: Any) -> Any:
    if value is None and not param.required:
        return None
    with suppress(ValueError):
        return _converted(param, hint, value)
    return type(param).process_value(param, ctx, value)


def _converted(param: Any, hint: Any, value: Any) -> Any:
    origin, members = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):  # X | None
        return _converted(param, members[0], value)
    if origin is list and value:
        return [_converted(param, members[0], item) for item in value]
    if origin is Literal and value in members:
        return value
    if hint in (str, Path) and isinstance(value, str):
        return hint(value)
    if hint is int and isinstance(value, str):
        number = int(value)
        if (param.min is None or number >= param.min) and (param.max is None or number <= param.max):
            return number
    raise ValueError(value)
