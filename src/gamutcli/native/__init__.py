"""The hot loops in C (csrc/), each with a NumPy reference that also runs where the extension does not load.

Most functions here take a `variant`: the name of an instruction set, or "numpy" for the reference. The default is the
fastest that this machine can run.
"""
