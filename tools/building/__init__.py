"""Compiling the kernel, at install time and for the wheels. It needs only setuptools, and zig where it says so."""
