"""Which photos a batch covers, and where each goes. Conflicts are found here, before any work.

Photos that would get the same output, and outputs that would replace an input.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from gamutcli.batch.job import Job
from gamutcli.batch.resume import FOREIGN, OTHER_PHOTO, is_empty, other_settings, staleness
from gamutcli.batch.search import Search
from gamutcli.errors import OutputError, UsageError
from gamutcli.files.probe import is_deep_png, is_export, is_packed_jpeg, is_restored
from gamutcli.notices import Notice
from gamutcli.operations.options import FolderOptions, Options
from gamutcli.operations.run import Outcome
from gamutcli.saving import Identity, folded, identity

OTHER_VERSION = Notice(
    "other-version", "skipped in favour of another version of the photo, with the same name in the same folder"
)
EMPTY_ORPHAN = Notice("empty-orphan", "skipped: the file is empty, and there is no photo to make it from; delete it")


@dataclass
class Plan:
    jobs: list[Job] = field(default_factory=list)
    settled: list[Outcome] = field(default_factory=list)  # outputs that exist, and folders that cannot be listed
    passed_over: Counter[str] = field(default_factory=Counter)  # pictures of kinds that the operation does not take
    links: list[Path] = field(default_factory=list)  # to folders, which were not followed

    def skip(self, job: Job, *warnings: Notice | None) -> None:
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


# These usually lie beside a finished picture of the same name: as its working file, or as its copy for the web.
RANKS = {".psd": 1, ".psb": 1, ".webp": 2}


def one_for_each_output(jobs: Iterable[Job], operation: str) -> tuple[list[Job], list[Job]]:
    """The jobs to do, and those of other versions of the same photos, such as an export beside its master.

    A photo that is named twice counts once.
    """
    groups: dict[str, dict[Identity | Path, Job]] = defaultdict(dict)
    for job in jobs:
        groups[folded(job.output)].setdefault(identity(job.source) or job.source, job)
    chosen, versions, clashes = [], [], []
    for group in groups.values():
        lesser = _lesser_versions(group.values(), operation) if len(group) > 1 else []
        first, *rivals = (job for job in group.values() if job not in lesser)
        chosen.append(first)
        versions += [job for job in lesser if not _is_in_place(job)]  # one that is in place is simply the output
        clashes += [(first, rival) for rival in rivals]
    if clashes:
        first, second = clashes[0]
        more = f" (and {len(clashes) - 1} more like them)" if len(clashes) > 1 else ""
        raise UsageError(
            f"{first.source} and {second.source} would both become {first.output}{more}; "
            "leave one out with --exclude, or convert them separately with --suffix"
        )
    return chosen, versions


def as_own_output(job: Job, suffix: str, operation: str) -> Job:
    """Beside its photo, an earlier run's a-web.jpg is that photo's output, and must not become a-web-web.jpg."""
    if suffix and folded(job.source.stem).endswith(folded(suffix)):
        in_place = replace(job, output=job.output.with_stem(job.source.stem))
        if is_own_output(in_place, operation):
            return in_place
    return job


def is_own_output(job: Job, operation: str) -> bool:
    """Whether the photo stands where its output would go, because an earlier run put it there."""
    is_output = is_export if operation == "reduce" else is_restored
    return _is_in_place(job) and (is_empty(job.source) or is_output(job.source))


def protect_inputs(jobs: Iterable[Job], inputs: Collection[Path]) -> None:
    protected = set(map(identity, inputs)) - {None}
    for job in jobs:
        if identity(job.output) in protected:
            cause = "this output is also an input, and inputs are never replaced"
            raise OutputError(f"{cause}; name only the other photos, or choose another --out-dir", job.output)


def _lesser_versions(jobs: Collection[Job], operation: str) -> list[Job]:
    ranks = {job: (_rank(job, operation), is_own_output(job, operation)) for job in jobs}
    best = min(jobs, key=ranks.__getitem__)
    folder = identity(best.source.parent)  # namesakes in other folders may well be other photos
    return [
        job for job in jobs if ranks[job] > ranks[best] and (_is_in_place(job) or identity(job.source.parent) == folder)
    ]


def _rank(job: Job, operation: str) -> int:
    """Among versions of one photo, the lowest is the one to convert."""
    if is_empty(job.source) and _is_in_place(job):
        return 5
    if operation == "reduce":  # the closest to the camera
        return 3 if is_export(job.source) else 4 if is_restored(job.source) else RANKS.get(job.source.suffix.lower(), 0)
    return 2 if is_deep_png(job.source) else int(is_packed_jpeg(job.source))  # a deep PNG holds no model


def _is_in_place(job: Job) -> bool:
    return (source := identity(job.source)) is not None and source == identity(job.output)
