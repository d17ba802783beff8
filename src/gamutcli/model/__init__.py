"""The model, its NumPy decoder and its payload, as docs/format.md specifies them. Nothing here reads containers."""
