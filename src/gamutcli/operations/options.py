"""The options of reduce and expand. They check themselves when made, and can be sent to another process."""

import os
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Literal, get_args

from gamutcli.defaults import DEFAULT_BUDGET, DEFAULT_QUALITY, MAX_PIXELS, MetadataLevel
from gamutcli.errors import UsageError

if TYPE_CHECKING:
    from gamutcli.fitting.recipe import Recipe

SrgbFormat = Literal["jpg", "png"]
Preset = Literal["fast", "default", "best", "paper"]
Embed = Literal["comment", "exif", "both"]
Device = Literal["auto", "cpu", "cuda", "mps"]
Init = Literal["meta", "random"]

WideFormat = Literal["tif", "png"]
WideSpace = Literal["prophoto", "rec2020", "p3", "adobergb"]
Compression = Literal["none", "zip"]

MIN_BUDGET, MAX_BUDGET = 1000, 1_000_000


@dataclass(frozen=True, kw_only=True)
class CommonOptions:
    input_profile: str | os.PathLike[str] | None = None
    overwrite: bool = False
    max_pixels: int = MAX_PIXELS
    threads: int | None = None

    @property
    def other_inputs(self) -> list[Path]:
        """The files that are read besides the photo."""
        profile = self.input_profile
        return [Path(profile)] if profile and os.path.isfile(profile) else []  # noqa: PTH113 - it never raises


@dataclass(frozen=True, kw_only=True)
class ReduceOptions(CommonOptions):
    """None means "not given", which differs from the default when the input is a reduced file already."""

    operation: ClassVar[Literal["reduce"]] = "reduce"

    format: SrgbFormat | None = None
    preset: Preset | None = None
    quality: int | None = None
    budget: int | None = None
    embed: Embed = "comment"
    device: Device = "auto"
    max_size: int | None = None
    metadata: MetadataLevel = "all"
    sycc: bool = True
    steps: int | None = None
    width: int | None = None
    init: Init | None = None

    def __post_init__(self) -> None:
        _check_choice("format", self.format or "jpg", get_args(SrgbFormat))
        _check_choice("field", self.embed, get_args(Embed))
        _check_choice("device", self.device, get_args(Device))
        _check_choice("metadata level", self.metadata, get_args(MetadataLevel))
        if self.quality is not None and not 1 <= self.quality <= 100:
            raise UsageError(f"a JPEG quality of {self.quality} is out of range; use 1 to 100")
        if not MIN_BUDGET <= self.budget_bytes <= MAX_BUDGET:
            raise UsageError(f"a budget of {self.budget:,} bytes is out of range; use 1KB to 1MB")
        if self.max_size is not None and self.max_size < 1:
            raise UsageError(f"a long side of {self.max_size} pixels leaves no picture; raise --max-size")
        check_limits(self.max_pixels, self.threads)
        self.recipe()

    @property
    def suffix(self) -> str:
        return f".{self.format or 'jpg'}"

    @property
    def budget_bytes(self) -> int:
        return DEFAULT_BUDGET if self.budget is None else self.budget

    @property
    def jpeg_quality(self) -> int:
        return self.quality or DEFAULT_QUALITY

    def recipe(self, sycc: bool = False) -> "Recipe":
        from gamutcli.fitting.recipe import choose_recipe

        preset = "default" if self.preset is None else self.preset
        return choose_recipe(preset, self.steps, self.width, self.init, self.budget_bytes, sycc)


@dataclass(frozen=True, kw_only=True)
class ExpandOptions(CommonOptions):
    operation: ClassVar[Literal["expand"]] = "expand"

    format: WideFormat | None = None
    space: WideSpace = "prophoto"
    compression: Compression = "zip"
    fallback: bool = False

    def __post_init__(self) -> None:
        _check_choice("format", self.format or "tif", get_args(WideFormat))
        _check_choice("space", self.space, get_args(WideSpace))
        _check_choice("compression", self.compression, get_args(Compression))
        check_limits(self.max_pixels, self.threads)

    @property
    def suffix(self) -> str:
        return f".{self.format or 'tif'}"


Options = ReduceOptions | ExpandOptions


def metadata_level(metadata: MetadataLevel | None, strip: bool) -> MetadataLevel:
    """`strip` is the older name of "none"."""
    if strip and metadata not in (None, "none"):
        raise UsageError(f"--strip removes all metadata, and --metadata {metadata} keeps some; leave one out")
    return "none" if strip else "all" if metadata is None else metadata


def check_limits(max_pixels: int = MAX_PIXELS, threads: int | None = None) -> None:
    if max_pixels < 1:
        raise UsageError(f"a limit of {max_pixels} pixels lets nothing through; raise --max-pixels")
    if threads is not None and threads < 1:
        raise UsageError(f"{threads} threads can do no work; use 1 or more")


def _check_choice(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise UsageError(f"there is no {name} {value!r}; use one of {', '.join(choices)}")
