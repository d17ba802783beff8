"""Many photos: one progress bar, a line for each, and at the end the warnings, the failures and a summary."""

import logging
import time
import warnings
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from gamutcli.batch.executor import Executor, outcomes
from gamutcli.batch.job import Job, make_folder
from gamutcli.batch.plan import plan_batch
from gamutcli.cli import terminal
from gamutcli.cli.report import Report
from gamutcli.cli.tally import Tally, warn_of_links
from gamutcli.errors import UsageError
from gamutcli.operations.folder_options import FolderOptions
from gamutcli.operations.options import Options
from gamutcli.operations.run import preflight


def convert_many(options: Options, inputs: list[Path], many: FolderOptions, report: Report) -> int:
    """Returns the exit code."""
    started, out_dir = time.perf_counter(), many.out_dir or Path()
    if many.scheduler is not None and not many.scheduler.strip():  # as from a shell variable that is not set
        raise UsageError("the address after --scheduler is empty; write it like tcp://HOST:8786")
    preflight(options, local=many.scheduler is None)
    plan = plan_batch(options, inputs, many)
    tally = Tally(len(plan.settled) + len(plan.jobs))
    try:
        for outcome in plan.settled:
            tally.add(outcome)
            report.outcome(outcome, hold=True)
        if plan.jobs:
            _run(options, plan.jobs, out_dir, many, tally, report)
    finally:
        warn_of_links(plan.links)
        for warning in tally.warnings():
            terminal.warning(warning)
        for failure in tally.failures:
            terminal.error(str(failure))
    report.say(tally.summary(time.perf_counter() - started, plan.passed_over, options.dry_run))
    return 1 if tally.failures else 0


def _run(options: Options, jobs: list[Job], out_dir: Path, many: FolderOptions, tally: Tally, report: Report) -> None:
    with report.progress(tally.label()) as bar:

        def say_waiting() -> None:
            with bar.lifted():
                terminal.warning(f"{many.scheduler}: the cluster has no workers; waiting for some to join")

        with closing(_open_executor(options, jobs, many, say_waiting)) as executor:
            make_folder(out_dir, options.dry_run)
            spent, effort = 0, sum(map(executor.effort, jobs))
            for job, outcome in outcomes(executor, jobs):
                spent += executor.effort(job)
                tally.add(outcome)
                with bar.lifted():
                    report.outcome(outcome, hold=True)
                    bar.show(spent / effort, tally.label())


def _open_executor(options: Options, jobs: list[Job], many: FolderOptions, on_waiting: Callable[[], None]) -> Executor:
    if many.scheduler is None:
        from gamutcli.batch.local import LocalExecutor

        return LocalExecutor(options, jobs, many.jobs)
    from gamutcli.batch.cluster import ClusterExecutor

    # dask logs tracebacks for faults that it recovers from. The others reach us as errors.
    logging.disable(logging.CRITICAL)
    warnings.simplefilter("ignore")
    return ClusterExecutor(options, many.scheduler, many.jobs, on_waiting)
