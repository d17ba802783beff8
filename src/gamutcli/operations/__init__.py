"""The operations behind the commands and the Python API: reduce, expand, inspect, compare and view.

Each opens its input as a `Source`, and leaves the work on pixels and bytes to the layers below.
"""
