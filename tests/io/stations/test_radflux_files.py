import numpy as np
import pandas as pd
import pytest

from ceres_sfc import open_station, radflux
from ceres_sfc.errors import CeresWarning
from ceres_sfc.io.radflux_text import write_radflux_text
from tests.io.stations.files import SAMPLES, minutes, write


def test_real_days(real_data):
    paths = sorted((real_data / "radflux").glob("*.lw1"))
    frame = pd.concat(pd.read_csv(path, sep=r"\s+", na_values=[-9999]) for path in paths)
    ds = open_station(paths, position=(40.05, -88.37))
    assert minutes(ds.time[[0, -1]]) == ["2005-09-27T06:00", "2005-09-29T05:57"]
    for name, header in {"sw_down_clear": "CSWdn", "clear_flag": "ClrF", "sw_sky_cover": "SWScv"}.items():
        np.testing.assert_allclose(ds[name], frame[header], rtol=1e-6)
    with pytest.warns(CeresWarning, match="They fit longitude -88.37"):
        open_station(paths, position=(40.05, 88.37))


def test_the_toolkits_own_text(tmp_path):
    result = radflux(open_station(SAMPLES / "synthetic_station" / "syn1918[12].dat.gz"))
    ds = open_station(write_radflux_text(result, tmp_path), position=(51.44, 49.25))
    np.testing.assert_array_equal(ds.time_bounds, result.time_bounds)
    np.testing.assert_array_equal(ds.clear_flag, result.clear_flag)
    np.testing.assert_allclose(ds.lw_down_clear, result.lw_down_clear, atol=0.051)


def test_lower_case_extra_columns_and_damage(tmp_path):
    lines = [
        "zdate ztim lwdn clwdn clrf tair baro",
        "20190630 2359 330.0 300.0 0 290.0 98.5",
        "20190701 0 331.0 -9999.0 2 290.0 98.5",
        "20190701 1 332.0 302.0 9 290.0 98.5",
        "20190701 61 333.0 303.0 0 290.0 98.5",
    ]
    with pytest.warns(CeresWarning, match="line 5|1 rows without a valid time"):
        ds = open_station(
            write(tmp_path / "20190701.rfa", lines),
            mapping={"surface_pressure": "baro"},
            units={"baro": "kPa"},
        )
    assert minutes(ds.time) == ["2019-06-30T23:59", "2019-07-01T00:00", "2019-07-01T00:01"]
    np.testing.assert_array_equal(ds.lw_down_clear, [300, np.nan, 302])
    assert (ds.clear_flag.values.tolist(), ds.surface_pressure[0]) == ([0, 2, 9], 985)
    assert "latitude" not in ds.coords


@pytest.mark.filterwarnings("ignore:.*There is no|.*No day")
@pytest.mark.parametrize(("stamps", "wander"), [("start", 0), ("middle", 0), ("end", 0), ("start", 1)])
def test_text_gives_its_intervals_back(tmp_path, stamps, wander):
    station = open_station(SAMPLES / "synthetic_station" / "syn19182.dat.gz", stamps=stamps)
    errors = np.random.default_rng(0).integers(-wander, wander + 1, station.sizes["time"])
    result = radflux(station.assign_coords(time=station.time + errors.astype("m8[s]")), qc=False)
    ds = open_station(write_radflux_text(result, tmp_path), position=(51.44, 49.25))
    np.testing.assert_array_equal(ds.time_bounds, station.time_bounds)
