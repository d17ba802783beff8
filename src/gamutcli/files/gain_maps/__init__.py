"""Find and read the gain map of an HDR photo, and write gamut's own.

`find` is the entry point for reading, and the `in_*` modules know where each container keeps a map. A map's parameters
are stated in one of three ways: ISO 21496-1 (`parameters`), `adobe` or `apple`. `own` is gamut's map.
"""
