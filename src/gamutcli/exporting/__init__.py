"""A picture and its settings in, a file's bytes out: the encoders, the fit and the payload."""

from gamutcli.exporting.pipeline import Export, carry_over, check_budget, export
from gamutcli.exporting.writer import ExportSettings, SrgbWriter

__all__ = ["Export", "ExportSettings", "SrgbWriter", "carry_over", "check_budget", "export"]
