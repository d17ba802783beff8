"""A file in, a picture out: find the model, decide what happened to the pixels, and apply it."""

from gamutcli.restoring.applying import restore
from gamutcli.restoring.examined import ALL_COLOUR_LOST, Matched, Unmatched
from gamutcli.restoring.examining import examine
from gamutcli.restoring.gain_map import decode_map, renditions

__all__ = ["ALL_COLOUR_LOST", "Matched", "Unmatched", "decode_map", "examine", "renditions", "restore"]
