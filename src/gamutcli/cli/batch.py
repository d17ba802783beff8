"""Many photos: one progress bar, a line for each, and at the end the failures and a summary."""

import logging
import time
import warnings
from collections import Counter
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from gamutcli.batch.job import Job, Task, make_folder
from gamutcli.batch.outcome import Outcome
from gamutcli.batch.plan import plan_batch
from gamutcli.batch.pool import Pool, outcomes
from gamutcli.cli import terminal
from gamutcli.cli.amounts import duration
from gamutcli.cli.report import Report
from gamutcli.errors import GamutError, UsageError


class Tally:
    """Keeps no results, so that memory does not grow with the folder."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self.counts: Counter[str] = Counter()
        self.failures: list[GamutError] = []

    def add(self, outcome: Outcome) -> None:
        self.counts[outcome.state] += 1
        if outcome.error:
            self.failures.append(outcome.error)
        self._report.outcome(outcome, hold_error=True)

    def label(self, total: int) -> str:
        return f"{self.counts.total()} of {total} photos" + (f", {len(self.failures)} failed" if self.failures else "")

    def summary(self, seconds: float) -> str:
        counts = ", ".join(f"{self.counts[state]} {state}" for state in ("done", "skipped", "failed"))
        hint = "; skipped outputs exist already, and --overwrite replaces them" if self.counts["skipped"] else ""
        return f"{counts} in {duration(seconds)}{hint}"


def convert_many(
    job: Job,
    inputs: list[Path],
    out_dir: Path,
    recursive: bool,
    jobs: int | None,
    scheduler: str | None,
    report: Report,
) -> int:
    started, tally = time.perf_counter(), Tally(report)
    if scheduler is not None and not scheduler.strip():  # as from a shell variable that is not set
        raise UsageError("the address after --scheduler is empty; write it like tcp://HOST:8786")
    # A cluster's GPUs cannot be checked from here.
    (replace(job, settings={**job.settings, "device": "cpu"}) if scheduler else job).rehearse()
    plan = plan_batch(job, inputs, out_dir, recursive)
    try:
        for outcome in plan.settled:
            tally.add(outcome)
        if plan.tasks:
            with closing(_open_pool(job, plan.tasks, jobs, scheduler)) as pool:
                make_folder(out_dir)
                _run(pool, plan.tasks, tally, report)
    finally:
        for failure in tally.failures:
            terminal.error(str(failure))
    report.say(tally.summary(time.perf_counter() - started))
    return 1 if tally.failures else 0


def _open_pool(job: Job, tasks: list[Task], jobs: int | None, scheduler: str | None) -> Pool:
    if scheduler is None:
        from gamutcli.batch.local import LocalPool

        return LocalPool(job, tasks, jobs)
    from gamutcli.batch.cluster import ClusterPool

    # dask logs tracebacks for faults that it recovers from. The others reach us as errors.
    logging.disable(logging.CRITICAL)
    warnings.simplefilter("ignore")
    pool = ClusterPool(job, scheduler, jobs)
    if not pool.has_workers():
        terminal.warning(f"{scheduler}: the cluster has no workers; waiting for some to join")
    return pool


def _run(pool: Pool, tasks: list[Task], tally: Tally, report: Report) -> None:
    photos, spent, effort = tally.counts.total() + len(tasks), 0, sum(map(pool.effort, tasks))
    with report.progress(tally.label(photos)) as bar:
        for task, outcome in outcomes(pool, tasks):
            spent += pool.effort(task)
            with bar.lifted():
                tally.add(outcome)
                bar.show(spent / effort, tally.label(photos))
