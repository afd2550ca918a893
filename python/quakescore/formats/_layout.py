"""The one place that finds a table's header and delimiter, and streams its rows."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakescore import _core
from quakescore.errors import FormatError
from quakescore.formats._source import Source

Lines = NDArray[np.uint64]

_DELIMITERS = ("\t", ";", "|", ",", None)
_SAMPLE_ROWS = 50
_UNIT = re.compile(r"\s*(?:[(\[]([^)\]]*)[)\]]|/(k?m))$", re.IGNORECASE)


def plain_name(name: str) -> str:
    """A column's name in lower case, without its unit, and with underscores between words."""
    if _core.parse_number(name) is not None and any(map(str.isdigit, name)):
        return name
    return re.sub(r"[\s.-]+", "_", _UNIT.sub("", name.strip()).lower()).strip("_")


def unit_of(name: str) -> str:
    """The unit in a name such as "Depth (km)" or "depth/m"."""
    found = _UNIT.search(name.strip())
    return (found[1] or found[2] or "").strip().lower() if found else ""


def is_number(field: str) -> bool:
    """Whether a field is a number, and not merely blank."""
    return any(map(str.isdigit, field)) and _core.parse_number(field) is not None


@dataclass(frozen=True)
class Layout:
    """Where a table's rows start, and how they are written."""

    source: Source
    header: list[str] | None
    delimiter: str | None
    skipped: int
    """The lines before the first row."""
    sample: list[list[str]]
    """The fields of the first rows."""

    @property
    def names(self) -> list[str]:
        """The header's names, made plain."""
        return [plain_name(name) for name in self.header or ()]

    @property
    def width(self) -> int:
        """The number of columns, but for empty ones at the end."""
        return len(self.header) if self.header else len(_trimmed(self.sample[0]))

    @property
    def decimal_comma(self) -> bool:
        """Whether commas in numbers must be decimal marks, as no number has a decimal point."""
        return not any("." in field and is_number(field) for row in self.sample for field in row)

    def rows(
        self,
        kinds: str,
        *,
        whole: bool = False,
        decimal: str | None = None,
        free_first: bool = False,
    ) -> Iterator[tuple[Lines, list[Any]]]:
        """Batches of rows, or the `whole` table: their lines, and a column for each of `kinds`.

        The kinds are n for numbers, t for times, s for text, q for quadkeys and - to skip.
        """
        comma = decimal == "," if decimal else self.decimal_comma
        table = _core.Table((self.delimiter, comma, free_first), kinds, self.skipped + 1)
        to_skip = self.skipped
        for chunk in self.source.chunks():
            if to_skip:
                *passed, chunk = chunk.split(b"\n", to_skip)
                to_skip -= len(passed)
            if chunk and not to_skip:
                table.feed(chunk)
                if not whole:
                    yield table.take()
        table.feed(b"")
        yield table.take()


def sniff(source: Source, recognise: Callable[[list[str]], int]) -> Layout:
    """The layout of a table. `recognise` scores a possible header's plain names, 0 if it is none.

    Lines above the header, or above the first row of numbers, are titles. From there on, every
    line that is neither blank nor a comment must be a row.
    """
    lines = source.head
    if any("\0" in line for line in lines[:_SAMPLE_ROWS]):
        raise FormatError("this is not text, nor any binary format that quakescore knows")
    best: tuple[int, list[str], str | None, int] | None = None
    first_row = len(lines)
    for index, line in enumerate(lines):
        if len(line) > _core.MAX_LINE:
            raise FormatError(
                f"the line is longer than the limit of {_core.MAX_LINE} bytes", None, index + 1
            )
        splits = [(_header_fields(line, delimiter), delimiter) for delimiter in _DELIMITERS]
        score, fields, delimiter = max(
            ((recognise(list(map(plain_name, f))), f, d) for f, d in splits), key=lambda x: x[0]
        )
        if score and (best is None or score >= best[0]):
            best = score, fields, delimiter, index
        elif _has_data(line) and (
            _is_numeric_row(line) or (best and not _core.is_comment(lines[best[3]]))
        ):
            first_row = index
            break
    start = first_row if best is None else best[3] + 1
    if best is not None and _core.is_comment(lines[best[3]]) and first_row < len(lines):
        start = next(i for i in range(start, first_row + 1) if _has_data(lines[i]))
    rows = [line for line in lines[start:] if _has_data(line)][:_SAMPLE_ROWS]
    header, delimiter = (None, None) if best is None else (best[1], best[2])
    if rows and not (header and len(_core.split_row(rows[0], delimiter)) >= len(header)):
        own = _delimiter_of(rows[0])
        if header is None or len(_trimmed(_core.split_row(rows[0], own))) == len(header):
            delimiter = own
    if header is None and not rows:
        if not any(map(_has_data, lines)):
            raise EmptyTable("the file is empty")
        raise FormatError(
            "no header or row of a known format is here; a catalog needs columns of longitude, "
            "latitude and magnitude, which columns= can name"
        )
    return Layout(
        source, header, delimiter, start, [_core.split_row(row, delimiter) for row in rows]
    )


class EmptyTable(FormatError):
    """A file has nothing but blank lines and comments."""


def _trimmed(fields: list[str]) -> list[str]:
    return fields[: max((i + 1 for i, field in enumerate(fields) if field), default=0)]


def _has_data(line: str) -> bool:
    return bool(line.strip(' \t,;|"')) and not _core.is_comment(line)


def _header_fields(line: str, delimiter: str | None) -> list[str]:
    fields = _core.split_row(line.lstrip(" ").lstrip("#%!/"), delimiter)
    return _trimmed([field.lstrip("#% ") for field in fields])


def _delimiter_of(row: str) -> str | None:
    """The delimiter that finds the most numbers in a row."""

    def numbers(delimiter: str | None) -> float:
        fields = _core.split_row(row, delimiter)
        if delimiter == "\t" and all(map(is_number, filter(None, fields))):
            return 0  # Tabs among plain numbers may be there to align them.
        if delimiter and any(len(f.split()) > 1 and all(map(is_number, f.split())) for f in fields):
            return 0
        return sum(map(is_number, fields)) + (0.5 if delimiter and len(fields) > 2 else 0)

    return max(_DELIMITERS, key=numbers)


def _is_numeric_row(line: str) -> bool:
    """Whether a line is a row of a table with no header, even a damaged one, and not a title."""
    fields = list(filter(None, _core.split_row(line, _delimiter_of(line))))
    numbers = sum(map(is_number, fields))
    return bool(fields) and (
        numbers >= 0.7 * len(fields) or (numbers >= 3 and is_number(fields[0]))
    )
