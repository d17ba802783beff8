"""Turn a file of any supported format into an `ImageFile`.

`read` is the entry point. `formats` names the format, and the module of that name decodes it, following the `Reader`
protocol in `decoded`.
"""
