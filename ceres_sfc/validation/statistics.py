"""Scores of each estimate in each group. Bias is estimate minus measurement."""

from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ceres_sfc.validation.comparison import count_days
from ceres_sfc.validation.groups import groups_of, labels_of
from ceres_sfc.validation.quantities import ZENITH, estimates_in, paired

RESAMPLES = 1000
_SEED = 2007
#: A larger group is dealt at random into this many lots, and the lots are resampled.
_MOST_LOTS = 1000
#: Fewer errors than this give an interval that is far too narrow.
_FEWEST_TO_RESAMPLE = 5


def statistics_of(matchups: pd.DataFrame) -> pd.DataFrame:
    pairs = {name: paired(matchups, name) for name in estimates_in(matchups)}
    found: dict[str, list[dict[str, object]]] = {name: [] for name in pairs}
    days = matchups["time"].to_numpy("datetime64[ns]").astype("datetime64[D]")
    zenith = np.broadcast_to(np.asarray(matchups.get(ZENITH, np.nan), float), len(matchups))
    is_clear = labels_of(matchups, "sky") == "clear"
    for group_by, group, rows in groups_of(matchups):
        for name, (estimate, observed) in pairs.items():
            counted = rows[np.isfinite(estimate[rows])]
            if counted.size:
                labels = {"variable": name, "group_by": group_by, "group": group}
                angles = zenith[counted][np.isfinite(zenith[counted])]
                sample = {
                    "days": count_days(days[counted]),
                    f"mean_{ZENITH}": angles.mean() if angles.size else np.nan,
                    "only_clear": bool(is_clear[counted].all()),
                }
                found[name].append({**labels, **scores(estimate[counted], observed[counted]), **sample})
    return pd.DataFrame([row for rows in found.values() for row in rows])


def with_differences(matchups: pd.DataFrame) -> pd.DataFrame:
    """With the mean and RMS difference of each overpass's footprints from the ground mean."""
    columns = {}
    for name in estimates_in(matchups):
        difference = np.subtract(*paired(matchups, name))
        if np.isfinite(difference).any():
            count, sd = matchups[f"{name}_count"].clip(lower=1), matchups[f"{name}_sd"].fillna(0)
            columns[f"{name}_difference"] = difference
            columns[f"{name}_rms_difference"] = np.sqrt(difference**2 + sd**2 * (count - 1) / count)
    return pd.concat([matchups, pd.DataFrame(columns, matchups.index)], axis=1)


def scores(estimate: NDArray, observed: NDArray) -> dict[str, float]:
    """In W m-2, and in percent of the size of the mean measurement."""
    errors, n = estimate - observed, estimate.size
    bias, mean = errors.sum() / n, observed.sum() / n
    spread, swing = errors - bias, observed - mean
    sizes = {
        "bias": bias,
        "sd": np.sqrt(spread @ spread / (n - 1)) if n > 1 else np.nan,
        "rmse": np.sqrt(errors @ errors / n),
    }
    other = swing + spread
    scale = np.sqrt((swing @ swing) * (other @ other))
    low, high = bias_interval(errors)
    return {
        "n": n,
        "mean_observed": mean,
        "mean_estimate": mean + bias,
        **sizes,
        **{f"{name}_percent": 100 * size / abs(mean) if mean else np.nan for name, size in sizes.items()},
        "correlation": swing @ other / scale
        if n > 2 and min(swing @ swing, other @ other) > 1e-12 * n
        else np.nan,
        "bias_low": low,
        "bias_high": high,
    }


def bias_interval(errors: NDArray) -> tuple[float, float]:
    """The 95 % percentile bootstrap interval of the mean."""
    if errors.size < _FEWEST_TO_RESAMPLE:
        return np.nan, np.nan
    if errors.size <= _MOST_LOTS:
        means = _draws(errors.size) @ errors / errors.size
    else:
        lot = np.random.default_rng(_SEED).permutation(errors.size) % _MOST_LOTS
        means = _draws(_MOST_LOTS) @ np.bincount(lot, errors) / (_draws(_MOST_LOTS) @ np.bincount(lot))
    means.sort()
    return means[RESAMPLES // 40], means[-1 - RESAMPLES // 40]


@lru_cache(maxsize=4)
def _draws(size: int) -> NDArray:
    """How often each resample draws each of `size` items."""
    drawn = (
        np.random.default_rng(_SEED).integers(size, size=(RESAMPLES, size))
        + size * np.arange(RESAMPLES)[:, None]
    )
    return np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape).astype(float)
