"""The work on one photo of a batch, which is the same in a local worker and on a cluster."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

from gamutcli.errors import OutputError
from gamutcli.operations.options import Options
from gamutcli.operations.outcome import Outcome, Result, attempt
from gamutcli.operations.run import run


@dataclass(frozen=True)
class Job:
    source: Path
    output: Path
    overwrite: bool = False  # --update sets it for some photos only

    def run(self, options: Options, threads: int) -> Outcome:
        """It is safe to run again after a worker was lost, however far that had got."""

        def work() -> Result:
            make_folder(self.output.parent)
            return run(replace(options, overwrite=self.overwrite, threads=threads), self.source, self.output)

        outcome = attempt(self.source, self.output, work)
        if isinstance(outcome.error, OutputError) and self.is_done():
            return Outcome(self.source, self.output)
        return outcome

    def is_done(self) -> bool:
        """Outputs appear whole or not at all, so one that exists is finished."""
        return not self.overwrite and os.path.isfile(self.output)  # noqa: PTH113 - it never raises


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(f"the folder cannot be made ({error.strerror}); choose another --out-dir", folder) from None
