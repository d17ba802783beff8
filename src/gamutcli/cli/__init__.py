"""The command line: a thin layer over the operations, and the only part of the package that prints.

Every run loads the commands, `gamut --help` included, so they import NumPy, rich and the batch code only when called.
"""
