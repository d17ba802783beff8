"""Plans a batch: which photos to convert, which to skip, and where each output goes.

Two kinds of conflict are refused here, before any work: photos that would get the same output, and outputs that would
replace an input.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from gamutcli.batch.job import Job
from gamutcli.batch.resume import FOREIGN, OTHER_PHOTO, is_empty, settings_warning, staleness_warning
from gamutcli.batch.search import Search
from gamutcli.errors import OutputError, UsageError
from gamutcli.files.probe import is_16_bit_png, is_export, is_packed_jpeg, is_restored
from gamutcli.notices import Notice
from gamutcli.operations.options import FolderOptions, Options
from gamutcli.operations.run import Outcome
from gamutcli.saving import Identity, folded, identity

OTHER_VERSION = Notice(
    "other-version", "skipped in favour of another version of the photo, with the same name in the same folder"
)
EMPTY_ORPHAN = Notice("empty-orphan", "skipped: the file is empty, and there is no photo to make it from; delete it")

# These formats rank below other originals (see `_rank`). They usually lie beside a finished picture of the same name,
# as its working file or its copy for the web.
SUFFIX_RANKS = {".psd": 1, ".psb": 1, ".webp": 2}


@dataclass
class Plan:
    """The jobs that a batch will run, and what it has to report without running any."""

    jobs: list[Job] = field(default_factory=list)
    settled: list[Outcome] = field(default_factory=list)  # Skipped photos, and folders that cannot be listed.
    # Counts, by kind, of the pictures that are excluded or that the operation does not take.
    passed_over: Counter[str] = field(default_factory=Counter)
    links: list[Path] = field(default_factory=list)  # Links to folders, which were not followed.

    def skip(self, job: Job, *warnings: Notice | None) -> None:
        self.settled.append(Outcome(job.source, job.output, warnings=tuple(filter(None, warnings))))


def plan_batch(options: Options, inputs: Sequence[Path], folder_options: FolderOptions) -> Plan:
    """Find the photos among the input files and folders, and decide what to do with each."""
    out_dir = folder_options.out_dir or Path()
    search = Search(options.operation, folder_options.recursive, folder_options.exclude or (), out_dir)
    jobs = []
    for photo, subfolder in search.photos(inputs):
        output = out_dir / subfolder / (photo.stem + folder_options.suffix + options.extension)
        job = Job(photo, output, options.overwrite)
        jobs.append(_without_second_suffix(job, folder_options.suffix, options.operation))

    plan = Plan(passed_over=search.passed_over, links=search.links)
    plan.settled += [Outcome(Path(failure.path or ""), None, error=failure) for failure in search.failures]
    jobs, versions = _one_job_per_output(jobs, options.operation)
    for job in versions:
        plan.skip(job, OTHER_VERSION)
    candidates = []
    for job in jobs:
        if _is_own_output(job, options.operation):  # The photo that it was made from is gone.
            plan.skip(job, EMPTY_ORPHAN if is_empty(job.source) else None)
        else:
            candidates.append(job)
    _protect_inputs(candidates, [*(job.source for job in candidates), *options.other_inputs])
    for job in candidates:
        _queue_or_skip(plan, job, options, folder_options.update)
    # An export that was named as an input, as by a wildcard, may be skipped but not replaced.
    _protect_inputs(jobs if options.overwrite else plan.jobs, inputs)
    return plan


def _queue_or_skip(plan: Plan, job: Job, options: Options, update: bool) -> None:
    if not job.is_done():
        plan.jobs.append(job)
    elif (warning := staleness_warning(job, options)) in (FOREIGN, OTHER_PHOTO):
        plan.skip(job, warning)
    elif update and warning:
        plan.jobs.append(replace(job, update=True))
    else:
        plan.skip(job, warning, settings_warning(job, options))


def _without_second_suffix(job: Job, suffix: str, operation: str) -> Job:
    """Return the job, with its source as its output if an earlier run with this suffix wrote the source.

    With `--suffix=-web`, an a-web.jpg beside its photo is that photo's output, and must not become a-web-web.jpg.
    """
    if suffix and folded(job.source.stem).endswith(folded(suffix)):
        in_place = replace(job, output=job.output.with_stem(job.source.stem))
        if _is_own_output(in_place, operation):
            return in_place
    return job


def _one_job_per_output(jobs: Iterable[Job], operation: str) -> tuple[list[Job], list[Job]]:
    """Return the jobs to run, and the jobs to skip because their sources are lesser versions of the same photos.

    An export beside its master is such a version. A photo that is named twice counts once. Raises UsageError if two
    different photos would get the same output.
    """
    groups: dict[str, dict[Identity | Path, Job]] = defaultdict(dict)
    for job in jobs:
        groups[folded(job.output)].setdefault(identity(job.source) or job.source, job)
    chosen, versions, clashes = [], [], []
    for group in groups.values():
        lesser = _lesser_versions(group.values(), operation) if len(group) > 1 else []
        first, *rivals = (job for job in group.values() if job not in lesser)
        chosen.append(first)
        # A lesser version that lies at the output's path is simply the output, and is not reported.
        versions += [job for job in lesser if not _is_in_place(job)]
        clashes += [(first, rival) for rival in rivals]
    if clashes:
        first, second = clashes[0]
        more = f" (and {len(clashes) - 1} more like them)" if len(clashes) > 1 else ""
        raise UsageError(
            f"{first.source} and {second.source} would both become {first.output}{more}; "
            "leave one out with --exclude, or convert them separately with --suffix"
        )
    return chosen, versions


def _lesser_versions(jobs: Collection[Job], operation: str) -> list[Job]:
    """Return those of these jobs, which share an output, whose sources rank below the best version of the photo."""
    ranks = {job: (_rank(job, operation), _is_own_output(job, operation)) for job in jobs}
    best = min(jobs, key=ranks.__getitem__)
    folder = identity(best.source.parent)  # Files of the same name in other folders may well be other photos.
    return [
        job for job in jobs if ranks[job] > ranks[best] and (_is_in_place(job) or identity(job.source.parent) == folder)
    ]


def _rank(job: Job, operation: str) -> int:
    """Return the source's rank among the versions of one photo. The version with the lowest rank is converted."""
    if is_empty(job.source) and _is_in_place(job):
        return 5
    if operation == "reduce":  # Prefer the version that is the fewest conversions from the camera.
        if is_export(job.source):
            return 3
        if is_restored(job.source):
            return 4
        return SUFFIX_RANKS.get(job.source.suffix.lower(), 0)
    if is_16_bit_png(job.source):  # A 16-bit PNG holds no model.
        return 2
    return 1 if is_packed_jpeg(job.source) else 0


def _protect_inputs(jobs: Iterable[Job], inputs: Collection[Path]) -> None:
    """Raise OutputError if any job's output is one of the inputs."""
    protected = set(map(identity, inputs)) - {None}
    for job in jobs:
        if identity(job.output) in protected:
            cause = "this output is also an input, and inputs are never replaced"
            raise OutputError(f"{cause}; name only the other photos, or choose another --out-dir", job.output)


def _is_own_output(job: Job, operation: str) -> bool:
    """Whether the source lies where its output would go, because an earlier run wrote it there."""
    is_output = is_export if operation == "reduce" else is_restored
    return _is_in_place(job) and (is_empty(job.source) or is_output(job.source))


def _is_in_place(job: Job) -> bool:
    """Whether the job's source and output are the same file."""
    return (source := identity(job.source)) is not None and source == identity(job.output)
