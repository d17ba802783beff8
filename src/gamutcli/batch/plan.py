"""Which photos a batch covers, and where each goes. Conflicts are found here, before any work."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from gamutcli.batch.clashes import is_own_output, one_for_each_output, protect_inputs
from gamutcli.batch.job import Job
from gamutcli.batch.resuming import FOREIGN, OLDER, is_empty, staleness, was_edited
from gamutcli.batch.search import Search
from gamutcli.errors import InputError
from gamutcli.operations.options import Options
from gamutcli.operations.outcome import Outcome

OTHER_VERSION = "skipped in favour of another version of the photo, with the same name in the same folder"
EMPTY_ORPHAN = "skipped: the file is empty, and there is no photo to make it from; delete it"


@dataclass
class Plan:
    jobs: list[Job] = field(default_factory=list)
    settled: list[Outcome] = field(default_factory=list)  # outputs that exist, and folders that cannot be listed
    passed_over: Counter[str] = field(default_factory=Counter)  # pictures of kinds that the operation does not take

    def skip(self, job: Job, warning: str | None) -> None:
        self.settled.append(Outcome(job.source, job.output, warnings=(warning,) if warning else ()))


def plan_batch(options: Options, inputs: Sequence[Path], out_dir: Path, *, recursive: bool, update: bool) -> Plan:
    search = Search(options.operation, recursive, out_dir)
    jobs = [
        Job(photo, out_dir / subfolder / (photo.stem + options.suffix), options.overwrite)
        for given in inputs
        for photo, subfolder in _photos(given, search)
    ]
    if not jobs and not search.failures:
        raise InputError(search.why_nothing(), inputs[0] if len(inputs) == 1 else None)

    plan = Plan(passed_over=search.passed_over)
    plan.settled += [Outcome(Path(failure.path or ""), None, error=failure) for failure in search.failures]
    jobs, versions = one_for_each_output(jobs, options.operation)
    for job in versions:
        plan.skip(job, OTHER_VERSION)
    others = []
    for job in jobs:
        if is_own_output(job, options.operation):  # and the photo that it was made from is gone
            plan.skip(job, EMPTY_ORPHAN if is_empty(job.source) else None)
        else:
            others.append(job)
    protect_inputs(others, [*(job.source for job in others), *options.other_inputs])
    for job in others:
        _add(plan, job, options.operation, update)
    # An export that was named, as by a wildcard, may be skipped but not replaced.
    protect_inputs(jobs if options.overwrite else plan.jobs, inputs)
    return plan


def _photos(given: Path, search: Search) -> list[tuple[Path, Path]]:
    """Each with the subfolder that it is in."""
    if os.path.isdir(given):  # noqa: PTH112 - it never raises
        return [(photo, photo.parent.relative_to(given)) for photo in search.photos_in(given)]
    return [(given, Path())]


def _add(plan: Plan, job: Job, operation: str, update: bool) -> None:
    if not job.is_done():
        plan.jobs.append(job)
        return
    warning = staleness(job, operation)
    if update and warning == OLDER and operation == "reduce" and was_edited(job.output):
        warning = FOREIGN
    if update and warning not in (None, FOREIGN):
        plan.jobs.append(replace(job, overwrite=True))
    else:
        plan.skip(job, warning)
