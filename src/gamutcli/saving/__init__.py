"""Writing outputs: whether a path may be written, keeping the file that was there, and the atomic write."""

from gamutcli.saving.atomic import clear_abandoned_parts
from gamutcli.saving.destination import KEPT, Destination, Output
from gamutcli.saving.filesystem import Identity, folded, identity

__all__ = ["KEPT", "Destination", "Identity", "Output", "clear_abandoned_parts", "folded", "identity"]
