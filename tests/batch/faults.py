"""Jobs whose workers die or hang, as a photo's name dictates. Workers import this module."""

import os
import time
from pathlib import Path

from gamutcli.batch.job import Job, make_folder
from gamutcli.saving.atomic import atomic_output


class Fatal(Job):
    """Dies the first N times on before-N.jpg, during-N.jpg and after-N.jpg, at that point of writing the output."""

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
    """Never finishes writing, and notes whether it got to clean up."""

    def run(self, options, threads):
        try:
            with part_of(self.output):
                while True:
                    time.sleep(0.01)
        finally:
            Path("unwound").touch()


def part_of(output):
    vars(os).pop("O_TMPFILE", None)  # as everywhere but on Linux
    make_folder(output.parent)
    return atomic_output(output, overwrite=False)
