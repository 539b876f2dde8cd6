"""Each pair of estimates of one quantity, on the matchups that both have."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtrit

from ceres_sfc.validation.groups import labels_of
from ceres_sfc.validation.quantities import estimates_in, paired, quantity_of

COLUMNS = (
    *("quantity", "variable", "against", "n", "rmse", "rmse_against", "rmse_difference"),
    *("rmse_difference_low", "rmse_difference_high", "better", "bias", "bias_against"),
    *("sites", "days", "only_clear", "n_unequal_footprints"),
)
_FEWEST_MATCHUPS, _FEWEST_MONTHS = 5, 6


def comparison_of(matchups: pd.DataFrame) -> pd.DataFrame:
    """Each pair in both orders, so that either estimate can be looked up as the `variable`."""
    return pd.DataFrame(list(_pairs(matchups)), columns=list(COLUMNS))


def winners_first(comparison: pd.DataFrame) -> pd.DataFrame:
    """Each pair once, with the lower RMSE as the `variable`."""
    difference = comparison["rmse_difference"]
    return comparison[
        (difference < 0) | ((difference == 0) & (comparison["variable"] < comparison["against"]))
    ]


def _pairs(matchups: pd.DataFrame) -> Iterator[dict[str, object]]:
    errors = {name: np.subtract(*paired(matchups, name)) for name in estimates_in(matchups)}
    sites = pd.factorize(labels_of(matchups, "site"))[0]
    days = matchups["time"].to_numpy("datetime64[ns]").astype("datetime64[D]")
    is_clear = labels_of(matchups, "sky") == "clear"
    for name, against in permutations(errors, 2):
        if quantity_of(name) != quantity_of(against):
            continue
        rows = np.flatnonzero(np.isfinite(errors[name] + errors[against]))
        if not rows.size:
            continue
        first, second = errors[name][rows], errors[against][rows]
        rmse, rmse_against = np.sqrt(np.mean(first**2)), np.sqrt(np.mean(second**2))
        difference, margin = rmse - rmse_against, rmse_margin(first, second, sites[rows], days[rows])
        counts = [
            np.asarray(matchups.get(f"{estimate}_count", matchups["footprints"]))
            for estimate in (name, against)
        ]
        yield {
            "quantity": quantity_of(name),
            "variable": name,
            "against": against,
            "n": rows.size,
            "rmse": rmse,
            "rmse_against": rmse_against,
            "rmse_difference": difference,
            "rmse_difference_low": difference - margin,
            "rmse_difference_high": difference + margin,
            "better": (name if difference < 0 else against) if abs(difference) > margin else "",
            "bias": first.mean(),
            "bias_against": second.mean(),
            "sites": np.unique(sites[rows]).size,
            "days": count_days(days[rows]),
            "only_clear": bool(is_clear[rows].all()),
            "n_unequal_footprints": int((counts[0] != counts[1])[rows].sum()),
        }


def count_days(days: NDArray) -> int:
    return np.unique(days[~np.isnat(days)]).size


def rmse_margin(first: NDArray, second: NDArray, sites: NDArray, days: NDArray) -> float:
    """Half the 95 % interval of the difference in RMSE, where errors persist at a site and through a day.

    A jackknife leaves out whole sites, and another whole days. Their variances add, less that of the
    site-days, which both hold. Weather outlasts a day, so a long record is also tried by months.
    """
    if first.size < _FEWEST_MATCHUPS:
        return np.nan

    def squared_margin(labels: NDArray) -> float:
        cluster = pd.factorize(labels)[0]
        sizes = np.bincount(cluster)
        if sizes.size < 2:
            return np.nan
        sums = (np.bincount(cluster, errors**2) for errors in (first, second))
        one, other = (np.sqrt((term.sum() - term) / (first.size - sizes)) for term in sums)
        return stdtrit(sizes.size - 1, 0.975) ** 2 * (sizes.size - 1) * np.var(one - other)

    periods = [days]
    if count_days(months := days.astype("datetime64[M]")) >= _FEWEST_MONTHS:
        periods.append(months)
    by_site = squared_margin(sites)
    candidates = [by_site]
    for period in periods:
        number = pd.factorize(period.astype(np.int64))[0]
        by_time = squared_margin(number)
        candidates += [by_time, by_site + by_time - squared_margin(number * (sites.max() + 1) + sites)]
    return float(np.sqrt(np.fmax.reduce(candidates)))
