"""Dates and times as catalogues, spreadsheets and people write them."""

import calendar
import re
import unicodedata
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from streamdas.errors import ConfigError
from streamdas.times import NS_PER_S

_MONTHS = "january february march april may june july august september october november december"
_CLOCK = re.compile(
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d?(?:[.,]\d*)?))? ?(?P<half>[ap]\.?m\.?)?"
    r" ?(?:z|utc|gmt)? ?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?$"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)[t_ ]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)(z?)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4})(?!\d)")
_DAY_NS = 86_400 * NS_PER_S
_SPREADSHEET_1970 = 25_569  # days since the end of 1899
_EXAMPLE = "write it as 2024-05-07T13:04:05.6Z"


def parse_time(text: str, *, day_first: bool | None = None, exact: bool = True) -> int:
    """UTC nanoseconds. Unless `exact`, the seconds or the whole time of day may be left out."""
    tidy = _tidy(text)
    if compact := _COMPACT.fullmatch(tidy):
        tidy = "{}-{}-{}t{}:{}:{}{}".format(*compact.groups())
    if re.fullmatch(r"\d{5}[.,]\d{5,}|\d{9,10}([.,]\d+)?|\d{12,13}", tidy):
        return _from_number(Decimal(tidy.replace(",", ".")))
    clock = _CLOCK.search(tidy)
    day_ns = _day_ns(tidy[: clock.start()] if clock else tidy, text, day_first)
    if exact and (clock is None or clock["second"] is None):
        raise ConfigError(f"the time {text!r} has no seconds: {_EXAMPLE}")
    time_ns = day_ns + (_clock_ns(clock, text) if clock else 0)
    if abs(time_ns) >= 2**63:
        raise ConfigError(f"{text!r} is not between the years 1678 and 2261")
    return time_ns


def is_day_first(texts: Iterable[str]) -> bool | None:
    """What a column of dates such as 03/04/2024 shows of its own order, if anything."""
    found = [match for text in texts if (match := _YEAR_LAST.match(_tidy(text)))]
    days, months = (any(int(match[at]) > 12 for match in found) for at in (1, 2))
    return None if days == months else days


def _tidy(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).replace("\u200b", "")
    return " ".join(re.sub("[\u2212\u2013]", "-", text).lower().split()).lstrip("'")


def _from_number(number: Decimal) -> int:
    """A spreadsheet's days, or seconds or milliseconds since 1970, told apart by their size."""
    if number < 10**5:
        return int(round((number - _SPREADSHEET_1970) * _DAY_NS, -6))
    return min(int(number * (NS_PER_S if number < 10**10 else 10**6)), 2**63 - 1)


def _day_ns(words: str, text: str, day_first: bool | None) -> int:
    words = re.sub(r"(?<=\d)(st|nd|rd|th)\b|(?<=\d)t$|\bat\b|\bof\b", "", words)
    words = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*", "", words.strip())
    words = re.sub(r"^(\d{4})(\d\d)(\d\d)\b", r"\1-\2-\3", words)
    parts = re.findall(r"\d+|[^\W\d_]+", words)
    named = [_month(part) for part in parts if not part.isdigit()]
    numbers = [part for part in parts if part.isdigit()]
    years = [number for number in numbers if len(number) == 4]
    if len(parts) != 3 or len(years) != 1 or len(named) > 1 or 0 in named:
        raise ConfigError(f"{text!r} is not a date and time with its whole year: {_EXAMPLE}")
    month, day = [*named, *(int(number) for number in numbers if len(number) != 4)]
    if not named and parts[0] != years[0]:
        if day_first is None and month != day and max(month, day) <= 12:
            raise ConfigError(f"{text!r} could have the day or the month first: {_EXAMPLE}")
        if month > 12 if day_first is None else day_first:
            month, day = day, month
    try:
        return calendar.timegm(date(int(years[0]), month, day).timetuple()) * NS_PER_S
    except (ValueError, OverflowError):
        raise ConfigError(f"there is no such day as {text!r}") from None


def _month(word: str) -> int:
    names = enumerate(_MONTHS.split(), 1)
    return next((at for at, name in names if len(word) >= 3 and name.startswith(word)), 0)


def _clock_ns(clock: re.Match[str], text: str) -> int:
    hour, minute = int(clock["hour"]), int(clock["minute"])
    second = Decimal((clock["second"] or "0").replace(",", "."))
    if hour > (12 if clock["half"] else 23) or minute > 59 or second >= 61:
        raise ConfigError(f"there is no such time of day as {text!r}")
    if clock["half"]:
        hour = hour % 12 + 12 * clock["half"].startswith("p")
    ahead = 60 * int(clock["hours"] or 0) + int(clock["minutes"] or 0)
    minutes = 60 * hour + minute - (-ahead if clock["sign"] == "-" else ahead)
    return int((60 * minutes + second) * NS_PER_S)
