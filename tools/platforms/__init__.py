"""Tests the wheels in dist/ in other Pythons than the current one. It runs on Debian on x86-64."""
