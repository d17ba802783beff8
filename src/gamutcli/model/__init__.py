"""The model, its NumPy decoder and its payload. Nothing here knows about containers; docs/format.md specifies it."""
