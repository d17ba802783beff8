"""Writing outputs: whether a path may be written, keeping the file that was there, and the atomic write."""

from gamutcli.saving.atomic import clear_abandoned_parts
from gamutcli.saving.destination import Destination, Output
from gamutcli.saving.filesystem import Identity, folded, identity

__all__ = ["Destination", "Identity", "Output", "clear_abandoned_parts", "folded", "identity"]
