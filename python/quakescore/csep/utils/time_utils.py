"""pyCSEP's times: datetimes in UTC, "epochs" of milliseconds since 1970, and decimal years."""

from __future__ import annotations

import datetime as _dt
import math
import re
from typing import Any

from quakescore.csep.utils.constants import SECONDS_PER_ASTRONOMICAL_YEAR, SECONDS_PER_DAY
from quakescore.errors import InputError

_EPOCH = _dt.datetime(1970, 1, 1, tzinfo=_dt.UTC)
_FORMAT = "%Y-%m-%d %H:%M:%S.%f"


class HistoricTime(_dt.datetime):
    """A datetime. Python's own formats the years before 1900, so this adds nothing."""


class Specifier(str):
    """One code of a time format, such as "%Y"."""

    __slots__ = ()

    def ispresent_in(self, format: str) -> bool:
        """Whether the format uses this code. "%%Y" does not use "%Y"."""
        return self in re.findall("%.", format)

    def replace_in(self, format: str, by: Any) -> str:
        """The format with `by` in the place of this code."""
        return re.sub("%.", lambda code: str(by) if code[0] == self else code[0], format)


def epoch_time_to_utc_datetime(epoch_time_milli: Any) -> Any:
    """The datetime of an epoch, or None for None."""
    return (
        None
        if epoch_time_milli is None
        else _EPOCH + _dt.timedelta(milliseconds=float(epoch_time_milli))
    )


def datetime_to_utc_epoch(dt: Any) -> Any:
    """The epoch of a datetime, which is in UTC if it has no zone; or None for None."""
    return (
        None
        if dt is None
        else math.trunc((create_utc_datetime(dt) - _EPOCH) / _dt.timedelta(milliseconds=1))
    )


def create_utc_datetime(datetime: _dt.datetime) -> _dt.datetime:
    """A datetime in UTC. One with no zone is taken to be there already."""
    return (
        datetime.replace(tzinfo=_dt.UTC)
        if datetime.tzinfo is None
        else datetime.astimezone(_dt.UTC)
    )


def millis_to_days(millis: Any) -> Any:
    """Milliseconds in days."""
    return millis / SECONDS_PER_DAY / 1000


def days_to_millis(days: Any) -> Any:
    """Days in milliseconds."""
    return days * SECONDS_PER_DAY * 1000


def parse_string_format(time_string: str) -> str:
    """The default format, with or without a fraction and an offset as the text has them."""
    return _FORMAT.removesuffix("" if "." in time_string else ".%f") + "%z" * (
        time_string[-6:-5] in ("+", "-") and time_string[-3] == ":"
    )


def strptime_to_utc_datetime(time_string: str, format: str = _FORMAT) -> _dt.datetime:
    """The datetime in a text."""
    return create_utc_datetime(
        _dt.datetime.strptime(
            time_string, parse_string_format(time_string) if format == _FORMAT else format
        )
    )


def strptime_to_utc_epoch(time_string: str, format: str = _FORMAT) -> Any:
    """The epoch in a text."""
    return datetime_to_utc_epoch(strptime_to_utc_datetime(time_string, format))


def timedelta_from_years(time_in_years: float) -> _dt.timedelta:
    """Years of 365.25 days."""
    if time_in_years < 0:
        raise InputError("time_in_years cannot be negative")
    return _dt.timedelta(seconds=time_in_years * SECONDS_PER_ASTRONOMICAL_YEAR)


def utc_now_datetime() -> _dt.datetime:
    """The present."""
    return _dt.datetime.now(_dt.UTC)


def utc_now_epoch() -> Any:
    """The present, as an epoch."""
    return datetime_to_utc_epoch(utc_now_datetime())


def decimal_year(test_date: Any) -> Any:
    """A datetime's year, plus the share of that year which has passed; or None for None."""
    if test_date is None:
        return None
    start, length = _year(test_date.year)
    return test_date.year + (create_utc_datetime(test_date) - start) / length


def decimal_year_to_utc_datetime(decimal_date: float) -> _dt.datetime:
    """The datetime of a decimal year."""
    start, length = _year(math.floor(decimal_date))
    return start + length * float(decimal_date % 1)


def decimal_year_to_utc_epoch(decimal_date: float) -> Any:
    """The epoch of a decimal year."""
    return datetime_to_utc_epoch(decimal_year_to_utc_datetime(decimal_date))


def _year(year: int) -> tuple[_dt.datetime, _dt.timedelta]:
    return _EPOCH.replace(year=year), _EPOCH.replace(year=year + 1) - _EPOCH.replace(year=year)
