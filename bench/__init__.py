"""Benchmarks. They write the marked sections of docs/benchmarks.md, and are no part of the package."""
