"""Which photos a batch covers, and where each goes. Conflicts are found here, before any work."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from gamutcli.batch.clashes import as_own_output, is_own_output, one_for_each_output, protect_inputs
from gamutcli.batch.job import Job
from gamutcli.batch.resuming import FOREIGN, OTHER_PHOTO, is_empty, staleness
from gamutcli.batch.search import Search
from gamutcli.batch.settings import other_settings
from gamutcli.operations.folder_options import FolderOptions
from gamutcli.operations.options import Options
from gamutcli.operations.outcome import Outcome

OTHER_VERSION = "skipped in favour of another version of the photo, with the same name in the same folder"
EMPTY_ORPHAN = "skipped: the file is empty, and there is no photo to make it from; delete it"


@dataclass
class Plan:
    jobs: list[Job] = field(default_factory=list)
    settled: list[Outcome] = field(default_factory=list)  # outputs that exist, and folders that cannot be listed
    passed_over: Counter[str] = field(default_factory=Counter)  # pictures of kinds that the operation does not take
    links: list[Path] = field(default_factory=list)  # to folders, which were not followed

    def skip(self, job: Job, *warnings: str | None) -> None:
        self.settled.append(Outcome(job.source, job.output, warnings=tuple(filter(None, warnings))))


def plan_batch(options: Options, inputs: Sequence[Path], many: FolderOptions) -> Plan:
    out_dir = many.out_dir or Path()
    search = Search(options.operation, many.recursive, many.exclude or (), out_dir)
    jobs = [
        Job(photo, out_dir / subfolder / (photo.stem + many.suffix + options.extension), options.overwrite)
        for photo, subfolder in search.photos(inputs)
    ]
    jobs = [as_own_output(job, many.suffix, options.operation) for job in jobs]

    plan = Plan(passed_over=search.passed_over, links=search.links)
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
        _add(plan, job, options, many.update)
    # An export that was named, as by a wildcard, may be skipped but not replaced.
    protect_inputs(jobs if options.overwrite else plan.jobs, inputs)
    return plan


def _add(plan: Plan, job: Job, options: Options, update: bool) -> None:
    if not job.is_done():
        plan.jobs.append(job)
    elif (warning := staleness(job, options)) in (FOREIGN, OTHER_PHOTO):
        plan.skip(job, warning)
    elif update and warning:
        plan.jobs.append(replace(job, update=True))
    else:
        plan.skip(job, warning, other_settings(job, options))
