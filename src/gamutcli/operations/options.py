"""The options of `reduce` and `expand`, and the means by which each is declared once.

An option is a field of a dataclass, made by `option`. Its checks, its flag, its help and its keyword in the public
function all come from that field, and help lists a group's options in the order of the fields. Options check themselves
when they are made, and can be sent to another process.
"""

import dataclasses
import inspect
import os
from collections.abc import Callable
from dataclasses import KW_ONLY
from pathlib import Path
from types import UnionType
from typing import (
    TYPE_CHECKING,
    Any,
    ClassVar,
    Literal,
    NamedTuple,
    ParamSpec,
    Protocol,
    TypeVar,
    Union,
    cast,
    get_args,
    get_origin,
)

from gamutcli.defaults import DEFAULT_BUDGET, DEFAULT_QUALITY, MAX_PIXELS, MetadataLevel
from gamutcli.errors import UsageError
from gamutcli.records import record

if TYPE_CHECKING:
    from gamutcli.fitting.presets import PresetChoice


# --help lists the groups in this order.
Group = Literal["Export", "Metadata", "Model", "HDR", "Folders", "Machine", "Messages", "Research", "Clusters"]

SrgbFormat = Literal["jpg", "png"]
WideFormat = Literal["tif", "png"]

MIN_BUDGET, MAX_BUDGET = 1000, 1_000_000
LINEAR_PROFILES = "linear-srgb, linear-prophoto, linear-rec2020, linear-p3"
PROFILES = f"prophoto, rec2020, p3, adobergb, srgb, {LINEAR_PROFILES} or an ICC file"
NOT_IN_NAMES = '/\\:*?"<>|'  # One system or another forbids each of these in a file's name.


class Declared(NamedTuple):
    """All that is known of one option."""

    name: str
    annotation: Any
    default: Any
    group: Group
    help: str
    metavar: str = "N"  # Switches and choices need none.
    alias: str | None = None  # Another flag for it, such as -r.
    common: bool = False  # Whether -h lists it.
    minimum: int | None = None
    maximum: int | None = None
    example: str | None = None  # It marks an amount that is typed with its unit, such as 23KB or 500MP.

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"

    @property
    def given_type(self) -> Any:
        """The type of a value that is given. For a union, such as `int | None`, that is the first member."""
        return get_args(self.annotation)[0] if get_origin(self.annotation) in (Union, UnionType) else self.annotation

    @property
    def choices(self) -> tuple[str, ...]:
        return get_args(self.given_type) if get_origin(self.given_type) is Literal else ()


def option(default: Any, group: Group, help: str, **details: str | int) -> Any:
    """Declare an option. `details` are the optional fields of `Declared`."""
    return dataclasses.field(default=default, metadata={"group": group, "help": help, **details})


def declared(options: Any) -> list[Declared]:
    """List the options of a class or an instance."""
    return [
        Declared(field.name, field.type, field.default, **field.metadata)
        for field in dataclasses.fields(options)
        if field.metadata
    ]


def check_values(options: object) -> None:
    """Raise UsageError for a value that is outside its option's choices or range."""
    for field in declared(options):
        if (value := getattr(options, field.name)) == field.default:
            continue
        if field.choices and value not in field.choices:
            raise UsageError(f"there is no {field.flag} {value!r}; use one of {', '.join(field.choices)}")
        if field.minimum is not None and not field.minimum <= value <= (field.maximum or value):
            allowed = f"{field.minimum} to {field.maximum}" if field.maximum else f"{field.minimum} or more"
            raise UsageError(f"{field.flag} {value} is out of range; use {allowed}")


Keywords = ParamSpec("Keywords")
Input = TypeVar("Input", contravariant=True)
Output = TypeVar("Output", contravariant=True)
Result = TypeVar("Result", covariant=True)


class Operation(Protocol[Input, Output, Keywords, Result]):
    """How type checkers see a public function: its keywords are the fields of its options."""

    def __call__(
        self,
        source: Input,
        output: Output | None = None,
        progress: Callable[[float], None] | None = None,
        *args: Keywords.args,
        **options: Keywords.kwargs,
    ) -> Result: ...


def keywords_of(
    options_type: Callable[Keywords, object],
) -> Callable[[Callable[[Input, Output], Result]], Operation[Input, Output, Keywords, Result]]:
    """Make a decorator that spells out a function's `**options`, for `help`, `inspect.signature` and mypy."""
    keywords = [keyword(field.name, field.type, field.default) for field in dataclasses.fields(cast(Any, options_type))]
    return lambda function: cast(Any, with_keywords(function, keywords))


def keyword(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


def with_keywords(function: Any, keywords: list[inspect.Parameter]) -> Any:
    """Put `keywords` in the place of the function's last parameter, which collects them."""
    signature = inspect.signature(function)
    *named, collector = signature.parameters.values()
    function.__signature__ = signature.replace(parameters=[*named, *keywords])
    del function.__annotations__[collector.name]
    function.__annotations__.update({parameter.name: parameter.annotation for parameter in keywords})
    return function


@record
class CommonOptions:
    """The options that `reduce` and `expand` share."""

    _: KW_ONLY
    input_profile: str | os.PathLike[str] | None = option(
        None,
        "Export",
        f"The input's colour space, if it gives none or a wrong one: {PROFILES}.",
        metavar="NAME|FILE",
    )
    overwrite: bool = option(
        False,
        "Export",
        "Replace an output that exists. Whatever cannot be made again is kept as NAME_original, and an input is "
        "never replaced.",
        common=True,
    )
    dry_run: bool = option(False, "Export", "Say what would be written, skipped, replaced and kept; change nothing.")
    keep_dates: bool = option(False, "Metadata", "Give the output its input's modification time.")
    threads: int | None = option(
        None, "Machine", "Threads for each photo. By default, enough to use every core.", minimum=1, maximum=1024
    )
    max_pixels: int = option(
        MAX_PIXELS,
        "Machine",
        f"Refuse a picture of more pixels than this; {MAX_PIXELS / 1e6:g}MP by default.",
        minimum=1,
        example="500MP",
    )

    def __post_init__(self) -> None:
        check_values(self)

    def dated_files(self, photo: Path) -> list[Path]:
        """List the files whose newest date counts as the photo's, for --update and --keep-dates."""
        return [photo]

    @property
    def other_inputs(self) -> list[Path]:
        """The files that are read besides the photo."""
        profile = self.input_profile
        return [Path(profile)] if profile and os.path.isfile(profile) else []  # noqa: PTH113 - it never raises


@record
class ReduceOptions(CommonOptions):
    """The options of `reduce`. None means "not given", which matters when the input is an export already."""

    operation: ClassVar[Literal["reduce"]] = "reduce"
    suffixes: ClassVar[dict[str, SrgbFormat]] = {".jpg": "jpg", ".jpeg": "jpg", ".png": "png"}
    writes: ClassVar[str] = "reduce writes a JPEG or a PNG"

    _: KW_ONLY
    quality: int | None = option(
        None,
        "Export",
        f"JPEG quality, 1 to 100; {DEFAULT_QUALITY} by default. Colour is stored at full resolution (4:4:4).",
        minimum=1,
        maximum=100,
        common=True,
    )
    max_size: int | None = option(
        None,
        "Export",
        "Scale down so that the long side is at most N pixels. A smaller photo stays.",
        minimum=1,
        common=True,
    )
    max_bytes: int | None = option(
        None,
        "Export",
        "Lower the JPEG quality until the whole file, model included, takes at most this, such as 2MB.",
        metavar="SIZE",
        minimum=1,
        example="2MB",
    )
    format: SrgbFormat | None = option(
        None, "Export", "What to write with --out-dir, or when OUT is -; jpg by default.", common=True
    )

    hdr: bool | None = option(
        None,
        "HDR",
        "Take a float TIFF or an OpenEXR file as HDR, with SDR white at 1. PQ, HLG and gain maps are HDR without it. "
        "--no-hdr writes only the SDR picture.",
        common=True,
    )
    sdr: str | os.PathLike[str] | None = option(
        None, "HDR", "Your own SDR picture, of the master's size, for screens without HDR.", metavar="FILE"
    )
    white: float | None = option(
        None, "HDR", "SDR white in a PQ or HLG master; 203 by default.", metavar="NITS", minimum=10, maximum=10_000
    )

    metadata: MetadataLevel | None = option(
        None,
        "Metadata",
        "What to copy: all (the default); no-location, which leaves out GPS and place names; "
        "credit, which is only creator, copyright and licence; or none. The model is always kept.",
        common=True,
    )
    strip: bool = option(False, "Metadata", "The same as --metadata none. It removes the copyright too.")
    sidecar: bool = option(False, "Metadata", "Take metadata from NAME.xmp or NAME.tif.xmp beside the input too.")

    preset: Literal["fast", "default", "best", "paper"] | None = option(
        None, "Model", "How long to work on each photo. A longer preset keeps a little more colour.", common=True
    )
    budget: int | None = option(
        None,
        "Model",
        f"The most that one copy of the model may add to the file: 1KB to 1MB, {DEFAULT_BUDGET / 1000:g}KB by "
        "default. A larger model keeps more colour, and takes longer.",
        metavar="SIZE",
        example="23KB",
    )
    embed: Literal["comment", "exif", "both"] = option(
        "comment",
        "Model",
        "Where in the file the model goes; a comment by default. Some programs keep only comments, others only "
        "EXIF; 'both' stores two copies.",
    )
    sycc: bool = option(
        True,
        "Model",
        "Write a JPEG that gamut 1.0 can expand too. Its wide colour is then in the model alone: less comes back, "
        "and none if the metadata is stripped.",
    )
    steps: int | None = option(None, "Research", "Training steps, in place of the preset's.")
    neurons: int | None = option(
        None,
        "Research",
        "Neurons in each layer of the model: 16, 32, 48, 64 or 128. To set a picture's size, use --max-size.",
        alias="--width",
    )
    width: int | None = None  # The Python API's older name for `neurons`.
    init: Literal["meta", "random"] | None = option(
        None, "Research", "Start training from the weights that come with gamut (meta), or from random ones."
    )

    device: Literal["auto", "cpu", "cuda", "mps"] = option(
        "auto",
        "Machine",
        "What trains the model: the processor, or an NVIDIA (cuda) or Apple (mps) GPU. "
        "The default, auto, takes a GPU only for a long fit.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.strip and self.metadata not in (None, "none"):
            raise UsageError(f"--strip removes all metadata, and --metadata {self.metadata} keeps some; leave one out")
        if not MIN_BUDGET <= self.budget_bytes <= MAX_BUDGET:
            raise UsageError(f"a budget of {self.budget:,} bytes is out of range; use 1KB to 1MB")
        self.fitting()

    @property
    def extension(self) -> str:
        return f".{self.format or 'jpg'}"

    @property
    def other_inputs(self) -> list[Path]:
        return [*super().other_inputs, *([] if self.sdr is None else [Path(self.sdr)])]

    @property
    def metadata_level(self) -> MetadataLevel:
        return "none" if self.strip else self.metadata or "all"

    @property
    def budget_bytes(self) -> int:
        return DEFAULT_BUDGET if self.budget is None else self.budget

    @property
    def network_width(self) -> int | None:
        return self.width if self.neurons is None else self.neurons

    def dated_files(self, photo: Path) -> list[Path]:
        from gamutcli.files.sidecar import sidecars_of

        return [photo, *(sidecars_of(photo) if self.sidecar else [])]

    def fitting(self) -> "PresetChoice":
        from gamutcli.fitting.presets import PresetChoice

        return PresetChoice(self.preset or "default", self.steps, self.network_width, self.init, self.budget_bytes)


@record
class ExpandOptions(CommonOptions):
    """The options of `expand`."""

    operation: ClassVar[Literal["expand"]] = "expand"
    suffixes: ClassVar[dict[str, WideFormat]] = {".tif": "tif", ".tiff": "tif", ".png": "png"}
    writes: ClassVar[str] = "expand writes a TIFF or a PNG, which hold 16 bits"

    _: KW_ONLY
    space: Literal["prophoto", "rec2020", "p3", "adobergb"] = option(
        "prophoto",
        "Export",
        "The colour space to write; prophoto by default. That is the widest, and the others clip.",
        common=True,
    )
    compression: Literal["none", "zip"] = option(
        "zip", "Export", "How to compress a TIFF; zip by default. Both are lossless; none is quicker, and larger."
    )
    format: WideFormat | None = option(
        None, "Export", "What to write with --out-dir, or when OUT is -; tif by default.", common=True
    )
    hdr: bool = option(
        False,
        "HDR",
        "Apply the gain map, whoever wrote it: a float TIFF, linear with SDR white at 1, or a 16-bit PQ PNG.",
        common=True,
    )
    white: float | None = option(
        None, "HDR", "SDR white in a PQ PNG; the master's, or else 203.", metavar="NITS", minimum=10, maximum=10_000
    )
    fallback: bool = option(
        False,
        "Model",
        "If a file has no usable model, warn instead of failing. A crop, or a JPEG from gamut that was not "
        "compressed again, still gets colour back; other files are converted as they are.",
        common=True,
    )

    @property
    def extension(self) -> str:
        return f".{self.format or 'tif'}"


Options = ReduceOptions | ExpandOptions


def check_limits(max_pixels: int = MAX_PIXELS, threads: int | None = None) -> None:
    """Check these two for the operations that take no class of options."""
    CommonOptions(max_pixels=max_pixels, threads=threads)


@record
class FolderOptions:
    """The options for many photos, which only the command line has."""

    _: KW_ONLY
    out_dir: Path | None = option(
        None, "Folders", "Convert many photos into this folder, keeping their subfolders.", metavar="DIR", common=True
    )
    recursive: bool = option(False, "Folders", "Look in subfolders too.", alias="-r", common=True)
    update: bool = option(
        False, "Folders", "With --out-dir, also redo outputs that are empty or older than their photo.", common=True
    )
    suffix: str = option("", "Folders", "Add this to each output's name, as in --suffix=-web.", metavar="TEXT")
    exclude: list[str] | None = option(
        None,
        "Folders",
        "Pass over files and folders whose names match, as in --exclude '*.jpg'. It may be repeated.",
        metavar="PATTERN",
    )
    jobs: int | None = option(
        None,
        "Machine",
        "With --out-dir, how many photos to convert at a time. By default one for each core, if memory allows.",
        alias="-j",
        minimum=1,
    )
    scheduler: str | None = option(
        None, "Clusters", "With --out-dir, convert on a dask cluster that sees the same files.", metavar="ADDRESS"
    )

    def __post_init__(self) -> None:
        check_values(self)
        if set(self.suffix) & set(NOT_IN_NAMES):
            raise UsageError(f"--suffix {self.suffix} cannot be part of a file's name; leave out any of {NOT_IN_NAMES}")
