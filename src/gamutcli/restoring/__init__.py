"""Restore a file's colours: find its model, work out what happened to its pixels, and apply the model or gain map."""

from gamutcli.restoring.apply import restore
from gamutcli.restoring.gain_map import apply_gain_map, decode_map
from gamutcli.restoring.geometry import Placement
from gamutcli.restoring.match import Match, find_match

__all__ = ["Match", "Placement", "apply_gain_map", "decode_map", "find_match", "restore"]
