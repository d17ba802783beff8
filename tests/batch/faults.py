"""A job whose worker is killed, as a photo's name dictates. Workers import this module."""

import os
import signal
from pathlib import Path

from gamutcli.batch.job import Job


class Fatal(Job):
    """Dies on before-N.jpg and after-N.jpg the first N times: before it has written the output, or after."""

    def run(self, task, threads):
        when, _, times = task.source.stem.partition("-")
        deaths = Path(f"{task.source}.deaths")
        if when in ("before", "after") and (deaths.stat().st_size if deaths.exists() else 0) < int(times):
            if when == "after":
                super().run(task, threads)
            with deaths.open("a") as marks:
                marks.write("x")
            os.kill(os.getpid(), signal.SIGKILL)
        return super().run(task, threads)
