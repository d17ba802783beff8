"""PNG and TIFF writers. Each strip is encoded on its own, so that threads can share the work."""
