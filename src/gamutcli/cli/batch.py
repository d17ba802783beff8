"""Convert many photos, with one progress bar, a line for each, and at the end the warnings, failures and a summary."""

import logging
import time
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from gamutcli.batch.job import Executor, Job, make_folder, outcomes
from gamutcli.batch.plan import plan_batch
from gamutcli.batch.search import by_kind
from gamutcli.cli import terminal
from gamutcli.cli.report import Report, duration, warnings_of
from gamutcli.errors import GamutError, UsageError
from gamutcli.notices import Notice
from gamutcli.operations.options import FolderOptions, Options
from gamutcli.operations.run import Forecast, Outcome, preflight

FILES_NAMED = 3  # A warning that many files share names this many of them.
FORECASTS = {"write": "write", "replace": "replace", "keep": "replace and keep", "skipped": "skip", "failed": "fail"}


class Tally:
    """The counts, warnings and failures of a batch. It keeps no results, which would take much memory."""

    def __init__(self, photos: int) -> None:
        self._photos = photos
        self._counts: Counter[str] = Counter()
        self._warned: dict[object, dict[Path, str]] = defaultdict(dict)  # Each file's own words, by cause.
        self.failures: list[GamutError] = []

    def add(self, outcome: Outcome) -> None:
        self._counts[outcome.result.action if isinstance(outcome.result, Forecast) else outcome.state] += 1
        for file, warning in warnings_of(outcome):
            cause = (warning.code, warning.variant) if isinstance(warning, Notice) else warning
            self._warned[cause].setdefault(file, warning)
        if outcome.error:
            self.failures.append(outcome.error)

    def label(self) -> str:
        failed = f", {len(self.failures)} failed" if self.failures else ""
        return f"{self._counts.total()} of {self._photos} photos{failed}"

    def warnings(self) -> list[str]:
        """Return one warning for each cause, in the words of its first file."""
        return [_grouped(words) for words in self._warned.values()]

    def summary(self, seconds: float, passed_over: Counter[str], dry_run: bool) -> str:
        if dry_run:
            counts = [f"{word} {self._counts[action]}" for action, word in FORECASTS.items() if self._counts[action]]
            line = f"dry run: would {', '.join(counts)}"
        else:
            counts = [f"{self._counts[state]} {state}" for state in ("done", "skipped", "failed")]
            line = f"{', '.join(counts)} in {duration(seconds)}"
            line += (
                "; skipped outputs exist already"
                if self._counts["skipped"] and not self._warned and not passed_over
                else ""
            )
        return f"{line}; passed over {by_kind(passed_over)}" if passed_over else line


def convert_many(options: Options, inputs: list[Path], folder_options: FolderOptions, report: Report) -> int:
    """Plan the batch, run it and report on it. Returns the exit code."""
    started, out_dir = time.perf_counter(), folder_options.out_dir or Path()
    if (
        folder_options.scheduler is not None and not folder_options.scheduler.strip()
    ):  # A shell variable may have been unset.
        raise UsageError("the address after --scheduler is empty; write it like tcp://HOST:8786")
    preflight(options, local=folder_options.scheduler is None)
    plan = plan_batch(options, inputs, folder_options)
    tally = Tally(len(plan.settled) + len(plan.jobs))
    try:
        for outcome in plan.settled:
            tally.add(outcome)
            report.outcome(outcome, hold=True)
        if plan.jobs:
            _run(options, plan.jobs, out_dir, folder_options, tally, report)
    finally:
        warn_of_links(plan.links)
        for warning in tally.warnings():
            terminal.warning(warning)
        for failure in tally.failures:
            terminal.error(str(failure))
    report.say(tally.summary(time.perf_counter() - started, plan.passed_over, options.dry_run))
    return 1 if tally.failures else 0


def _run(
    options: Options, jobs: list[Job], out_dir: Path, folder_options: FolderOptions, tally: Tally, report: Report
) -> None:
    with report.progress(tally.label()) as bar:

        def say_waiting() -> None:
            with bar.lifted():
                terminal.warning(f"{folder_options.scheduler}: the cluster has no workers; waiting for some to join")

        with closing(_open_executor(options, jobs, folder_options, say_waiting)) as executor:
            make_folder(out_dir, options.dry_run)
            spent, effort = 0, sum(map(executor.effort, jobs))
            for job, outcome in outcomes(executor, jobs):
                spent += executor.effort(job)
                tally.add(outcome)
                with bar.lifted():
                    report.outcome(outcome, hold=True)
                    bar.show(spent / effort, tally.label())


def _open_executor(
    options: Options, jobs: list[Job], folder_options: FolderOptions, on_waiting: Callable[[], None]
) -> Executor:
    if folder_options.scheduler is None:
        from gamutcli.batch.local import LocalExecutor

        return LocalExecutor(options, jobs, folder_options.jobs)
    from gamutcli.batch.cluster import ClusterExecutor

    # dask logs tracebacks for faults that it recovers from. The others reach us as errors.
    logging.disable(logging.CRITICAL)
    warnings.simplefilter("ignore")
    return ClusterExecutor(options, folder_options.scheduler, folder_options.jobs, on_waiting)


def warn_of_links(links: list[Path]) -> None:
    if links:
        terminal.warning(f"{_named(links, 'folders')}: links to folders are not followed; name them as inputs")


def _named(files: list[Path], kind: str = "photos") -> str:
    if len(files) == 1:
        return str(files[0])
    more = ", ..." if len(files) > FILES_NAMED else ""
    return f"{len(files)} {kind} ({', '.join(map(str, sorted(files)[:FILES_NAMED]))}{more})"


def _grouped(words: dict[Path, str]) -> str:
    example = ", such as the first" if len(set(words.values())) > 1 else ""
    return f"{_named(list(words))}{example}: {words[min(words)]}"
