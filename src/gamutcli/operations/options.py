"""The options of reduce and expand. They check themselves when made, and can be sent to another process.

Each field is a flag of the command and a keyword of the public function. Help lists a group's fields in this order.
"""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Literal

from gamutcli.defaults import DEFAULT_BUDGET, DEFAULT_QUALITY, MAX_PIXELS, MetadataLevel
from gamutcli.errors import UsageError
from gamutcli.operations.declaring import check_values, option

if TYPE_CHECKING:
    from gamutcli.fitting.recipe import RecipeChoice

SrgbFormat = Literal["jpg", "png"]
WideFormat = Literal["tif", "png"]

MIN_BUDGET, MAX_BUDGET = 1000, 1_000_000
LINEAR_PROFILES = "linear-srgb, linear-prophoto, linear-rec2020, linear-p3"
PROFILES = f"prophoto, rec2020, p3, adobergb, srgb, {LINEAR_PROFILES} or an ICC file"


@dataclass(frozen=True, kw_only=True)
class CommonOptions:
    input_profile: str | os.PathLike[str] | None = option(
        None, "Export", f"The input's colour space, if it gives none or a wrong one: {PROFILES}.", metavar="NAME|FILE"
    )
    overwrite: bool = option(
        False,
        "Export",
        "Replace an output that exists. Whatever cannot be made again is kept as NAME_original, and an input is "
        "never replaced.",
    )
    dry_run: bool = option(False, "Export", "Say what would be written, skipped, replaced and kept; change nothing.")
    keep_dates: bool = option(False, "Metadata", "Give the output its input's modification time.")
    threads: int | None = option(
        None, "Machine", "Threads for each photo. By default, enough to use every core.", least=1, most=1024
    )
    max_pixels: int = option(
        MAX_PIXELS,
        "Machine",
        f"Refuse a picture of more pixels than this; {MAX_PIXELS / 1e6:g}MP by default.",
        least=1,
        example="500MP",
    )

    def __post_init__(self) -> None:
        check_values(self)

    def dated_files(self, photo: Path) -> list[Path]:
        """An output is as old as the newest of these, for --update and --keep-dates."""
        return [photo]

    @property
    def other_inputs(self) -> list[Path]:
        """The files that are read besides the photo."""
        profile = self.input_profile
        return [Path(profile)] if profile and os.path.isfile(profile) else []  # noqa: PTH113 - it never raises


@dataclass(frozen=True, kw_only=True)
class ReduceOptions(CommonOptions):
    """None means "not given", which differs from the default when the input is a reduced file already."""

    operation: ClassVar[Literal["reduce"]] = "reduce"

    quality: int | None = option(
        None,
        "Export",
        f"JPEG quality, 1 to 100; {DEFAULT_QUALITY} by default. Colour is stored at full resolution (4:4:4).",
        least=1,
        most=100,
    )
    max_size: int | None = option(
        None, "Export", "Scale down so that the long side is at most N pixels. A smaller photo stays.", least=1
    )
    max_bytes: int | None = option(
        None,
        "Export",
        "Lower the JPEG quality until the whole file, model included, takes at most this, such as 2MB.",
        metavar="SIZE",
        least=1,
        example="2MB",
    )
    format: SrgbFormat | None = option(
        None, "Export", "What to write with --out-dir, or when OUT is -; jpg by default."
    )

    hdr: bool | None = option(
        None,
        "HDR",
        "Take a float TIFF or an OpenEXR file as HDR, with SDR white at 1. PQ, HLG and gain maps are HDR without it. "
        "--no-hdr writes only the SDR picture.",
    )
    sdr: str | os.PathLike[str] | None = option(
        None, "HDR", "Your own SDR picture, of the master's size, for screens without HDR.", metavar="FILE"
    )
    white: float | None = option(
        None, "HDR", "SDR white in a PQ or HLG master; 203 by default.", metavar="NITS", least=10, most=10_000
    )

    metadata: MetadataLevel | None = option(
        None,
        "Metadata",
        "What to copy: all (the default); no-location, which leaves out GPS and place names; "
        "credit, which is only creator, copyright and licence; or none. The model is always kept.",
    )
    strip: bool = option(False, "Metadata", "The same as --metadata none. It removes the copyright too.")
    sidecar: bool = option(False, "Metadata", "Take metadata from NAME.xmp or NAME.tif.xmp beside the input too.")

    preset: Literal["fast", "default", "best", "paper"] | None = option(
        None, "Model", "How long to train the model; see Presets below."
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
    steps: int | None = option(None, "Model", "Training steps, in place of the preset's.")
    width: int | None = option(None, "Model", "Neurons in each layer of the model: 16, 32, 48, 64 or 128.")
    init: Literal["meta", "random"] | None = option(
        None, "Model", "Start training from the weights that come with gamut (meta), or from random ones."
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

    def dated_files(self, photo: Path) -> list[Path]:
        from gamutcli.files.sidecar import sidecars_of

        return [photo, *(sidecars_of(photo) if self.sidecar else [])]

    def fitting(self) -> "RecipeChoice":
        from gamutcli.fitting.recipe import RecipeChoice

        return RecipeChoice(self.preset or "default", self.steps, self.width, self.init, self.budget_bytes)


@dataclass(frozen=True, kw_only=True)
class ExpandOptions(CommonOptions):
    operation: ClassVar[Literal["expand"]] = "expand"

    space: Literal["prophoto", "rec2020", "p3", "adobergb"] = option(
        "prophoto", "Export", "The colour space to write. The default, prophoto, is the widest; the others clip."
    )
    compression: Literal["none", "zip"] = option(
        "zip", "Export", "How to compress a TIFF; zip by default. Both are lossless; none is quicker, and larger."
    )
    format: WideFormat | None = option(
        None, "Export", "What to write with --out-dir, or when OUT is -; tif by default."
    )
    hdr: bool = option(
        False,
        "HDR",
        "Apply the gain map, whoever wrote it: a float TIFF, linear with SDR white at 1, or a 16-bit PQ PNG.",
    )
    white: float | None = option(
        None, "HDR", "SDR white in a PQ PNG; the master's, or else 203.", metavar="NITS", least=10, most=10_000
    )
    fallback: bool = option(
        False,
        "Model",
        "If a file has no usable model, warn instead of failing. A crop, or a JPEG from gamut that was not "
        "compressed again, still gets colour back; other files are converted as they are.",
    )

    @property
    def extension(self) -> str:
        return f".{self.format or 'tif'}"


Options = ReduceOptions | ExpandOptions


def check_limits(max_pixels: int = MAX_PIXELS, threads: int | None = None) -> None:
    CommonOptions(max_pixels=max_pixels, threads=threads)
