"""A file in, a picture out: find the model, decide what happened to the pixels, and apply it."""

from gamutcli.restoring.apply import restore
from gamutcli.restoring.gain_map import decode_map, renditions
from gamutcli.restoring.match import ALL_COLOUR_LOST, Matched, Unmatched, examine

__all__ = ["ALL_COLOUR_LOST", "Matched", "Unmatched", "decode_map", "examine", "renditions", "restore"]
