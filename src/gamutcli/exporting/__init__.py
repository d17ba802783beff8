"""Turns a picture and its settings into the bytes of an sRGB file: encodes it, fits a model and embeds that."""

from gamutcli.exporting.pipeline import Export, carry_over, check_budget, export
from gamutcli.exporting.writer import ExportSettings, SrgbWriter

__all__ = ["Export", "ExportSettings", "SrgbWriter", "carry_over", "check_budget", "export"]
