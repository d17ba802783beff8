"""Colours that are read strip by strip, and scaling them down."""
