"""Read, edit and write EXIF, XMP, IPTC, resolution and comments.

Readers feed a `Collector`, which produces one `Metadata` record, the same for every container. The `in_*` modules know
where a container keeps each field. `levels` filters the record, and `geometry` follows rotation and scaling.
"""
