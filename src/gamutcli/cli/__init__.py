"""The command line: a thin layer over the operations, and the only part of the package that prints.

Every run loads the commands, even `gamut --help`. So they import NumPy, Rich and the batch code only when called.
"""
