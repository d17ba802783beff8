"""How a picture is to be exported."""

from dataclasses import dataclass, replace
from typing import Literal

from gamutcli.exporting.writer import SrgbWriter
from gamutcli.files import Metadata
from gamutcli.files.samples import Pixels
from gamutcli.files.stamp import Settings, blank_stamp
from gamutcli.fitting.layout import Layout, plan_layout
from gamutcli.fitting.recipe import Recipe, RecipeChoice
from gamutcli.model.kinds import kind_for
from gamutcli.model.model import Kind
from gamutcli.model.payload import bytes_in_text
from gamutcli.pixels.picture import Size


@dataclass(frozen=True)
class ExportSettings:
    container: Literal["jpg", "png"]
    quality: float
    embed: Literal["comment", "exif", "both"]
    sycc: bool
    fitting: RecipeChoice
    device: str
    threads: int
    max_bytes: int | None = None
    stamped: Settings | None = None  # what the file is to say of how it was made
    gain_map: bytes = b""  # its JPEG, which belongs to one encoding of one picture

    @property
    def kind(self) -> Kind:
        return kind_for(self.container == "png", self.fitting.preset == "paper", self.sycc)

    def writer(self, size: Size, metadata: Metadata, alpha: Pixels | None = None) -> SrgbWriter:
        stamp = b"" if self.stamped is None else blank_stamp(self.container == "png", self.stamped)
        return SrgbWriter(
            self.container,
            *size,
            quality=self.quality,
            metadata=metadata,
            embed=self.embed,
            alpha=alpha,
            gain_map=self.gain_map,
            stamp=stamp,
        )

    def plan(self, writer: SrgbWriter) -> tuple[Recipe, Layout]:
        """For the room that this file has."""
        sycc, room = self.kind.reads_ycbcr, bytes_in_text(writer.capacity(self.fitting.budget))
        layout = plan_layout(self.kind, self.fitting.recipe(sycc), room)
        # A tight budget narrows the network, which then needs the fit of a network that starts from nothing.
        return replace(self.fitting, width=layout.width).recipe(sycc), layout
