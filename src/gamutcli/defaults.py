"""Defaults and choices that both the work and `--help` need. This imports no NumPy, so help stays quick."""

from typing import Literal

MetadataLevel = Literal["all", "no-location", "credit", "none"]

DEFAULT_BUDGET = 23_000  # In bytes. It is the size of the paper's model.
DEFAULT_QUALITY = 95
MAX_PIXELS = 500_000_000
