"""Numbers in aligned columns, as Fortran writes them, parsed several times faster than by `np.loadtxt`."""

import numpy as np
from numpy.typing import NDArray

_SPACE, _MINUS, _POINT, _ZERO, _LINE_END = b" -.0\n"
_MOST_DIGITS = 9  # as many as an int32 holds
_ROWS_IN_CACHE = 256


def parse_aligned(lines: list[str]) -> NDArray | None:
    """The table, if each line has plain decimals that end, and have their points, where the first line's do.

    None for anything else, which a general parser must then read.
    """
    return parse_aligned_text("\n".join([*lines, ""]))


def parse_aligned_text(text: str, lines_in_row: int = 1) -> NDArray | None:
    """As `parse_aligned`, for whole lines that have not been split, of which several may make one row."""
    line_ends: list[int] = []
    for _ in range(lines_in_row):
        line_ends.append(text.find("\n", line_ends[-1] + 1 if line_ends else 0))
    if -1 in line_ends or len(text) % (line_ends[-1] + 1):
        return None
    rows = np.frombuffer(text.encode("ascii", "replace"), np.uint8).reshape(-1, line_ends[-1] + 1)
    if (rows[:, line_ends] != _LINE_END).any():
        return None
    characters = np.empty(rows.shape[::-1], np.uint8)  # one row for each character position
    for start in range(0, len(rows), _ROWS_IN_CACHE):
        characters[:, start : start + _ROWS_IN_CACHE] = rows[start : start + _ROWS_IN_CACHE].T
    characters[line_ends] = _SPACE
    digits = characters - np.uint8(_ZERO)
    is_digit, is_space, is_minus = digits < 10, characters == _SPACE, characters == _MINUS
    is_last = is_digit[:-1] & is_space[1:]
    is_point = characters[:, :1] == _POINT
    ends, points = np.flatnonzero(is_last[:, 0]), np.flatnonzero(is_point)
    field_at = np.searchsorted(ends, np.arange(len(characters)))
    if not (
        ends.size
        and (is_last == is_last[:, :1]).all()
        and (characters[points] == _POINT).all()
        and ((is_digit | is_space | is_minus) ^ is_point).all()
        and is_digit[points + 1].all()
        and (np.diff(field_at[points]) > 0).all()
        and not (is_minus[1:] & ~is_space[:-1]).any()
        and not (is_minus[:-1] & is_space[1:]).any()
    ):
        return None

    places = np.flatnonzero(is_digit.any(axis=1))
    fields = field_at[places]
    powers = np.searchsorted(fields, fields, side="right") - 1 - np.arange(places.size)
    if powers.max() >= _MOST_DIGITS:
        return None
    digits *= is_digit
    whole = np.zeros((ends.size, len(rows)), np.int32)
    for power in range(powers.max() + 1):
        whole[fields[powers == power]] += digits[places[powers == power]] * np.int32(10**power)
    for place in np.flatnonzero(is_minus.any(axis=1)):
        np.negative(whole[field_at[place]], out=whole[field_at[place]], where=is_minus[place])
    decimals = np.zeros(ends.size)
    decimals[field_at[points]] = ends[field_at[points]] - points
    return (whole / 10 ** decimals[:, np.newaxis]).T
