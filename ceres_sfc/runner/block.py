"""One block of footprints as a model sees it: checked inputs, and the flags raised so far."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.variables import VARIABLES

_ESTIMATE = re.compile("estimated|assumed|_for_(air|skin)|_from_(optical|water)|standard_lapse|mean_sun")
_METHOD = re.compile("computed|_by_profile|_from_profiles|_extension")


@dataclass(frozen=True)
class Flag:
    """One bit of a model's flag variable."""

    name: str
    meaning: str

    @property
    def is_estimate(self) -> bool:
        """Whether it marks a value that rests on an estimated input. Its name must say so."""
        return bool(_ESTIMATE.search(self.name))

    @property
    def is_warning(self) -> bool:
        """Whether it costs a value or casts doubt on one, and does not just say how one was made."""
        return not self.is_estimate and not _METHOD.search(self.name)


MISSING_INPUT = Flag("missing_input", "an input is missing")
INPUT_OUT_OF_RANGE = Flag("input_out_of_range", "an input is outside its physical range, and was not used")


def flag_attrs(title: str, flags: Sequence[Flag], dtype: np.dtype) -> dict[str, Any]:
    """The CF attributes of a flag variable whose bits are these, in order."""
    return {
        "long_name": f"why a value of {title} is missing, doubtful or estimated",
        "standard_name": "status_flag",
        "flag_masks": np.array([1 << bit for bit in range(len(flags))], dtype),
        "flag_meanings": " ".join(flag.name for flag in flags),
        "comment": "\n".join(f"{flag.name}: {flag.meaning}" for flag in flags),
    }


class _Subset(Mapping[str, NDArray]):
    def __init__(self, whole: Mapping[str, NDArray], indices: NDArray) -> None:
        self._whole, self._indices = whole, indices

    def __getitem__(self, name: str) -> NDArray:
        return self._whole[name][self._indices]

    def __contains__(self, name: object) -> bool:
        return name in self._whole

    def __iter__(self) -> Iterator[str]:
        return iter(self._whole)

    def __len__(self) -> int:
        return len(self._whole)


class Block:
    """`block[name]` is a 1-D array in canonical units, with NaN for what is missing or impossible.

    The arrays may be the user's own: never change one in place.
    """

    def __init__(
        self, raw: Mapping[str, NDArray], dtype: np.dtype, bits: Mapping[Flag, int], flags: NDArray
    ) -> None:
        self._raw, self._bits, self._flags = raw, bits, flags
        self._checked: dict[str, NDArray] = {}
        self._complete: set[str] = set()
        self.dtype = dtype

    def __contains__(self, name: str) -> bool:
        return name in self._raw

    def __getitem__(self, name: str) -> NDArray:
        if name not in self._checked:
            self._checked[name] = self._check(name)
        return self._checked[name]

    def required(self, name: str) -> NDArray:
        """`block[name]`, with `missing_input` raised where it is missing."""
        values = self[name]
        if name not in self._complete:
            self.flag(MISSING_INPUT, np.isnan(self._raw[name]))
        return values

    def get(self, name: str, default: float = np.nan) -> NDArray:
        """`block[name]`, or `default` everywhere if the input lacks the variable."""
        return self[name] if name in self else self.full(default)

    def advisory(self, name: str) -> NDArray:
        """`block[name]` for an input that only raises a flag, so that a fault in it raises none."""
        values, (lowest, highest) = self._raw[name], VARIABLES[name].valid_range
        return np.where((values >= lowest) & (values <= highest), values, np.nan)

    def full(self, value: float) -> NDArray:
        return np.full(self._flags.shape, value, self.dtype)

    def flag(self, flag: Flag, where: NDArray | bool = True) -> None:
        bit = self._flags.dtype.type(self._bits[flag])
        if where is True:
            self._flags |= bit
        elif where is not False and where.any():
            self._flags |= where * bit

    def fill(self, values: NDArray, estimate: NDArray, flag: Flag, where: NDArray | bool = True) -> NDArray:
        """`values` with its gaps taken from `estimate`; `flag` is raised for those that lie in `where`."""
        gaps = np.isnan(values)
        if not gaps.any():
            return values
        self.flag(flag, gaps & ~np.isnan(estimate) & where)
        return estimate if gaps.all() else np.where(gaps, estimate, values)

    @contextmanager
    def subset(self, indices: NDArray) -> Iterator["Block"]:
        """Some of the footprints as a block of their own, whose flags join this one's."""
        flags = np.zeros(indices.size, self._flags.dtype)
        yield Block(_Subset(self._raw, indices), self.dtype, self._bits, flags)
        self._flags[indices] |= flags

    def _check(self, name: str) -> NDArray:
        values = self._raw[name]
        if values.dtype.kind not in "fiu":
            return values
        variable = VARIABLES[name]
        lowest, highest = variable.valid_range
        # Two reductions settle the usual case, in which every value is good. NaN fails both tests.
        if not values.size or (values.min() >= lowest and values.max() <= highest):
            self._complete.add(name)
            return values.astype(self.dtype, copy=False)
        if np.fmin.reduce(values) < lowest or np.fmax.reduce(values) > highest:
            impossible = (values < lowest - variable.slack) | (values > highest + variable.slack)
            self.flag(INPUT_OUT_OF_RANGE, impossible)
            values = np.where(impossible, np.nan, np.clip(values, lowest, highest))
        return values.astype(self.dtype, copy=False)
