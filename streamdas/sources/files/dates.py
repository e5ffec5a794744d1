"""Dates as files write them: in text, in numbers of any unit, or in the file's name."""

import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.files.clock import UNSTAMPED, seconds_to_ns
from streamdas.times import NS_PER_S

UNIT_NS = {
    **dict.fromkeys(("ns", "nanoseconds"), 1),
    **dict.fromkeys(("us", "µs", "microseconds"), 10**3),
    **dict.fromkeys(("ms", "milliseconds"), 10**6),
    **dict.fromkeys(("s", "sec", "second", "seconds"), NS_PER_S),
    **dict.fromkeys(("min", "minutes"), 60 * NS_PER_S),
    **dict.fromkeys(("h", "hours"), 3600 * NS_PER_S),
    **dict.fromkeys(("d", "days"), 86_400 * NS_PER_S),
}
DATED_NS = 315_532_800 * NS_PER_S
"""1980. An earlier time counts from the start of a record, or is a clock that was never set."""
FROM_NAME = "the start time is read from the file's name, as UTC (setting source.time_in_name)"

_LATEST_NS = 2**62
_MATLAB_1970_DAYS = 719_529
_IN_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)[-_T .]?(\d\d)[-_:.h]?(\d\d)[-_:.m]?(\d\d)"
    r"(?:\.(\d{1,9})|(\d{3}|\d{6}))?(?!\d)"
)
_CODES = {"Y": r"\d{4}", "j": r"\d{3}", "f": r"\d{1,6}", "z": r"(?:Z|[-+]\d\d:?\d\d)"}


def text_ns(text: str) -> int | None:
    """An ISO 8601 time with any offset, or UTC if it has none. None if it is no such time."""
    text = re.sub(r"\s*\(?(UTC|GMT)\)?$", "", text.strip())
    text = re.sub(
        r"^(\d{4})-(\d\d?)-(\d\d?)", lambda day: "{}-{:0>2}-{:0>2}".format(*day.groups()), text
    )
    fraction = re.search(r"(?<=\d\d)[.,](\d+)", text)
    try:
        moment = datetime.fromisoformat(text.replace(fraction[0], "", 1) if fraction else text)
    except ValueError:
        return None
    return _moment_ns(moment) + (int(fraction[1][:9].ljust(9, "0")) if fraction else 0)


def stamps_ns(values: NDArray[Any], unit: str = "") -> NDArray[np.int64]:
    """A time for each row, with `UNSTAMPED` where none was written.

    Dates since 1970 show their unit by their size. Small numbers are in `unit`, or seconds.
    """
    values = np.ravel(values)
    if values.dtype.kind in "Mm":
        return values.astype(f"{values.dtype.kind}8[ns]").astype(np.int64)
    if values.dtype.kind in "SUO":
        texts = (value.decode() if isinstance(value, bytes) else str(value) for value in values)
        return np.array([text_ns(text) or UNSTAMPED for text in texts], np.int64)
    name, _, since = unit.partition(" since ")
    origin_ns = text_ns(since) if since else 0
    if origin_ns is None or (since and name not in UNIT_NS) or values.dtype.kind not in "iuf":
        raise SourceError(f"its times, in {unit or values.dtype}, are not understood")
    unit_ns, written = UNIT_NS.get(name, NS_PER_S), np.isfinite(values)
    size = float(np.median(values[written & (values != 0)])) if values[written].any() else 0.0
    dated = [ns for ns in (1, 10**3, 10**6, NS_PER_S) if DATED_NS < size * ns < _LATEST_NS]
    # Nanoseconds from the start of a record look like a date in some other unit.
    is_elapsed = name in UNIT_NS and values.size > 1 and values[0] == 0 and values[1] < size / 2
    if dated and not since and not is_elapsed:
        unit_ns, written = dated[0], written & (values > 0)
        if values.dtype.kind == "f" and values.itemsize < 8:
            raise SourceError("its times are dates in float32, which resolves only minutes")
    elif not unit and 7.2e5 < size < 7.7e5 and np.ptp(values[written]) < 2:
        values, unit_ns = values - _MATLAB_1970_DAYS, UNIT_NS["days"]
    times_ns = np.full(len(values), UNSTAMPED)
    if values.dtype.kind == "f":
        times_ns[written] = seconds_to_ns(values[written].astype(float) * (unit_ns / NS_PER_S))
    else:
        times_ns[written] = values[written].astype(np.int64) * unit_ns
    times_ns[written] += origin_ns
    return times_ns


def name_ns(path: Path, settings: SourceSettings) -> int | None:
    """The time in a file's name: by `time_in_name`, or else year to second in that order."""
    if (form := settings.time_in_name) is not None:
        pattern = re.sub("%(.)", lambda code: _CODES.get(code[1], r"\d\d"), re.escape(form))
        found = re.search(pattern, path.name)
        try:
            return _moment_ns(datetime.strptime(found[0] if found else "", form))  # noqa: DTZ007
        except ValueError as error:
            raise SourceError(f"its name does not fit source.time_in_name, {form}") from error
    if (found := _IN_NAME.search(path.name)) is None:
        return None
    return text_ns("{}-{}-{}T{}:{}:{}.".format(*found.groups()) + (found[7] or found[8] or "0"))


def _moment_ns(moment: datetime) -> int:
    since = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime(1970, 1, 1, tzinfo=UTC)
    return (since.days * 86_400 + since.seconds) * NS_PER_S + since.microseconds * 1000
