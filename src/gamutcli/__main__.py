"""The entry point of `gamut` and of `python -m gamutcli`."""

import atexit
import gc
import os
import sys


def main() -> None:
    # Our threads already fill the cores, and starting OpenBLAS's own would only slow NumPy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make tens of thousands of objects and no garbage, so collecting during them, or at exit, is wasted time.
    gc.set_threshold(150_000)
    atexit.register(gc.freeze)
    from gamutcli.cli import signals

    with signals.ending_cleanly():
        from gamutcli.cli.app import run

        sys.exit(run(sys.argv[1:]))


if __name__ == "__main__":
    main()
