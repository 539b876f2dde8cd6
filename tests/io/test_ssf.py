import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

import ceres_sfc
from ceres_sfc.errors import InputError, MissingInputError, UnitsError
from ceres_sfc.io.filetype import FileType
from ceres_sfc.io.formats.binary import Hdf5
from ceres_sfc.io.ssf import reader
from sample_data.synthetic_ssf import make_fields, write_flat, write_grouped, write_hdf4
from tests.helpers import flagged, no_computing, paper_model_c, raises_advising

FILL = np.finfo(np.float32).max
LIQUID, ICE = "Mean liquid water path for cloud layer (3.7)", "Mean ice water path for cloud layer (3.7)"
COVER, DEPTH = "Clear/layer/overlap percent coverages", "Mean visible optical depth for cloud layer"


@pytest.fixture
def fields():
    return make_fields(6000, np.datetime64("2019-07-01T09"), seed=3)


def test_hdf4_times_and_positions(hdf4_sample):
    with no_computing():
        ds = ceres_sfc.open_footprints(hdf4_sample)
    assert ds.sizes == {"footprint": 5}
    # Julian date 2456474.5 is 2013-07-01 00:00; the first footprint is 1.09756e-5 days later.
    assert abs(ds.time.values[0] - np.datetime64("2013-07-01T00:00:00.9483")) < np.timedelta64(1, "ms")
    assert ds.latitude.values[0] == pytest.approx(90 - 60.688515)
    assert (ds.ice_water_path == 0).all() and (ds.ocean_fraction == 1).all()


def test_boston_agrees_with_the_subsetters_own_coordinates(boston):
    ds, raw = ceres_sfc.open_footprints(boston), xr.load_dataset(boston)
    np.testing.assert_allclose(ds.longitude, raw.lon, atol=1e-4)
    assert np.abs(ds.time.values - raw.time.values).max() < np.timedelta64(1, "ms")
    from_dataset = ceres_sfc.compute(raw.chunk(time=5000), "lw-c").lw_down_model_c
    np.testing.assert_array_equal(from_dataset, ceres_sfc.compute(ds, "lw-c").lw_down_model_c)


def test_noaa20_opens_but_lacks_vapour(noaa20):
    ds = ceres_sfc.open_footprints(noaa20)
    assert ds.chunks["footprint"] == (14_152,)
    assert str(ds.time.values[0]).startswith("2018-11-01T01:20:59.6")
    assert str(ds.time.values.max()).startswith("2022-10-01T12")
    assert (
        41.1 <= ds.latitude.min() < ds.latitude.max() <= 41.6
        and 1.89 < ds.longitude.min() < ds.longitude.max() < 2.4
    )
    assert ds.clear_fraction.values[0] == pytest.approx(0.0014169823)
    with pytest.raises(MissingInputError, match="precipitable water"):
        ceres_sfc.compute(ds)


def test_every_layout_reads_alike_whatever_its_name(tmp_path, fields):
    write_hdf4(tmp_path / "a.nc", fields)
    write_flat(tmp_path / "b.hdf", fields, format="NETCDF3_CLASSIC")
    write_flat(tmp_path / "c", fields)
    write_grouped(tmp_path / "d.2019070109", fields)
    first, *others = (ceres_sfc.open_footprints(path).compute() for path in sorted(tmp_path.iterdir()))
    for other in others:
        assert np.abs(other.time - first.time).max() < np.timedelta64(1, "ms")
        xr.testing.assert_allclose(other.drop_vars("time"), first.drop_vars("time"), atol=1e-4)


def test_layers_are_summed_and_fill_is_zero(tmp_path):
    fields = make_fields(5, np.datetime64("2019-07-01T09"), seed=3)
    del fields["Constrained near-surface air temperature for DLF calculations"]
    fields["Surface skin temperature"][:], fields["Precipitable water"][:] = 290, 2
    fields[COVER][:] = [
        [40, 30, 30, 0],
        [40, FILL, FILL, FILL],
        [40, 60, 0, 0],
        [100, 0, 0, 0],
        [40, 30, 30, 0],
    ]
    fields[LIQUID][:] = [[50, 20], [FILL, FILL], [FILL, FILL], [FILL, FILL], [12_000, FILL]]
    fields[ICE][:] = [[FILL, 30], [FILL, FILL], [FILL, FILL], [FILL, FILL], [FILL, 30]]
    fields[DEPTH][:] = [[5, 5], [FILL, FILL], [3, 1], [FILL, FILL], [FILL, FILL]]
    write_flat(tmp_path / "ssf.nc", fields)
    out = ceres_sfc.compute(ceres_sfc.open_footprints(tmp_path / "ssf.nc"), "lw-c")
    expected = [
        paper_model_c(290, 2, 0.4, 70, 30),
        np.nan,
        paper_model_c(290, 2, 0.4, 4 * 6.67),
        paper_model_c(290, 2),
        np.nan,
    ]
    np.testing.assert_allclose(out.lw_down_model_c, expected, atol=1e-3)
    assert flagged(out.lw_flag_model_c, "input_out_of_range").tolist() == [False] * 4 + [True]


def test_celsius_labelled_kelvin_is_refused_then_cured(tmp_path, fields):
    kelvin = fields["Surface skin temperature"].copy()
    fields["Surface skin temperature"] = kelvin - np.float32(273.15)
    write_flat(tmp_path / "ssf.nc", fields)
    with raises_advising(UnitsError, "--units Surface_skin_temperature=degC"):
        ceres_sfc.open_footprints(tmp_path / "ssf.nc").compute()
    cured = ceres_sfc.open_footprints(tmp_path / "ssf.nc", units={"Surface_skin_temperature": "degC"})
    np.testing.assert_allclose(cured.skin_temperature, kelvin, atol=1e-3)


def test_an_unknown_grouped_name_is_found_by_long_name_or_map(tmp_path, fields):
    pwv = fields.pop("Precipitable water")
    write_grouped(tmp_path / "ssf.nc", fields)
    with netCDF4.Dataset(tmp_path / "ssf.nc", "a") as file:
        group = file["Full_Footprint_Area"]
        for name, long_name, factor in (
            ("column_h2o", "Precipitable water", 1),
            ("other", "CWG vapour", 0.5),
        ):
            variable = group.createVariable(name, "f4", group["surface_skin_temperature"].dimensions)
            variable.setncatts({"long_name": long_name, "units": "cm"})
            variable[:] = np.where(pwv == FILL, 1, pwv) * factor
    found = ceres_sfc.open_footprints(tmp_path / "ssf.nc").precipitable_water
    mapped = ceres_sfc.open_footprints(tmp_path / "ssf.nc", mapping={"PWV": "other"}).precipitable_water
    np.testing.assert_allclose(found[:10], pwv[:10])
    np.testing.assert_allclose(mapped, found / 2)


def test_many_files_join_lazily_with_repeated_times(tmp_path, fields, monkeypatch):
    monkeypatch.setattr(reader, "CHUNK_FOOTPRINTS", 2500)
    write_hdf4(tmp_path / "a", fields)
    write_flat(tmp_path / "b", {name: values[:0] for name, values in fields.items()})
    write_grouped(tmp_path / "c", {name: values for name, values in fields.items() if name != DEPTH})
    with no_computing():
        ds = ceres_sfc.open_footprints(tmp_path)
    assert ds.chunks["footprint"] == (2500, 2500, 1000) * 2
    np.testing.assert_array_equal(ds.skin_temperature, np.tile(fields["Surface skin temperature"], 2))
    assert ds.cloud_optical_depth_lower[6000:].isnull().all()
    np.testing.assert_array_equal(ds.skin_temperature[10:2:-3], fields["Surface skin temperature"][10:2:-3])


@pytest.mark.parametrize("shuffle", [True, False])
@pytest.mark.parametrize(
    ("shape", "chunks"), [((20_001,), (5000,)), ((9000, 3), (4000, 2)), ((50, 2), (5, 2))]
)
@pytest.mark.parametrize("dtype", ["<f4", ">f8", "<i2"])
def test_fast_chunk_reading_equals_the_librarys(tmp_path, shape, chunks, dtype, shuffle):
    from ceres_sfc.io.hdf5_chunks import read_rows

    values = np.random.default_rng(0).uniform(0, 999, shape).astype(dtype)
    with h5py.File(tmp_path / "x.h5", "w") as file:
        dataset = file.create_dataset("x", data=values, chunks=chunks, compression="gzip", shuffle=shuffle)
        for rows in (slice(None), slice(7, 41), slice(4999, 8001), slice(3, 3)):
            np.testing.assert_array_equal(read_rows(dataset, rows), values[rows])


def test_attributes_are_read_as_the_netcdf_library_reads_them(tmp_path):
    random = np.random.default_rng(0)
    attrs = {"text": "W m⁻²", "empty": "", "padded": "cm\0\0"}
    for kind in ("f4", "f8", "i1", "u1", "i2", "i4", "u8"):
        attrs |= {f"{kind}_{size}": random.uniform(0, 99, size).astype(kind) for size in (1, 2, 5)}
    with netCDF4.Dataset(tmp_path / "x.nc", "w") as file:
        file.createVariable("x", "f4").setncatts(attrs)
        file["x"].setncattr_string("string", "K")
    with h5py.File(tmp_path / "x.nc", "a") as file:
        file["x"].attrs["big_endian"] = np.array([1.5, 300], ">f4")
    with netCDF4.Dataset(tmp_path / "x.nc") as file:
        expected = file["x"].__dict__
    with Hdf5(tmp_path / "x.nc", FileType.HDF5) as file:
        np.testing.assert_equal(file.variables["x"].attrs, expected)


def test_a_changed_byte_in_a_chunk_is_damage(tmp_path, fields):
    write_flat(tmp_path / "ssf.nc", fields)
    with h5py.File(tmp_path / "ssf.nc") as file:
        start = file["Precipitable_water"].id.get_chunk_info(0).byte_offset
    content = bytearray((tmp_path / "ssf.nc").read_bytes())
    content[start + 1000] ^= 1
    (tmp_path / "ssf.nc").write_bytes(content)
    with pytest.raises(InputError, match=r"ssf\.nc: is damaged"):
        ceres_sfc.open_footprints(tmp_path / "ssf.nc").load()
