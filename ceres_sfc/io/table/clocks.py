"""Read times of day and time zones."""

import re
import zoneinfo

import numpy as np
import pandas as pd

from ceres_sfc.io.table.source import Column, Source

_OFFSET = r"([-+\u2212])(\d\d?)(?::?(\d\d))?"
_CLOCK = re.compile(
    r"(\d\d?(?=[:.])|\d\d)[:.]?(\d\d)(?:[:.]?(\d\d)(?:[.,](\d+))?)?\s*(?:([AP])\.?M\.?)?\s*([-+\u2212A-Z].*)?",
    re.IGNORECASE,
)
_UTC_ZONE = re.compile(rf"(?:UTC?|GMT|Z)?\s*(?:{_OFFSET})?(?: UTC)?", re.IGNORECASE)
_DECLARED_ZONE = re.compile(rf"(?<![a-z])(?:UTC?|GMT|Z)(?![a-z])\s*(?:{_OFFSET})?", re.IGNORECASE)
_LOCAL_ZONE = re.compile(
    r"(?<![a-z])(?:local|solar|l[sd]?t|(?:[ecmpah]|ak)[sd]t|[cemw]es?t|[bijk]st|ae[sd]t)(?![a-z])"
)
_SECOND = 10**9
_NOT_A_TIME = np.iinfo(np.int64).min


def is_clock(text: str) -> bool:
    return ":" in text and _CLOCK.fullmatch(text) is not None


def parse_clocks(texts: list[str], column: Column, source: Source) -> tuple[np.ndarray, np.ndarray]:
    """Time since midnight, less any offset that the cell gives; and whether it gives one."""
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    elapsed = np.full(len(distinct), _NOT_A_TIME)
    zoned = np.zeros(len(distinct), bool)
    for index, text in enumerate(distinct):
        if not (found := _CLOCK.fullmatch(text)):
            continue
        hour, minute, second = int(found[1]), int(found[2]), int(found[3] or 0)
        if found[5]:
            if hour > 12:
                continue
            hour = hour % 12 + (12 if found[5].upper() == "P" else 0)
        if minute > 59 or second > 60 or (hour, minute, second) > (24, 0, 0):
            continue
        if found[6]:
            if not (zone := _UTC_ZONE.fullmatch(found[6])):
                message = "has a zone that is not an offset from UTC. Write it as Z or as in -05:00."
                raise source.cell_error(column, texts.index(text), message)
            minute -= _offset_minutes(zone)
            zoned[index] = True
        fraction = int((found[4] or "")[:9].ljust(9, "0"))
        elapsed[index] = (3600 * hour + 60 * minute + second) * _SECOND + fraction
    return elapsed.view("timedelta64[ns]")[codes], zoned[codes]


def to_utc(
    times: np.ndarray, zoned: np.ndarray, hints: list[str], column: Column, source: Source
) -> np.ndarray:
    """Apply the first zone in `hints` to the times that had none of their own."""
    local = ~zoned & ~np.isnat(times)
    if not local.any():
        return times
    for hint in hints:
        if (region := re.search(r"[A-Z][a-z]+(?:/[A-Z][\w-]+)+", hint)) and (
            region[0] in zoneinfo.available_timezones()
        ):
            aware = pd.DatetimeIndex(times).tz_localize(region[0], ambiguous="NaT", nonexistent="NaT")
            if (unclear := np.flatnonzero(local & aware.isna())).size:
                message = f"falls in a change of the clocks in {region[0]}. Write its offset, as in -05:00."
                raise source.cell_error(column, unclear[0], message)
            return np.where(local, aware.tz_convert(None).to_numpy(), times)
        if zone := _DECLARED_ZONE.search(hint):
            return np.where(local, times - np.timedelta64(_offset_minutes(zone), "m"), times)
        if _LOCAL_ZONE.search(hint.lower()):
            option = f'--units "{column.name}=ZONE"'
            message = (
                f"is a local time ({hint!r}). Add {option}, with a ZONE in the form UTC-5 or Europe/Rome."
            )
            raise source.cell_error(column, int(local.argmax()), message)
    source.notes.append(f"{column.name!r}: times without a zone were taken as UTC.")
    return times


def _offset_minutes(zone: re.Match[str]) -> int:
    minutes = 60 * int(zone[2] or 0) + int(zone[3] or 0)
    return minutes if zone[1] == "+" else -minutes
