"""The quality sections of docs/benchmarks.md. Each says which scores it needs, and turns them into Markdown."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass, replace
from itertools import product

import numpy as np

from bench.case import CONTAINERS, Container, Score
from bench.photos import ListedPhoto, described
from bench.report import find_row, table
from bench.results import Job, Results
from bench.rows import Row, Rows, effort

TITLES = {"png": "PNG", "jpg": "JPEG"}
# Each column's heading, field and format.
ACCURACY = (
    ("RMSE", "rmse", ".4f"),
    ("PSNR", "psnr", ".2f"),
    ("RMSE out", "rmse_og", ".4f"),
    ("PSNR out", "psnr_og", ".2f"),
    ("ΔE out", "de_og", ".3f"),
    ("ΔE in", "de_ig", ".3f"),
    ("added bytes", "added_bytes", ",.0f"),
)
GAINS = "gain out, dB: mean", "worst photo"  # Headings for the gain in PSNR over clipping.
LEAD_DB, LEAD_DE = 0.05, 0.01
SMALL_MP = 3  # Up to about this size a photo can get a latent for each pixel, and its fit behaves differently.
# The figures on which a peer may win: title, field, 1 if more is better, and the smallest lead that counts.
CONTESTS = (
    ("PSNR", "psnr", 1, LEAD_DB),
    ("PSNR out", "psnr_og", 1, LEAD_DB),
    ("ΔE out", "de_og", -1, LEAD_DE),
    ("ΔE in", "de_ig", -1, LEAD_DE),
)
OUTSIDE = CONTESTS[1:3]  # Those over the pixels outside sRGB.
ABOUT_LEADS = f"On how many photos each method leads by at least {LEAD_DB} dB or {LEAD_DE} ΔE, and its largest lead."


@dataclass(frozen=True)
class Section:
    """A marked section of the page: the rows and photos that it needs, and the function that writes its text."""

    photos: list[ListedPhoto]
    rows: list[Row]
    text: Callable[["Section"], str]
    containers: tuple[Container, ...] = CONTAINERS
    before: str = ""  # The section as it stands in the page, from which kept rows are copied.

    @property
    def jobs(self) -> list[Job]:
        return [job for job in _jobs(self.rows, self.photos) if job.container in self.containers]


@dataclass(frozen=True)
class Page:
    """Writes the text of each section from the measured results."""

    rows: Rows
    photos: list[ListedPhoto]
    few: list[ListedPhoto]  # The smallest photos, on which the slow methods run.
    results: Results
    keep: Sequence[str] = ()  # Names of rows and containers whose lines are copied from the page, not measured.

    def sections(self) -> dict[str, Section]:
        rows = self.rows
        jpeg_rows = [rows.clip, rows.stripped, *rows.after_other_programs, *rows.viewed]
        return {
            "methods": Section(self.photos, [*rows.peers, rows.default], self._methods),
            "losses": Section(self.photos, [*rows.peers, rows.default], self._losses),
            "p3": Section(self.photos, [rows.p3, rows.shown, rows.default], self._p3, ("jpg",)),
            "blotches": Section(self.photos, [rows.clip, rows.guess, rows.default], self._blotches),
            "jpeg": Section(self.photos, jpeg_rows, self._jpeg),
            "presets": Section(self.few, rows.presets, self._presets),
            "starts": Section(self.photos, [rows.default, *rows.random_starts.values()], self._starts),
            "paper": Section(self.photos, [rows.paper], self._tables),
            "networks": Section(self.few, [*rows.networks, rows.paper_from_random], self._networks),
            "ablations": Section(self.few, rows.ablations, self._ablations),
        }

    def scope(self, section: Section) -> str:
        """Return the words that say which photos the section was measured on."""
        return described(section.photos) + ("" if self.results.sample else ", every pixel scored")

    def is_kept(self, row: Row, container: Container) -> bool:
        return row.name in self.keep or container in self.keep

    def _kept_line(self, section: Section, heading: str, *labels: str) -> Sequence[str]:
        """Return a row's cells as the page has them, provided that they were measured on the same photos."""
        line = find_row(section.before, heading, labels)
        if line is None or not section.before.startswith(f"*{self.scope(section)};"):
            raise SystemExit(f"the page has no row {', '.join(labels)} for these photos to keep; measure it")
        return line

    def _tables(self, section: Section) -> str:
        return "\n\n".join(self._table(section, container) for container in CONTAINERS)

    def _methods(self, section: Section) -> str:
        def file_size(row: Row) -> str:
            own, plain = (self._scores(each, "jpg", section.photos) for each in (row, self.rows.clip))
            return f"{np.mean([a.file_bytes / b.file_bytes for a, b in zip(own, plain, strict=True)]):.2f}x"

        return f"{self._table(section, 'png')}\n\n{self._table(section, 'jpg', {'file size': file_size})}"

    def _networks(self, section: Section) -> str:
        cold = self._mean(self.rows.paper_from_random, "png", section.photos).psnr_og
        tables = self._tables(replace(section, rows=self.rows.networks))
        return f"{tables}\n\nFrom a random start, the fast fit's PSNR out is {cold:.2f} on PNG."

    def _ablations(self, section: Section) -> str:
        return f"Each fit takes {effort(self.rows.ablation_effort)}.\n\n{self._table(section, 'png')}"

    def _presets(self, section: Section) -> str:
        columns = (*ACCURACY[3:5], ACCURACY[-1], ("core-seconds", "seconds", ".1f"))
        headings = [f"{TITLES[container]}: {heading}" for container in CONTAINERS for heading, *_ in columns]
        lines = []
        for row in section.rows:
            means = [self._mean(row, container, section.photos) for container in CONTAINERS]
            cells = (format(getattr(mean, name), form) for mean in means for _, name, form in columns)
            lines.append(("the defaults" if row is self.rows.default else row.name, *cells))
        return table(("option", *headings), lines)

    def _starts(self, section: Section) -> str:
        factors, lines = list(self.rows.random_starts), list[Sequence[str]]()
        for container, (group, photos) in product(CONTAINERS, by_size(section.photos).items()):
            if container in self.keep:
                lines.append(self._kept_line(section, "PSNR out", TITLES[container], group))
                continue
            default, *cold = (self._mean(row, container, photos).psnr_og for row in section.rows)
            figures = (f"{psnr:.2f}" for psnr in (default, *cold))
            needed = steps_to_match(dict(zip(factors, cold, strict=True)), default)
            lines.append((TITLES[container], group, *figures, needed))
        headings = (f"random start, {factor}x the steps" for factor in factors)
        return table(("PSNR out", "photos", "the defaults", *headings, "steps needed to match"), lines, 2)

    def _losses(self, section: Section) -> str:
        """Count the photos on which each peer beats gamut.

        The paper's fit is slow, so it takes part only if it has been measured, or is kept.
        """
        paper, lines = self.rows.paper, list[Sequence[str]]()
        has_paper = paper.name in self.keep or all(job in self.results for job in _jobs([paper], section.photos))
        for container, row in product(CONTAINERS, [*self.rows.peers, *[paper] * has_paper]):
            if container in row.containers and self.is_kept(row, container):
                lines.append(self._kept_line(section, "file", TITLES[container], row.name))
            elif container in row.containers:
                theirs, ours = (self._scores(each, container, section.photos) for each in (row, self.rows.default))
                leads = [_leads(list(zip(theirs, ours, strict=True)), *contest[1:]) for contest in CONTESTS]
                lines.append((TITLES[container], row.name, *leads))
        return f"{ABOUT_LEADS}\n\n{table(('file', 'method', *(title for title, *_ in CONTESTS)), lines, 2)}"

    def _p3(self, section: Section) -> str:
        """Set a Display P3 JPEG beside gamut's JPEG, photo by photo, and count the photos on which each leads."""
        p3, shown, restored = (self._scores(row, "jpg", section.photos) for row in section.rows)

        def line(name: str, p3: Score, shown: Score, restored: Score) -> tuple[str, ...]:
            sizes = (f"{each.file_bytes / 1000:,.0f}" for each in (p3, restored))
            psnrs = (f"{each.psnr_og:.2f}" for each in (p3, shown, restored))
            return name, *sizes, *psnrs, *(f"{each.de_og:.3f}" for each in (p3, shown, restored))

        lines = list(map(line, (photo.path.stem for photo in section.photos), p3, shown, restored))
        lines.append(line("mean", *(self._mean(row, "jpg", section.photos) for row in section.rows)))
        files = ("P3", "gamut shown", "gamut restored")
        headings = ("photo", "KB: P3", "KB: gamut", *(f"{title}: {file}" for title, *_ in OUTSIDE for file in files))
        leads = [
            (state, leader, *(_leads(list(zip(*pair, strict=True)), *contest[1:]) for contest in OUTSIDE))
            for state, gamut in (("as shown", shown), ("as restored", restored))
            for leader, pair in (("Display P3 JPEG", (p3, gamut)), ("gamut", (gamut, p3)))
        ]
        lead_headings = ("compared", "leader", *(title for title, *_ in OUTSIDE))
        return f"{table(headings, lines)}\n\n{ABOUT_LEADS}\n\n{table(lead_headings, leads, 2)}"

    def _blotches(self, section: Section) -> str:
        lines = []
        for container, row in product(CONTAINERS, section.rows[1:]):
            shares = [score.blotches for score in self._scores(row, container, section.photos)]
            figures = str(np.count_nonzero(shares)), f"{max(shares):.2f}%"
            lines.append((TITLES[container], row.name, *self._gains(row, container, section.photos), *figures))
        return table(("file", "method", *GAINS, "photos with blotches", "blocks blotched, worst photo"), lines, 2)

    def _jpeg(self, section: Section) -> str:
        rows, photos = self.rows, section.photos
        named = {"stripped, with `--fallback`": rows.stripped} | {row.name: row for row in rows.after_other_programs}
        gains = [(name, *self._gains(row, "jpg", photos)) for name, row in named.items()]
        plain, ours = (np.array([each.ssimulacra2 for each in self._scores(row, "jpg", photos)]) for row in rows.viewed)
        changes = (f"{pick(ours - plain):+.2f}" for pick in (np.min, np.max))
        viewed = ["SSIMULACRA2", f"{plain.mean():.2f}", f"{ours.mean():.2f}", *changes]
        headings = ("as viewers show it", *(row.name for row in rows.viewed), "worst photo", "best photo")
        return f"{table(('the file', *GAINS), gains)}\n\n{table(headings, [viewed])}"

    def _gains(self, row: Row, container: Container, photos: Sequence[ListedPhoto]) -> tuple[str, str]:
        """Return the row's gain over clipping in PSNR out of gamut: the mean, and that of the worst photo."""
        own, plain = (self._scores(each, container, photos) for each in (row, self.rows.clip))
        gains = [a.psnr_og - b.psnr_og for a, b in zip(own, plain, strict=True)]
        return f"{np.mean(gains):+.2f}", f"{min(gains):+.2f}"

    def _scores(self, row: Row, container: Container, photos: Sequence[ListedPhoto]) -> list[Score]:
        return [self.results.score(Job(photo, container, row)) for photo in photos]

    def _mean(self, row: Row, container: Container, photos: Sequence[ListedPhoto]) -> Score:
        return Score(*np.mean([astuple(score) for score in self._scores(row, container, photos)], 0))

    def _table(
        self, section: Section, container: Container, more: dict[str, Callable[[Row], str]] | None = None
    ) -> str:
        """Return a table of each row's mean figures. `more` maps further headings to what fills their cells."""
        more, lines = more or {}, list[Sequence[str]]()
        for row in (row for row in section.rows if container in row.containers):
            if self.is_kept(row, container):
                lines.append(self._kept_line(section, TITLES[container], row.name))
                continue
            mean = self._mean(row, container, section.photos)
            figures = (format(getattr(mean, name), form) for _, name, form in ACCURACY)
            lines.append((row.name, *figures, *(cell(row) for cell in more.values())))
        return table((TITLES[container], *(heading for heading, *_ in ACCURACY), *more), lines)


def by_size(photos: list[ListedPhoto]) -> dict[str, list[ListedPhoto]]:
    """Return named groups: all the photos, then the small and the large ones if there are both."""
    small = [photo for photo in photos if photo.pixels <= SMALL_MP * 1e6]
    large = [photo for photo in photos if photo not in small]
    parts = {f"the {len(small)} up to {SMALL_MP} MP": small, f"the {len(large)} larger": large}
    return {"all": photos} | (parts if small and large else {})


def steps_to_match(psnr_by_factor: dict[int, float], target: float) -> str:
    """Return how many times the usual steps a fit needs to reach the target PSNR, such as "1.9x".

    The factor is interpolated between the two fits on either side of the target, in the logarithm of the steps.
    """
    below = None
    for factor, psnr in psnr_by_factor.items():
        if psnr >= target:
            if below is None:
                return f"at most {factor}x"
            return f"{below[0] * (factor / below[0]) ** ((target - below[1]) / (psnr - below[1])):.1f}x"
        below = factor, psnr
    return f"over {max(psnr_by_factor)}x"


def _leads(pairs: list[tuple[Score, Score]], name: str, sign: int, minimum: float) -> str:
    """Return in how many pairs the first score leads the second by at least `minimum`, and its largest lead."""
    leads = [sign * (getattr(first, name) - getattr(second, name)) for first, second in pairs]
    count = sum(lead >= minimum for lead in leads)
    return f"{count}, by {max(leads):.2f}" if count else "0"


def _jobs(rows: Iterable[Row], photos: Sequence[ListedPhoto]) -> list[Job]:
    return [Job(photo, container, row) for row in rows for photo in photos for container in row.containers]
