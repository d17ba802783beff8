"""Dataclasses that are quick to define, for the classes that every run of the command line has to load.

`dataclass(frozen=True)` compiles six methods for each class when its module is imported. For this package, that took
half as long as importing NumPy.
"""

from dataclasses import dataclass, fields
from typing import Any, TypeVar, dataclass_transform

Class = TypeVar("Class")


@dataclass_transform(frozen_default=True, eq_default=False)
def record(cls: type[Class]) -> type[Class]:
    """Make a dataclass with only an `__init__`. mypy treats it as frozen, and its instances compare by identity."""
    cls.__doc__ = cls.__doc__ or cls.__name__  # Otherwise `dataclass` works one out, which is slow too.
    return dataclass(cls, eq=False, repr=False)


class ComparedByValue:
    """A base for records that are equal when their fields are."""

    def _values(self: Any) -> tuple[object, ...]:
        return tuple(getattr(self, field.name) for field in fields(self))

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._values() == ComparedByValue._values(other)

    def __hash__(self) -> int:
        return hash(self._values())

    def __repr__(self) -> str:
        return f"{type(self).__name__}{self._values()}"
