"""The sections of the page. Each says which scores it needs, and turns them into Markdown."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass
from itertools import chain

import numpy as np

from bench import published
from bench.case import CONTAINERS, QUALITY, Container, Score
from bench.photos import Photos
from bench.report import table
from bench.results import Job, Results
from bench.rows import BUDGETS, Row, Rows

HEADINGS = ("steps x batch", "RMSE", "PSNR", "RMSE og", "PSNR og", "ΔE og", "ΔE ig", "bytes", "seconds")
TITLES = {"png": "PNG", "jpg": f"JPEG at quality {QUALITY}"}
LEGEND = (
    "RMSE and PSNR (dB) are in linear ProPhoto, ΔE is mean CIEDE2000, and og and ig are the pixels outside and inside "
    "sRGB. Bytes are what a method adds to the sRGB file. Seconds run from the master's file to the finished export; "
    "the peers are plain NumPy or torch, and are not tuned for speed."
)
LEAD_DB, LEAD_DE = 0.05, 0.01
# The figures on which a peer may win: title, field, 1 if more is better, and the least lead that counts.
CONTESTS = (
    ("PSNR", "psnr", 1, LEAD_DB),
    ("PSNR og", "psnr_og", 1, LEAD_DB),
    ("ΔE og", "de_og", -1, LEAD_DE),
    ("ΔE ig", "de_ig", -1, LEAD_DE),
)


@dataclass(frozen=True)
class Section:
    jobs: list[Job]
    text: Callable[[], str]


@dataclass(frozen=True)
class Page:
    rows: Rows
    photos: Photos
    few: Photos  # those that the slow rows run on
    results: Results

    def sections(self) -> dict[str, Section]:
        compared = self._jobs(self.rows.methods)
        curves = self._jobs([*self.rows.budgets, *chain(*self.rows.starts)], self.few)
        return {
            "methods": Section(compared, self._methods),
            "losses": Section(compared, self._losses),
            "ablations": Section(self._jobs(self.rows.ablations), self._ablations),
            "curves": Section(curves, self._curves),
        }

    def _methods(self) -> str:
        rows, parts = self.rows.methods, [LEGEND]
        tables = [(self.few, rows)]
        if self.few != self.photos:
            tables.insert(0, (self.photos, [row for row in rows if not row.slow]))
        for photos, listed in tables:
            scope = "All photos" if photos == self.photos else "The smallest photos, with the slow methods too"
            parts.append(f"**{scope}.** {self._conditions(listed, photos)}")
            parts += [self._table(listed, container, photos) for container in CONTAINERS]
        return "\n\n".join([*parts, published.quoted(published.METHODS)])

    def _ablations(self) -> str:
        rows = self.rows.ablations
        about = "GamutMLP's standard fit, with one thing changed from width 32. Bytes are those of float16 weights."
        parts = f"{about} {self._conditions(rows, self.few)}", self._table(rows, "png", self.few)
        return "\n\n".join([*parts, published.quoted(published.ABLATIONS)])

    def _curves(self) -> str:
        budgets = []
        for budget, row in zip(BUDGETS, self.rows.budgets, strict=True):
            scores = (self._mean(row, container, self.few) for container in CONTAINERS)
            cells = ((f"{s.psnr_og:.2f}", f"{s.de_og:.3f}", f"{s.added_bytes:,.0f}") for s in scores)
            budgets.append((f"{budget // 1000} KB", *chain(*cells)))
        headings = [f"{container} {figure}" for container in CONTAINERS for figure in ("PSNR og", "ΔE og", "bytes")]
        starts = []
        for meta, cold in self.rows.starts:
            for container in cold.containers:
                warm_db, cold_db = (self._mean(row, container, self.few).psnr_og for row in (meta, cold))
                figures = f"{cold_db:.2f}", f"{warm_db:.2f}", f"{warm_db - cold_db:+.2f}"
                starts.append((meta.name, container, meta.effort, *figures))
        return "\n\n".join(
            [
                f"The default preset ({self.rows.default.effort} samples) under other budgets. "
                "A larger one also lengthens the fit. " + self._conditions(self.rows.budgets, self.few),
                table(("budget", *headings), budgets),
                "PSNR og from a random start and from the meta-initialisation, with the same photos, steps and rate.",
                table(("model", "file", "steps x batch", "random", "meta", "gain"), starts, text_columns=2),
            ]
        )

    def _losses(self) -> str:
        """Every figure of every photo on which another method beats the default preset."""
        jobs, lines = self._jobs(row for row in self.rows.methods if row.group != "ours"), []
        for job in jobs:
            theirs, ours = (self.results.score(Job(job.photo, job.container, r)) for r in (job.row, self.rows.default))
            wins = [
                f"{title} {getattr(theirs, field):.2f} against {getattr(ours, field):.2f}"
                for title, field, sign, lead in CONTESTS
                if sign * (getattr(theirs, field) - getattr(ours, field)) >= lead
            ]
            if wins:
                lines.append((job.photo.stem, job.container, job.row.name, "; ".join(wins)))
        about = (
            f"Another method beats the default preset, by at least {LEAD_DB} dB or {LEAD_DE} ΔE on some figure, in "
            f"{len(lines)} of the {len(jobs)} pairings of photo, file and method that the methods' tables cover."
        )
        return f"{about}\n\n{table(('photo', 'file', 'method', 'its figure and ours'), lines, 4)}" if lines else about

    def _jobs(self, rows: Iterable[Row], photos: Photos | None = None) -> list[Job]:
        rows = list(rows)
        return [
            Job(photo, container, row)
            for photo in (photos or self.photos).pixels
            for container in CONTAINERS
            for row in rows
            if container in row.containers and (not row.slow or photo in self.few.pixels)
        ]

    def _conditions(self, rows: Sequence[Row], photos: Photos) -> str:
        scored = "Every pixel is scored."
        if sample := self.results.sample:
            scored = f"Each is scored on one fixed random sample of up to {sample:,} pixels outside sRGB and as many"
            scored += " inside, weighted by their shares of the photo."
        return f"Means over {photos}. {scored} {self.results.hardware(self._jobs(rows, photos))}."

    def _mean(self, row: Row, container: Container, photos: Photos) -> Score:
        return Score(*np.mean([astuple(self.results.score(Job(path, container, row))) for path in photos.pixels], 0))

    def _table(self, rows: Sequence[Row], container: Container, photos: Photos) -> str:
        formats = ".4f", ".2f", ".4f", ".2f", ".3f", ".3f", ",.0f", ".1f"
        lines = [
            (row.name, row.effort, *map(format, astuple(self._mean(row, container, photos)), formats))
            for row in rows
            if container in row.containers
        ]
        return table((TITLES[container], *HEADINGS), lines)
