"""Jobs whose workers die or hang, as a photo's name dictates. Workers import this module."""

import os
import time
from pathlib import Path

from gamutcli.batch.job import Job, make_folder
from gamutcli.saving.atomic import atomic_output


class Fatal(Job):
    """A job whose worker dies the first N times, before, during or after writing the output.

    The photo's name says when: before-N.jpg, during-N.jpg or after-N.jpg.
    """

    def run(self, options, threads):
        when, _, times = self.source.stem.partition("-")
        deaths = Path(f"{self.source}.deaths")
        if times and (deaths.stat().st_size if deaths.exists() else 0) < int(times):
            if when == "after":
                super().run(options, threads)
            with deaths.open("a") as marks:
                marks.write("x")
            if when == "during":
                with part_of(self.output):
                    os._exit(9)
            os._exit(9)
        return super().run(options, threads)


class Endless(Job):
    """A job that never finishes writing, and that creates the file "unwound" if it gets to clean up."""

    def run(self, options, threads):
        try:
            with part_of(self.output):
                while True:
                    time.sleep(0.01)
        finally:
            Path("unwound").touch()


def part_of(output):
    """Open the output through a .part file."""
    vars(os).pop("O_TMPFILE", None)  # Only Linux has nameless files.
    make_folder(output.parent)
    return atomic_output(output, overwrite=False)
