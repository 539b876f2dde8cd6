import numpy as np
import pytest
from scipy.optimize import linprog

from ceres_sfc.physics.line_fits import least_absolute_line, least_absolute_lines, robust_plane


def least_misfit(x, y):
    """The same problem as a linear programme."""
    design = np.hstack([np.ones((x.size, 1)), x[:, None], np.eye(x.size), -np.eye(x.size)])
    bounds = [(None, None)] * 2 + [(0, None)] * (2 * x.size)
    return linprog(np.r_[0, 0, np.ones(2 * x.size)], A_eq=design, b_eq=y, bounds=bounds).fun


@pytest.mark.parametrize("ties", [False, True])
def test_the_line_is_the_exact_minimum(ties):
    random = np.random.default_rng(1)
    for size in random.integers(5, 80, 60):
        x = random.normal(size=size)
        y = 2 * x + random.standard_cauchy(size)
        if ties:
            x, y = np.round(2 * x), np.round(y)
        intercept, slope = least_absolute_line(x, y)
        assert np.abs(y - intercept - slope * x).sum() == pytest.approx(least_misfit(x, y))


def test_no_line_without_two_places():
    assert np.isnan(least_absolute_line(np.ones(5), np.arange(5.0))).all()
    assert np.isnan(least_absolute_line(np.empty(0), np.empty(0))).all()


def test_rows_with_gaps():
    random = np.random.default_rng(2)
    x, rows = np.arange(-5.0, 6), random.random((20, 11))
    rows[random.random(rows.shape) < 0.25] = np.nan
    for y, intercept, slope in zip(rows, *least_absolute_lines(x, rows), strict=True):
        known = np.isfinite(y)
        assert np.nansum(np.abs(y - intercept - slope * x)) == pytest.approx(least_misfit(x[known], y[known]))


def test_outliers_do_not_move_the_plane():
    predictors = np.random.default_rng(3).uniform(1, 10, (500, 3))
    y = predictors @ [1.0, -2.0, 0.5]
    y[::20] += 200
    np.testing.assert_allclose(robust_plane(predictors, y, 0.5), [1, -2, 0.5], atol=0.01)
