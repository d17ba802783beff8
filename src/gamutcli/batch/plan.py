"""Which photos a batch covers, and where each goes. Conflicts are found here, before any work."""

import os
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from gamutcli.batch.job import Job, Task
from gamutcli.batch.outcome import Outcome
from gamutcli.errors import InputError, OutputError, UsageError

EXPORT_SUFFIXES = (".jpg", ".jpeg", ".png")
THUMBNAIL_FOLDER = "@eaDir"  # Synology's, which its shares hide and its shell does not

Identity = tuple[int, int]


@dataclass
class Plan:
    tasks: list[Task] = field(default_factory=list)
    settled: list[Outcome] = field(default_factory=list)  # outputs that exist, and folders that cannot be listed


def plan_batch(job: Job, inputs: Sequence[Path], out_dir: Path, recursive: bool) -> Plan:
    plan, tasks = Plan(), []
    for given in inputs:
        if os.path.isdir(given):  # noqa: PTH112 - it never raises
            photos = _photos_in(given, _suffixes(job), recursive, _identity(out_dir), plan.settled)
            tasks += [Task(photo, out_dir / photo.relative_to(given).with_suffix(job.suffix)) for photo in photos]
        else:
            tasks.append(Task(given, out_dir / (given.stem + job.suffix)))
    if not tasks and not plan.settled:
        remedy = "check the folder" if recursive else "add --recursive to look in subfolders"
        raise InputError(f"no photos to {job.operation} were found; {remedy}", inputs[0] if len(inputs) == 1 else None)
    tasks = _without_collisions(tasks)
    _protect_inputs(tasks, job.profile_file)
    for task in tasks:
        if job.is_done(task):
            plan.settled.append(Outcome(task.source, task.output))
        else:
            plan.tasks.append(task)
    return plan


def _suffixes(job: Job) -> Collection[str]:
    from gamutcli.files import IMAGE_SUFFIXES

    return IMAGE_SUFFIXES if job.operation == "reduce" else EXPORT_SUFFIXES


def _photos_in(
    top: Path, suffixes: Collection[str], recursive: bool, out_dir: Identity | None, failures: list[Outcome]
) -> Iterator[Path]:
    """Links to folders are not followed, since they can form loops."""

    def unlisted(error: OSError) -> None:
        failure = InputError(f"the folder cannot be listed ({error.strerror}); check its permissions", error.filename)
        failures.append(Outcome(Path(error.filename), None, error=failure))

    for folder, subfolders, names in os.walk(top, onerror=unlisted):
        subfolders[:] = [
            name
            for name in sorted(subfolders if recursive else ())
            if not _is_hidden(name) and (out_dir is None or _identity(Path(folder, name)) != out_dir)
        ]
        paths = (Path(folder, name) for name in sorted(names) if not _is_hidden(name))
        yield from (path for path in paths if path.suffix.lower() in suffixes)


def _is_hidden(name: str) -> bool:
    return name.startswith(".") or name == THUMBNAIL_FOLDER


def _without_collisions(tasks: list[Task]) -> list[Task]:
    """A photo that is named twice counts once."""
    claims: dict[str, Task] = {}
    collisions = []
    for task in tasks:
        # macOS, Windows and memory cards take names that differ only in case, or in how accents are stored, as one.
        first = claims.setdefault(unicodedata.normalize("NFD", str(task.output)).casefold(), task)
        if first is not task and os.path.realpath(first.source) != os.path.realpath(task.source):
            collisions.append((first, task))
    if collisions:
        first, second = collisions[0]
        more = f" (and {len(collisions) - 1} more like them)" if len(collisions) > 1 else ""
        raise UsageError(
            f"{first.source} and {second.source} would both become {first.output}{more}; "
            "rename one, or convert them into separate folders"
        )
    return list(claims.values())


def _protect_inputs(tasks: list[Task], profile_file: Path | None) -> None:
    inputs = {_identity(task.source) for task in tasks} | {profile_file and _identity(profile_file)}
    for task in tasks:
        if (identity := _identity(task.output)) and identity in inputs:
            message = "this output is also an input, and inputs are never replaced; choose another --out-dir"
            raise OutputError(message, task.output)


def _identity(path: Path) -> Identity | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino
