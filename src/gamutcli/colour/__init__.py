"""Colour spaces, ICC profiles and colour differences. Nothing here knows about files."""
