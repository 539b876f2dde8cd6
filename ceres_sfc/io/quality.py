"""The flags by which producers reject their own values."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

#: W m-2. A pyranometer that cools to the night sky reads below zero, but not below this.
NIGHT_FLOOR = -50.0
_BAD_CODE = re.compile(r"(?<![a-z])(?<!no_)(?<!not_)(bad|fail(ed)?|invalid|erroneous|missing)(?![a-z])")
#: A bit that is called "failed" or "missing" may well concern some other test or input.
_BAD_BIT = re.compile(r"(?<![a-z])(?<!no_)(?<!not_)(bad|invalid)(?![a-z])")
#: ARM's old codes for a failed limit, and for direct sunlight above the global. Codes 9 to 93 are failed
#: comparisons, which blame no one instrument; QCRad repeats them.
_DQMS_BAD = (7, 8, 94, 95, 96, 97)
#: Good, or a remark that is no doubt: units added, interesting feature, in port, several original units.
_SAMOS_ACCEPTED = [b"Z", b"A", b"I", b"N", b"O"]


class Quality(NamedTuple):
    flags: xr.Variable
    #: From the flags as stored and the values, to where a value is rejected.
    rejects: Callable[[NDArray, NDArray], NDArray]


#: From a `Finder`, one of its variables and the canonical name that this is read as.
Lookup = Callable[[Any, str, str], Quality | None]


def attribute_numbers(attribute: Any) -> tuple[float, ...]:
    """An attribute's numbers, even where they are written as padded text."""
    if attribute is None:
        return ()
    items = attribute.replace(",", " ").split() if isinstance(attribute, str) else np.ravel(attribute)
    try:
        return tuple(float(item) for item in items)
    except (TypeError, ValueError):
        return ()


def no_flags(finder: Any, source: str, name: str) -> None:
    return None


def cf_flags(finder: Any, source: str, name: str) -> Quality | None:
    """A quality flag among the `ancillary_variables`, or named after the variable, by its meanings."""
    ancillary = str(finder.variables[source].attrs.get("ancillary_variables", "")).split()
    for candidate in filter(None, map(finder.named, [*ancillary, f"{source}_qc", f"qc_{source}"])):
        flags = finder.variables[candidate]
        if not re.search("qc|qual|flag|status", f"{candidate} {flags.attrs.get('standard_name')}".lower()):
            continue
        meanings = str(flags.attrs.get("flag_meanings", "")).lower().split()
        codes, masks = (attribute_numbers(flags.attrs.get(key)) for key in ("flag_values", "flag_masks"))
        is_bad = (_BAD_BIT if masks else _BAD_CODE).search
        bad = [
            (int(mask), int(code))
            for meaning, mask, code in zip(meanings, masks or [-1] * len(codes), codes or masks, strict=False)
            if is_bad(meaning)
        ]
        if bad and flags.dtype.kind in "fiu":
            return Quality(flags, partial(_has_any, bad))
    return None


def code_column(pattern: str, flag_pattern: str, good: Sequence[int]) -> Lookup:
    """A variable whose name fits `pattern` has its codes in the one that then fits `flag_pattern`."""

    def find(finder: Any, source: str, name: str) -> Quality | None:
        parts = re.fullmatch(pattern, finder.spelling(source))
        found = finder.matching(parts.expand(flag_pattern)) if parts else []
        usable = found and finder.variables[found[0]].dtype.kind in "fiu"
        return Quality(finder.variables[found[0]], partial(_is_not_among, good)) if usable else None

    return find


def arm_flags(finder: Any, source: str, name: str) -> Quality | None:
    if f"qc_{source}" not in finder.variables:
        return None
    flags, shared = finder.variables[f"qc_{source}"], finder.container.attrs
    if "DQMS" in finder.container.text("qc_method"):
        return Quality(flags, partial(_has_any, [(-1, code) for code in _DQMS_BAD]))
    verdicts, tests = (_arm_bits(flags.attrs, shared, kind) for kind in ("assessment", "description"))
    if not verdicts:  # ARM's standard bits
        verdicts, tests = dict.fromkeys((1, 2, 4), "bad"), {2: "less than the valid_min"}
    bad = sum(bit for bit, verdict in verdicts.items() if verdict in ("bad", "incorrect"))
    too_low = sum(bit for bit, test in tests.items() if re.search("less.than.(the.)?(valid|fail)_min", test))
    return Quality(flags, partial(_has_bad_bit, bad, too_low if name.startswith("sw_") else 0))


def samos_flags(finder: Any, source: str, name: str) -> Quality | None:
    """One letter for each time and variable, whether the file has characters or strings."""
    stored = finder.variables[source]
    column = int(next(iter(attribute_numbers(stored.attrs.get("qcindex"))), 0))
    letters = np.ascontiguousarray(finder.variables["flag"].values.astype("S")).view("S1")
    if not stored.size or letters.size % stored.size or not 0 < column <= letters.size // stored.size:
        return None
    # A position over land is usually a harbour or a channel that the land mask lacks.
    accepted = _SAMOS_ACCEPTED + [b"L"] * (name in ("latitude", "longitude"))
    doubted = ~np.isin(letters.reshape(*stored.shape, -1)[..., column - 1], accepted)
    return Quality(xr.Variable(stored.dims, doubted), partial(_is_not_among, [False]))


def _arm_bits(flag_attrs: dict[str, Any], shared: Any, kind: str) -> dict[int, str]:
    """The assessment or the description of each bit, from the flag's attributes or else the file's."""
    listed = flag_attrs.get("flag_assessments" if kind == "assessment" else "flag_meanings")
    if listed is not None and "flag_masks" in flag_attrs:
        words = re.findall(r"\w+", " ".join(np.atleast_1d(listed)).lower())
        return dict(zip(map(int, attribute_numbers(flag_attrs["flag_masks"])), words, strict=False))
    for attrs in (flag_attrs, shared):
        matches = (re.fullmatch(rf"(?:qc_)?bit_([1-9]\d?)_{kind}", key) for key in attrs)
        bits = {1 << int(bit[1]) - 1: str(attrs[bit[0]]).strip().lower() for bit in matches if bit}
        if bits:
            return bits
    return {}


def _codes(flags: NDArray) -> NDArray:
    return np.where(np.abs(flags) < 2.0**62, flags, 0).astype(np.int64) if flags.dtype.kind == "f" else flags


def _has_any(masks_and_codes: Sequence[tuple[int, int]], flags: NDArray, values: NDArray) -> NDArray:
    codes = _codes(flags).astype(np.int64)
    return np.logical_or.reduce([codes & mask == code for mask, code in masks_and_codes]) & ~np.isnan(values)


def _is_not_among(good: Sequence[float], flags: NDArray, values: NDArray) -> NDArray:
    return np.logical_and.reduce([flags != code for code in good]) & ~np.isnan(values)


def _has_bad_bit(bad: int, too_low: int, flags: NDArray, values: NDArray) -> NDArray:
    """The first bit only says that there was no value. The others may have had it blanked."""
    raised = _codes(flags).astype(np.int64) & bad
    raised = np.where(values > NIGHT_FLOOR, raised & ~too_low, raised)
    return (raised != 0) & (~np.isnan(values) | (raised & 1 == 0))
