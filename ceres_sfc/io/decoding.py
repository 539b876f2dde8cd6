"""From the numbers that a file stores to canonical values: fills, packing, valid ranges and units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.io.catalog import float_dtype
from ceres_sfc.io.unit_checks import check_values
from ceres_sfc.variables import Variable

#: What NetCDF and HDF write where nothing was stored starts here.
_HUGE = 9.9e36


@dataclass(frozen=True)
class Storage:
    """How a variable's attributes say that it is stored."""

    fills: tuple[float, ...] = ()
    scale: float = 1.0
    offset: float = 0.0
    valid: tuple[float, float] = (-math.inf, math.inf)

    @classmethod
    def of(cls, attrs: Mapping[str, Any], encoding: Mapping[str, Any] | None = None) -> "Storage":
        """`encoding` holds the packing that xarray has already undone."""
        fills = (*_numbers(attrs.get("_FillValue")), *_numbers(attrs.get("missing_value")))
        limits = attrs.get("valid_range", attrs.get("valid_min", attrs.get("valid_max")))
        valid = _numbers(attrs.get("valid_range"))
        if len(valid) != 2:
            valid = (_number(attrs, "valid_min", -math.inf), _number(attrs, "valid_max", math.inf))
        if np.asarray(limits).dtype.kind in "iu":  # limits in the packed type apply before unpacking
            packing = {**(encoding or {}), **attrs}
            scale, offset = _number(packing, "scale_factor", 1.0), _number(packing, "add_offset", 0.0)
            valid = tuple(sorted(limit * scale + offset for limit in valid))
        return cls(
            fills,
            _number(attrs, "scale_factor", 1.0),
            _number(attrs, "add_offset", 0.0),
            (valid[0], valid[1]),
        )

    def unpack(self, stored: NDArray) -> NDArray:
        """Floats, with NaN for fills. The stored array is left as it is."""
        values = np.asarray(stored, dtype=float_dtype(stored.dtype))
        if self.fills:
            missing = values >= _HUGE
            for fill in self.fills:
                if abs(fill) < _HUGE or fill < 0:
                    with np.errstate(over="ignore"):
                        missing |= values == values.dtype.type(fill)
            if missing.any():
                values = _with_nan(values, missing)
        return values if (self.scale, self.offset) == (1.0, 0.0) else values * self.scale + self.offset

    def mask_invalid(self, values: NDArray, replacement: float = np.nan) -> NDArray:
        lowest, highest = self.valid
        if math.isinf(lowest) and math.isinf(highest):
            return values
        with np.errstate(over="ignore"):
            # Sums of float32 shares overshoot 100 % by a rounding error.
            invalid = (values < lowest - 1e-6 * abs(lowest)) | (values > highest + 1e-5 * abs(highest))
        return np.where(invalid, replacement, values) if invalid.any() else values


@dataclass(frozen=True)
class Decoder:
    """Turns one array of stored numbers, or one chunk of it, into canonical values."""

    variable: Variable
    storage: Storage
    units: str
    label: str
    source: str
    confirmed: bool
    whole: bool = True
    #: What stands for a value outside the file's own valid range.
    invalid: float = np.nan

    def __call__(self, stored: NDArray) -> NDArray:
        values = self.storage.unpack(stored)
        check_values(
            values,
            self.variable,
            self.units,
            label=self.label,
            source=self.source,
            confirmed=self.confirmed,
            whole=self.whole,
            own_limits=self.storage.valid,
        )
        with np.errstate(over="ignore"):
            return self.variable.conversion_from(self.units)(self.storage.mask_invalid(values, self.invalid))


def _with_nan(values: NDArray, where: NDArray) -> NDArray:
    """np.where(where, nan, values), but several times faster on a patchy mask: all bits set is a NaN."""
    bits = np.dtype(f"i{values.itemsize}")
    return np.asarray(values.view(bits) | -np.asarray(where).astype(bits)).view(values.dtype)


def wrap_longitude(longitude: NDArray) -> NDArray:
    """Longitudes in -180..180, with 180 as -180; NaN for what is no longitude."""
    wrapped = np.where(longitude >= 180, longitude - 360, longitude)
    if (wrapped < -180).any() or (longitude > 360).any():
        wrapped = np.where(np.abs(longitude) > 360, np.nan, np.where(wrapped < -180, wrapped + 360, wrapped))
    return wrapped


def mask_latitude(latitude: NDArray) -> NDArray:
    impossible = np.abs(latitude) > 90
    return np.where(impossible, np.nan, latitude) if impossible.any() else latitude


POSITION_TIDIERS = {"latitude": mask_latitude, "longitude": wrap_longitude}


def _numbers(attribute: Any) -> tuple[float, ...]:
    """An attribute's numbers, even where they are written as padded text."""
    if attribute is None:
        return ()
    items = attribute.replace(",", " ").split() if isinstance(attribute, str) else np.ravel(attribute)
    try:
        return tuple(float(item) for item in items)
    except (TypeError, ValueError):
        return ()


def _number(attrs: Mapping[str, Any], name: str, default: float) -> float:
    return next(iter(_numbers(attrs.get(name))), default)
