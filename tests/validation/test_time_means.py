import numpy as np
import pytest
import xarray as xr

from ceres_sfc import validate
from ceres_sfc.errors import CeresWarning
from tests.validation.planting import at, station

#: The flux rises by 0.01 a minute, so a mean tells the middle of its window.
RAMP = station(starts=np.arange(-720, 2160), lw_down=300 + 0.01 * (np.arange(-720, 2160) + 0.5))


def means(minutes, stamp, axis="time"):
    """Two consecutive means from midnight, on a grid of one cell."""
    starts = -720 + minutes * np.arange(2)
    inputs = {"skin_temperature": (290.0, "K"), "PWV": (1.5, "cm"), "clear_fraction": (1.0, "1")}
    return xr.Dataset(
        {
            name: ((axis, "lat", "lon"), np.full((2, 1, 1), value), {"units": units})
            for name, (value, units) in inputs.items()
        },
        {
            axis: (axis, at(starts + stamp * minutes), {"bounds": "edges", "standard_name": "time"}),
            "edges": ((axis, "nv"), np.column_stack([at(starts), at(starts + minutes)])),
            "lat": ("lat", [0.0], {"units": "degrees_north"}),
            "lon": ("lon", [0.0], {"units": "degrees_east"}),
        },
    )


@pytest.mark.parametrize(
    ("minutes", "stamp", "axis"), [(1440, 0, "time"), (60, 1, "time"), (180, 1, "valid_time")]
)
def test_a_mean_meets_the_ground_mean_of_its_own_bounds(minutes, stamp, axis):
    matchups = validate(means(minutes, stamp, axis), RAMP, window=minutes, qc=False).matchups
    np.testing.assert_allclose(matchups.lw_down_observed, 300 + 0.01 * (minutes * np.array([0.5, 1.5]) - 720))
    assert set(matchups.day_night) == {"night" if minutes == 60 else ""}


def test_a_window_of_another_length_gets_a_warning():
    with pytest.warns(CeresWarning, match="window=60"):
        validate(means(60, 1), RAMP, qc=False)
