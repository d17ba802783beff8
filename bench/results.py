"""Scores that are kept on disk as they finish, so that an interrupted run resumes."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from bench.case import Case, Container, Master, Score
from bench.report import hardware
from bench.rows import Row
from gamutcli.files import atomic_output


@dataclass(frozen=True)
class Job:
    photo: Path
    container: Container
    row: Row


class Results:
    def __init__(self, path: Path, sample: int | None) -> None:
        self.sample, self._path = sample, path
        self._stored: dict[str, Any] = json.loads(path.read_text()) if path.exists() else {}

    def __contains__(self, job: Job) -> bool:
        return self._key(job) in self._stored

    def score(self, job: Job) -> Score:
        return Score(**self._stored[self._key(job)]["score"])

    def hardware(self, jobs: Iterable[Job]) -> str:
        return "; ".join(sorted({self._stored[self._key(job)]["hardware"] for job in jobs}))

    def forget(self, groups: Iterable[str]) -> None:
        self._stored = {key: entry for key, entry in self._stored.items() if entry["group"] not in groups}
        self._save()

    def measure(self, jobs: list[Job], threads: int) -> Iterator[Job]:
        """Runs the jobs that have no score yet, one photo at a time, and yields each when it is stored."""
        for photo in dict.fromkeys(job.photo for job in jobs):
            if waiting := [job for job in jobs if job.photo == photo and job not in self]:
                yield from self._measure_photo(Master(photo, self.sample, threads), waiting)

    def _measure_photo(self, master: Master, jobs: list[Job]) -> Iterator[Job]:
        for container in dict.fromkeys(job.container for job in jobs):
            case = Case(master, container)
            for job in jobs:
                if job.container == container and job not in self:
                    entry = {"group": job.row.group, "hardware": hardware(master.threads)}
                    self._stored[self._key(job)] = {**entry, "score": asdict(master.score(job.row.run(case)))}
                    self._save()
                    yield job

    def _key(self, job: Job) -> str:
        """A changed photo or recipe is measured again. Changed code is not noticed: that is what `forget` is for."""
        status = job.photo.stat()
        photo = job.photo.name, status.st_size, status.st_mtime_ns
        return " | ".join(map(str, (*photo, self.sample, job.container, job.row.name, job.row.recipe)))

    def _save(self) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_output(self._path, overwrite=True) as stream:
            stream.write(json.dumps(self._stored, indent=1).encode())
