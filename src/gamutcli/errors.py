"""The package's errors. Each message is one line: the file, the cause, the remedy."""

import os


class GamutError(Exception):
    """Base of every error that gamutcli raises on purpose."""

    exit_code = 1

    def __init__(self, message: str, path: str | os.PathLike[str] | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.path = None if path is None else os.fspath(path)

    @property
    def cause(self) -> str:
        """The message without its remedy."""
        return self.message.split(";")[0]

    def __str__(self) -> str:
        return self.message if self.path is None else f"{self.path}: {self.message}"


class InputError(GamutError):
    """The input is missing, damaged, over a limit, or of a kind that is not supported."""


class OutputError(GamutError):
    """The output exists already or cannot be written."""


class DeviceError(GamutError):
    """The device or back end that should fit the model is absent or has failed."""


class UsageError(GamutError):
    """The options are wrong, whatever the files hold."""

    exit_code = 2


class NoModelError(GamutError):
    """The file has no model that can be trusted with its pixels.

    `reason` is one of: missing, damaged, newer, cropped, edited, foreign.
    """

    exit_code = 3

    def __init__(self, message: str, path: str | os.PathLike[str] | None = None, reason: str = "missing") -> None:
        super().__init__(message, path)
        self.reason = reason
