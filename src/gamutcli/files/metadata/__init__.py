"""EXIF, XMP, IPTC, resolution and comments: one record, and its way into and out of each container."""
