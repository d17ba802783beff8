"""The hot loops in C (csrc/), and their stand-ins in NumPy for where the extension could not be built."""
