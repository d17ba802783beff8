"""Runs the tests on the wheels in dist/, in other Pythons than the one at hand. For Debian on x86-64."""
