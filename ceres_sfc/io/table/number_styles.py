"""Rewrite numbers from any locale's spelling to Python's.

A column is handled as one string, a cell to a line, so that the work is done in C.
"""

import re

from ceres_sfc.io.table.headers import FULL_WIDTH
from ceres_sfc.io.table.source import Column, Source

_OTHER_MARK = {".": ",", ",": "."}
_TYPOGRAPHY = {
    **dict.fromkeys("\u2212\u2010\u2011\u2012\u2013", "-"),
    **dict.fromkeys("\u00a0\u2007\u2009\u202f", " "),
    **dict.fromkeys("\u200b\u200e\u200f", ""),
    "\u2019": "'",
}


def _cell_pattern(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"^[-+]?(?:{pattern})%?$", re.MULTILINE)


def _grouped(separator: str) -> str:
    return rf"[1-9]\d{{0,2}}(?:[{separator}]\d{{3}})+"


_EITHER_WAY = r"[1-9]\d{0,2}[.,]\d{3}"
_AMBIGUOUS = _cell_pattern(_EITHER_WAY)
_PROVES_DECIMAL = {
    mark: _cell_pattern(
        rf"(?!{_EITHER_WAY}%?$)(?:\d*|{_grouped(other)})[{mark}]\d+(?:[eE][-+]?\d+)?"
        rf"|[1-9]\d{{0,2}}(?:[{other}]\d{{3}}){{2,}}"
    )
    for mark, other in _OTHER_MARK.items()
}
_GROUPED = {mark: _cell_pattern(rf"{_grouped(mark)}(?:[.,](?<![{mark}])\d+)?") for mark in ".,' "}


def joined_cells(column: Column) -> str:
    """The cells, a line each, less the typography that cannot change their value."""
    text = "\n".join(column.cells)
    if not text.isascii() and re.search("[\uff01-\uff5e]", text):
        text = text.translate(FULL_WIDTH)
    for fancy, plain in _TYPOGRAPHY.items():
        text = text.replace(fancy, plain)
    if "'" in text or "=" in text:  # how spreadsheets force a cell to be text
        text = re.sub(r"""(?m)^(?:'|="(?=.*"$))(.*?)["']?$""", r"\1", text)
    if column.units and column.units[0] not in "0123456789%" and f"{column.units}\n" in f"{text}\n":
        text = re.sub(rf"(?m)(?<=\d) ?{re.escape(column.units)}$", "", text)  # `2.5 cm` under `PWV [cm]`
    if ")" in text or "-\n" in text or text.endswith("-"):  # accountants' negatives
        text = re.sub(r"(?m)^(?:\((\d[\d.,' ]*)\)|(\d[\d.,' ]*)-)$", r"-\1\2", text)
    if "- " in text:
        text = re.sub(r"(?m)^- (?=\d)", "-", text)
    return _ungroup(_ungroup(text.replace(" %", "%"), " "), "'")


def proven_decimal_marks(text: str) -> set[str]:
    """The marks that some cell can only be using as its decimal mark."""
    present = {mark for mark in ".," if mark in text}
    # Groups without a decimal part, as in 1,234,567, prove the mark that is absent.
    return {
        mark
        for mark, other in _OTHER_MARK.items()
        if (mark in present or (present and re.search(rf"[{other}]\d{{3}}[{other}]", text)))
        and _PROVES_DECIMAL[mark].search(text)
    }


def with_decimal_points(
    text: str, column: Column, table_marks: set[str], delimiter: str, source: Source
) -> str:
    """Settle 1,234 by the rest of its column, or else by the rest of the table."""
    own_marks = proven_decimal_marks(text)
    marks = own_marks or table_marks
    if "," not in text and ("." not in text or marks == {"."}):
        return text
    ambiguous = _AMBIGUOUS.search(text)
    if len(marks) == 1:
        [mark] = marks
        if not own_marks and ambiguous and mark not in ambiguous[0]:
            row = text.count("\n", 0, ambiguous.start())
            source.note_cells(column, [row], f"{_OTHER_MARK[mark]!r} taken as a thousands separator")
        return _ungroup(text, _OTHER_MARK[mark]).replace(",", ".")
    if ambiguous is None:
        if len(own_marks) > 1:
            source.notes.append(f"{column.name!r}: both '.' and ',' were taken as decimal marks.")
        return text.replace(",", ".")
    # Semicolons are what spreadsheets write where the comma is the decimal mark.
    if "," not in text and not marks and delimiter != ";":
        return text
    whole = re.sub("[.,]", "", ambiguous[0])
    raise source.cell_error(
        column,
        text.count("\n", 0, ambiguous.start()),
        f"may mean {ambiguous[0].replace(',', '.')} or {whole}, and the table does not settle which. "
        "Save it without thousands separators and with a number of decimals other than three.",
    )


def _ungroup(text: str, separator: str) -> str:
    if separator not in text:
        return text
    return _GROUPED[separator].sub(lambda found: found[0].replace(separator, ""), text)
