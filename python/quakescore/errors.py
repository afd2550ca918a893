"""The errors and warnings of quakescore."""

from __future__ import annotations

__all__ = [
    "ArgumentTypeError",
    "FileAccessError",
    "FormatError",
    "InputError",
    "InternalError",
    "LimitError",
    "MissingExtraError",
    "MissingFileError",
    "QuakescoreError",
    "QuakescoreWarning",
    "ServiceError",
]


class QuakescoreError(Exception):
    """The base of every error that quakescore raises."""


class InputError(QuakescoreError, ValueError):
    """An argument's value is wrong."""


class ArgumentTypeError(InputError, TypeError):
    """An argument is the wrong kind of object, as when two are swapped."""


class LimitError(InputError):
    """An input is past a stated limit on size."""


class FormatError(InputError):
    """A file is malformed or ambiguous. `line` and `column` count from 1."""

    def __init__(
        self,
        message: str,
        path: str | None = None,
        line: int | None = None,
        column: int | None = None,
    ) -> None:
        super().__init__(message, path, line, column)
        self.message, self.path, self.line, self.column = message, path, line, column

    def __str__(self) -> str:
        parts = (
            self.path,
            self.line and f"line {self.line}",
            self.column and f"column {self.column}",
        )
        place = ", ".join(str(part) for part in parts if part)
        return f"{place}: {self.message}" if place else self.message


class FileAccessError(QuakescoreError, OSError):
    """A file cannot be read or written."""


class MissingFileError(FileAccessError, FileNotFoundError):
    """A file or its folder does not exist."""


class ServiceError(QuakescoreError, OSError):
    """A web service or a cluster failed or refused a request."""


class MissingExtraError(QuakescoreError, ImportError):
    """An optional dependency is not installed."""


class InternalError(QuakescoreError, RuntimeError):
    """A fault in quakescore itself. Please report it."""


class QuakescoreWarning(UserWarning):
    """Something was left out or had no effect."""
