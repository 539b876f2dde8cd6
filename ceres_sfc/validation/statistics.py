"""Scores of each estimate in each group. Bias is estimate minus measurement."""

from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ceres_sfc.validation.groups import groups_of
from ceres_sfc.validation.quantities import estimates_in, paired

RESAMPLES = 1000
_SEED = 2007
#: A larger group is dealt at random into this many lots, and the lots are resampled.
_MOST_LOTS = 1000
#: Fewer errors than this give an interval that is far too narrow.
_FEWEST_TO_RESAMPLE = 5


def statistics_of(matchups: pd.DataFrame) -> pd.DataFrame:
    pairs = {name: paired(matchups, name) for name in estimates_in(matchups)}
    found: dict[str, list[dict[str, object]]] = {name: [] for name in pairs}
    for group_by, group, rows in groups_of(matchups):
        for name, (estimate, observed) in pairs.items():
            if (counted := rows[np.isfinite(estimate[rows])]).size:
                labels = {"variable": name, "group_by": group_by, "group": group}
                found[name].append({**labels, **scores(estimate[counted], observed[counted])})
    return pd.DataFrame([row for rows in found.values() for row in rows])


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
