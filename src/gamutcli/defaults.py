"""Defaults that both the work and `--help` need. This module imports nothing, so that help stays quick."""

DEFAULT_BUDGET = 23_000  # bytes: the size of the paper's model
DEFAULT_QUALITY = 95
MAX_PIXELS = 500_000_000
