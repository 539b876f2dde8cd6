"""Cut lines into fields."""

import csv
import re
from collections.abc import Iterator

WHITESPACE = "whitespace"
WHITESPACE_OUTSIDE_STAMPS = "whitespace, but not between a date and its time"
ONE_COLUMN = "\x00"  # never present in text

_BRACKETS = r"\[[^\]]*\]|\([^)]*\)"
_WORD = rf'"[^"]*"|{_BRACKETS}|[^\s\[(]+(?: ?(?:{_BRACKETS}))*|\S+'  # `PWV [g cm-2]` is one word
_STAMP = r"\d+[-/.]\w+[-/.]\d+ \d+:\S+(?: [AP]M\b)?"
_WORDS = {WHITESPACE: re.compile(_WORD), WHITESPACE_OUTSIDE_STAMPS: re.compile(f"{_STAMP}|{_WORD}")}
_NEEDS_PATTERN = re.compile(r'["\[(:]')

Record = tuple[int, int, list[str]]


def split_records(lines: list[str], delimiter: str, start: int = 0) -> Iterator[Record]:
    """Yield the first line number, the last, and the fields of each record from `lines[start]` on."""
    if words := _WORDS.get(delimiter):
        for number, line in enumerate(lines[start:], start + 1):
            if _NEEDS_PATTERN.search(line):
                yield number, number, [word.strip('"') for word in words.findall(line)]
            else:
                yield number, number, line.split()
        return
    # A comment is free text, so a quote in it must not open a cell.
    ended = ((line.replace('"', "") if line[:2] == "# " else line) + "\n" for line in lines[start:])
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
    last = start
    try:
        for fields in reader:
            first, last = last + 1, start + reader.line_num
            yield first, last, fields
    except csv.Error:  # an open quote ran into the limit on a field's size
        yield last + 1, len(lines) + 1, ["\n".join(lines[last : last + 2])]


def has_open_quote(lines: list[str], delimiter: str) -> bool:
    """Whether the lines of one record hold a quote that is not properly closed."""
    try:
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    return False
