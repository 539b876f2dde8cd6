"""Fits that outliers do not move: least absolute deviation (LAD), and Huber's."""

import numpy as np
from numpy.typing import NDArray

_MOST_TURNS = 100
_REWEIGHTINGS = 6
_ROUNDING = 1e-12


def least_absolute_line(x: NDArray, y: NDArray) -> tuple[float, float]:
    """The intercept and slope that minimise the sum of |y - intercept - slope x|; NaN if x never varies.

    The best line passes through two of the points. The best line through any one point has a weighted
    median for its slope, and meets a second point; turning about that one next descends to the exact
    minimum in a few steps.
    """
    if x.size < 2 or x.min() == x.max():
        return np.nan, np.nan
    centred = x - x.mean()
    pivots = [int(np.abs(y - y.mean() - centred * (centred @ y) / (centred @ centred)).argmin())]
    tolerance = _ROUNDING * (1 + np.abs(y).max())
    tried, least, line = set[int](), np.inf, (np.nan, np.nan)
    while pivots and len(tried) < _MOST_TURNS:
        tried.add(pivot := pivots.pop())
        dx, dy = x - x[pivot], y - y[pivot]
        slopes = np.divide(dy, dx, out=np.zeros(x.size), where=dx != 0)
        order = slopes.argsort()
        weight = np.abs(dx)[order].cumsum()
        slope = slopes[order[weight.searchsorted(weight[-1] / 2)]]
        misfit = np.abs(dy - slope * dx)
        total = misfit.sum()
        if total < least - tolerance:
            least, line = total, (float(y[pivot] - slope * x[pivot]), float(slope))
            # More than two points can lie on the line, and the way down may start from any of them.
            pivots = [point for point in np.flatnonzero(misfit <= tolerance).tolist() if point not in tried]
    return line


def least_absolute_lines(x: NDArray, y: NDArray) -> tuple[NDArray, NDArray]:
    """The LAD intercept and slope of each row of `y`, which may hold NaN. All rows share a short `x`.

    Every line through two points is tried, which for a dozen points is quicker than a search.
    """
    first, second = np.triu_indices(x.size, 1)
    slopes = (y[:, second] - y[:, first]) / (x[second] - x[first])
    intercepts = y[:, first] - slopes * x[first]
    misfit = np.abs(y[:, None, :] - intercepts[..., None] - slopes[..., None] * x)
    total = np.fmax(misfit, 0).sum(axis=2)
    best = np.where(np.isnan(slopes), np.inf, total).argmin(axis=1)
    return intercepts[np.arange(len(y)), best], slopes[np.arange(len(y)), best]


def robust_plane(predictors: NDArray, y: NDArray, scale: float, penalty: NDArray | float = 0.0) -> NDArray:
    """Coefficients c of y = predictors @ c, by reweighted least squares with Huber's weights.

    Residuals beyond `scale` count by their size and not by its square. The misfit gains c @ penalty @ c.
    """
    weights = np.ones(y.size)
    for _ in range(_REWEIGHTINGS):
        weighted = predictors.T * weights
        coefficients = np.linalg.lstsq(weighted @ predictors + penalty, weighted @ y, rcond=None)[0]
        weights = scale / np.maximum(np.abs(y - predictors @ coefficients), scale)
    return coefficients
