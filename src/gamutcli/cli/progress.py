"""The progress bar."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from gamutcli.cli.terminal import printable

if TYPE_CHECKING:
    from rich.progress import Progress

LABEL_WIDTH = 36
PACE_SECONDS = 600  # the time left is judged from this much of the past, which must span several photos


class Bar:
    """With nothing to draw on, it does nothing."""

    def __init__(self, drawn: "Progress | None" = None) -> None:
        self._drawn = drawn

    def show(self, share: float, label: str | None = None) -> None:
        if self._drawn is not None:
            self._drawn.update(self._drawn.task_ids[0], completed=share, description=label)

    @contextmanager
    def lifted(self) -> Iterator[None]:
        """Takes the bar off the screen while lines are printed."""
        if self._drawn is not None:
            self._drawn.stop()
        yield
        if self._drawn is not None:
            self._drawn.start()


@contextmanager
def drawn_bar(label: str) -> Iterator[Bar]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
    from rich.table import Column

    class WithCursor(Console):
        def show_cursor(self, show: bool = True) -> bool:
            """It is never hidden: Ctrl-Z or a kill would leave the shell without it."""
            return False

    console = WithCursor(stderr=True)
    if not console.is_interactive:  # a dumb terminal cannot redraw a line
        yield Bar()
        return
    label = printable(label).encode(console.encoding, "backslashreplace").decode(console.encoding)
    with Progress(
        TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, max_width=LABEL_WIDTH)),
        BarColumn(bar_width=28),
        TaskProgressColumn(),
        TimeRemainingColumn(compact=True),
        TextColumn("left"),
        console=console,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        speed_estimate_period=PACE_SECONDS,
    ) as drawn:
        drawn.update(drawn.add_task(label, total=1), completed=1e-9)  # the first reading of the pace
        yield Bar(drawn)
