"""Read calendar dates, and settle the order of day, month and year."""

import datetime
import re

import numpy as np
import pandas as pd

from ceres_sfc.io.table.source import Column, Source

FIRST_YEAR, LAST_YEAR = 1678, 2261  # the range of datetime64[ns]
# Not calendar.month_name, which follows the locale.
_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_ORDERS = {"dmy": "DD/MM/YYYY", "mdy": "MM/DD/YYYY", "ymd": "YYYY/MM/DD"}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_DOTTED = re.compile(r"\d\d?\. ?\d\d?\. ?\d{4}")
_SHORT_YEAR_PIVOT = 69  # as in POSIX


def declared_order(hint: str) -> str | None:
    """`dmy` for `DD/MM/YYYY hh:mm` or `%d.%m.%Y`, and so on."""
    found = re.search(r"(?<![a-z])%?([dmy])\1*[-/. %]*([dmy])\2*[-/. %]*([dmy])\3*(?![a-su-z])", hint.lower())
    return "".join(found.groups()) if found and len(set(found.groups())) == 3 else None


def month_number(name: str) -> int | None:
    """3 for `Mar` or `March`."""
    fitting = (number for number, month in enumerate(_MONTHS, 1) if month.startswith(name.lower()))
    return next(fitting, None) if len(name) > 2 else None


def is_date(text: str) -> bool:
    return any(_date(text, order) for order in _ORDERS)


def parse_dates(texts: list[str], hint: str, column: Column, source: Source) -> np.ndarray:
    """Midnight of each date; NaT where there is none."""
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    declared = declared_order(hint)
    readings = {
        order: np.array([_date(text, order, order == declared) for text in distinct], dtype="datetime64[D]")
        for order in ([declared] if declared else []) + list(_ORDERS)
    }
    counts = {order: np.count_nonzero(~np.isnat(dates)) for order, dates in readings.items()}
    order = declared or max(counts, key=lambda order: counts[order])
    chosen = readings[order]
    for other, dates in readings.items():
        if (contrary := np.flatnonzero(np.isnat(chosen) & ~np.isnat(dates))).size:
            raise source.cell_error(
                column,
                texts.index(distinct[contrary[0]]),
                f"does not fit {_ORDERS.get(order, order)}, as {'given' if declared else 'in other rows'}. "
                f"Write every date in one order, and name it as in --units {_option(column, other)}.",
            )
        differing = np.flatnonzero(~np.isnat(dates) & (dates != chosen))
        if declared or counts[other] < counts[order] or not differing.size:
            continue
        # No locale writes the month first with dots.
        if not all(_DOTTED.fullmatch(text) for text in distinct[differing]):
            first = differing[0]
            raise source.cell_error(
                column,
                texts.index(distinct[first]),
                f"may be {chosen[first]} or {dates[first]}, and no other row settles which. "
                f"Add --units {_option(column, order)} or --units {_option(column, other)}.",
            )
        source.notes.append(f"{column.name!r}: dates with dots were taken as day.month.year.")
    if any(not re.search(r"\d{4}", text) for text in distinct[~np.isnat(chosen)]):
        source.notes.append(f"{column.name!r}: two-digit years were taken as 1969 to 2068.")
    return chosen[codes].astype("datetime64[ns]")


def _option(column: Column, order: str) -> str:
    option = f"{column.name}={_ORDERS[order]}"
    return f'"{option}"' if " " in option else option


def _date(text: str, order: str, is_declared: bool = False) -> datetime.date | None:
    text = _WEEKDAY.sub("", text.lower())
    parts = re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text))
    if len(parts) == 1 and len(digits := parts[0]) == 8:
        year_last = is_declared and order[0] != "y"
        parts = [digits[:2], digits[2:4], digits[4:]] if year_last else [digits[:4], digits[4:6], digits[6:]]
    if len(parts) != 3:
        return None
    # A leading full year or a month's name leaves no choice.
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ydm" if order == "ydm" else "ymd"
    elif parts[0].isalpha():
        order = "mdy"
    elif parts[1].isalpha() and not is_declared:
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    try:
        full_year = int(year)
        if len(year) == 2:
            full_year += 2000 if full_year < _SHORT_YEAR_PIVOT else 1900
        date = datetime.date(full_year, month_number(month) or int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return date if FIRST_YEAR <= date.year <= LAST_YEAR else None
