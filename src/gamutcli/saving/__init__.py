"""Saves the files that commands produce: checks the path, backs up the file that was there, and writes atomically.

`Destination` is the entry point. Every output goes through it, but other code writes to the disk too: `batch/job.py`
creates the output folders, `cli/completion.py` installs shell completion, and a few modules use temporary files.
"""

from gamutcli.saving.atomic import clear_abandoned_parts
from gamutcli.saving.destination import Destination, Output
from gamutcli.saving.filesystem import Identity, folded, identity

__all__ = ["Destination", "Identity", "Output", "clear_abandoned_parts", "folded", "identity"]
