"""Warnings, each with a code by which the program recognises it, whatever its wording."""

from typing import Self

# The codes that other modules test for.
PROFILE_ASSUMED = "profile-assumed"
OUTSIDE_RANGE = "outside-range"
BACKUP_KEPT = "backup-kept"
LEFT_ALONE = "left-alone"


class Notice(str):
    """The text of a warning, with its code.

    A folder's summary prints the warnings that share a `code` and a `variant` as one line. So particulars, such as
    counts and file names, belong in the text alone, and `variant` tells apart the causes that one code covers.
    """

    code: str
    variant: str

    def __new__(cls, code: str, text: str, variant: str = "") -> Self:
        notice = super().__new__(cls, text)
        notice.code, notice.variant = code, variant
        return notice

    def __reduce__(self) -> tuple[type[Self], tuple[str, str, str]]:
        """Keep the code when a worker process sends the warning back."""
        return type(self), (self.code, str(self), self.variant)

    @property
    def is_about_output(self) -> bool:
        """Whether it is printed under the output's name, and not the input's."""
        return self.code in (BACKUP_KEPT, LEFT_ALONE)

    def about(self, subject: str) -> "Notice":
        """Return the same warning for a second input, such as "the original"."""
        return Notice(self.code, f"{subject}: {self}", f"{subject}: {self.variant}")


def left_alone(reason: str) -> Notice:
    """Warn that a file has the name that a photo's output should have, and is not replaced."""
    return Notice(LEFT_ALONE, f"left alone, as {reason}; move it away, or use --suffix", reason)
