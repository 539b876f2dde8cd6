"""Guo and Coakley's (2008, section 4) test of whether a ship's pyranometer was steady at an overpass."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.validation.matching.windows import Windows


@dataclass(frozen=True)
class Thresholds:
    """Fluxes and their standard deviations are in W m-2. Shortwave is divided by cos(zenith)."""

    short_minutes: float = 15
    long_minutes: float = 30
    steady_longwave: float = 5
    cloud_free_shortwave: float = 10
    overcast_shortwave: float = 100
    cloud_free_percentile: float = 5
    overcast_percentile: float = 95
    # The rest is not in the paper, whose months all held both kinds of sky.
    fewest_samples: int = 5
    least_coverage: float = 2 / 3
    least_longwave_range: float = 30
    #: From cloud-free to overcast in the paper's figure 3.
    usual_longwave_range: float = 80
    #: Less normalized shortwave than this is taken for overcast.
    bright: float = 700


GUO_COAKLEY = Thresholds()


class _Steadiness(NamedTuple):
    longwave: NDArray
    longwave_sd: NDArray
    shortwave: NDArray
    shortwave_sd: NDArray
    #: Passes the three tests for a cloud-free sky.
    stable: NDArray


def screen(
    start: NDArray,
    end: NDArray,
    longwave: NDArray,
    shortwave: NDArray,
    overpasses: NDArray,
    k: Thresholds = GUO_COAKLEY,
) -> dict[str, NDArray]:
    """The verdict on each overpass. Times are minutes since 1970; `shortwave` is NaN under a low sun."""

    def steadiness(centres: NDArray) -> _Steadiness:
        short, long = (Windows(start, end, centres, width) for width in (k.short_minutes, k.long_minutes))
        lw, sw = short.means(longwave, k.least_coverage), short.means(shortwave, k.least_coverage)
        lw_sd, sw_sd = (np.where(own.samples >= k.fewest_samples, own.sd, np.nan) for own in (lw, sw))
        stable = (lw_sd < k.steady_longwave) & (sw_sd < k.cloud_free_shortwave)
        stable &= long.means(shortwave, k.least_coverage).sd < k.cloud_free_shortwave
        return _Steadiness(lw.mean, lw_sd, sw.mean, sw_sd, stable)

    now = steadiness(overpasses)
    limit, estimated = (
        np.full(overpasses.size, k.cloud_free_shortwave, float),
        np.zeros(overpasses.size, bool),
    )
    months = overpasses.astype("datetime64[m]").astype("datetime64[M]")
    for month in np.unique(months):
        opens, closes = np.array([month, month + 1]).astype("datetime64[m]").astype(float)
        records = steadiness(np.arange(opens + k.short_minutes / 2, closes, k.short_minutes))
        rows = (months == month) & np.isfinite(now.longwave)
        anchors, estimated[rows] = _longwave_anchors(records, k)
        if anchors:
            limit[rows] = np.interp(
                now.longwave[rows], anchors, [k.cloud_free_shortwave, k.overcast_shortwave]
            )
    verdicts = {
        "stable": now.stable,
        "within_limit": now.shortwave_sd < limit,
        "erratic": now.shortwave_sd >= limit,
    }
    return {
        "accepted": verdicts["stable"] | verdicts["within_limit"],
        "screening": np.select(list(verdicts.values()), list(verdicts), "untested"),
        "screening_sd": now.shortwave_sd,
        "screening_limit": limit,
        "screening_limit_estimated": estimated | np.isnan(now.longwave),
    }


def _longwave_anchors(month: _Steadiness, k: Thresholds) -> tuple[tuple[float, float] | None, bool]:
    """The longwave fluxes of a cloud-free and of an overcast sky, and whether one had to be estimated."""
    steady = (month.longwave_sd < k.steady_longwave) & np.isfinite(month.shortwave)
    if not steady.any():
        return None, True
    cloud_free = month.stable if month.stable.any() else steady
    low = float(np.percentile(month.longwave[cloud_free], k.cloud_free_percentile))
    high = float(np.percentile(month.longwave[steady], k.overcast_percentile))
    if high - low >= k.least_longwave_range:
        return (low, high), not month.stable.any()
    # With one kind of sky only, the limit would climb from 10 to 100 across the pyrgeometer's noise.
    if np.median(month.shortwave[steady]) > k.bright:
        return (low, low + k.usual_longwave_range), True
    return (high - k.usual_longwave_range, high), True
