"""Each method's score on each photo, measured unless the same code has measured it before."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace

from bench.cache import Cache, code_digest
from bench.case import Case, Container, Score
from bench.photos import ListedPhoto, read_master
from bench.rows import Row

SIZE_STEP = 1.01  # Target sizes are rounded to powers of this, so that a tiny change keeps a cached score valid.


@dataclass(frozen=True)
class Job:
    """One row, to be measured on one photo in one container."""

    photo: ListedPhoto
    container: Container
    row: Row


class Results:
    """The scores of jobs, kept in a cache. `job in results` says whether a job has one."""

    def __init__(self, cache: Cache, sample: int | None) -> None:
        self.sample, self._cache = sample, cache

    def __contains__(self, job: Job) -> bool:
        return self._is_ready(job) and self._cache.get(self._key(job)) is not None

    def score(self, job: Job) -> Score:
        if job not in self:
            raise SystemExit(f"a table needs the scores of {job.row.name} as {job.container}, so they cannot be kept")
        return Score(**self._cache.get(self._key(job)))

    def measure(self, jobs: list[Job], threads: int) -> Iterator[Job]:
        """Run the jobs that have no score yet, one photo at a time, and yield each when its score is stored."""
        for photo in dict.fromkeys(job.photo for job in jobs):
            # A job that must match the size of another's file runs after it.
            own = sorted((job for job in jobs if job.photo == photo), key=lambda job: job.row.as_large_as is not None)
            if all(job in self for job in own):
                continue
            master = read_master(photo.path, self.sample, threads)
            cases = {job.container: Case(master, job.container) for job in own}
            for job in own:
                if self._is_ready(job) and job not in self:
                    case = cases[job.container]
                    self._cache.put(self._key(job), asdict(case.score(job.row.method(case, **self._options(job)))))
                    yield job

    def _is_ready(self, job: Job) -> bool:
        """Whether the file whose size this job must match, if there is one, has been measured."""
        return job.row.as_large_as is None or replace(job, row=job.row.as_large_as) in self

    def _options(self, job: Job) -> dict[str, object]:
        if job.row.as_large_as is None:
            return job.row.options
        size = self.score(replace(job, row=job.row.as_large_as)).file_bytes
        return {**job.row.options, "file_bytes": round(SIZE_STEP ** round(math.log(size, SIZE_STEP)))}

    def _key(self, job: Job) -> str:
        """Return a cache key that changes with the photo, the options and the method's code."""
        method = job.row.method
        code = method.__name__, self._options(job), code_digest(method.__module__)
        return " | ".join(map(str, (job.photo.digest, self.sample, job.container, *code)))
