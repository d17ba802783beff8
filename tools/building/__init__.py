"""Compiles the kernel, at install time and for the wheels. It needs only setuptools, and in some cases zig."""
