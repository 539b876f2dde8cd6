"""A damaged copy gives right values or a clear error. Tables have their own such test."""

import gzip
import warnings
from contextlib import suppress

import netCDF4
import numpy as np
import pytest

import ceres_sfc
from ceres_sfc.errors import CeresError
from ceres_sfc.io.filetype import identify
from ceres_sfc.io.hdf4_elements import read_directory
from ceres_sfc.io.radflux_text import write_radflux_text
from ceres_sfc.io.times import decode_times
from sample_data.synthetic_ssf import make_fields, write_flat, write_grouped, write_hdf4
from tests.io.stations.files import SAMPLES, bsrn_lines

FIELDS = make_fields(60, np.datetime64("2019-07-01T09"), seed=1)


def torn(text, random):
    """Lines lost, doubled, cut, split or overwritten with letters. No digit becomes another digit."""
    lines = text.split("\n")
    for at in random.integers(len(lines), size=random.integers(1, 4)):
        line, place = lines[at], random.integers(len(lines[at]) + 1)
        lines[at] = [
            "",
            f"{line}\n{line}",
            f"{line[:place]}?x",
            f"{line[:place]}x\n{line[place:]}",
            f"{line[:place]}x?{line[place + 2 :]}",
            f"{line[:place]}\x00{line[place:]}",
        ][random.integers(6)]
    return "\n".join(lines[: random.integers(len(lines)) if random.random() < 0.2 else None])


@pytest.fixture(scope="module")
def texts(tmp_path_factory):
    day = SAMPLES / "synthetic_station" / "syn19182.dat.gz"
    surfrad = gzip.decompress(day.read_bytes()).decode().split("\n")
    solrad = [" ".join(row[:8] + row[8:10] + row[12:16] + ["0"] * 8) for row in map(str.split, surfrad[2:40])]
    with warnings.catch_warnings(action="ignore"):
        lw1, *_ = write_radflux_text(
            ceres_sfc.radflux(ceres_sfc.open_station(day)), tmp_path_factory.mktemp("lw1")
        )
    return {
        "surfrad": "\n".join(surfrad[:40]),
        "solrad": "\n".join(["Made up", "51.44 49.25 100 3 version 1", *solrad]),
        "bsrn": "\n".join(bsrn_lines(20)),
        "radflux": "\n".join(lw1.read_text().split("\n")[:40]),
    }


@pytest.mark.filterwarnings("ignore::ceres_sfc.errors.CeresWarning")
@pytest.mark.parametrize("name", ["surfrad", "solrad", "bsrn", "radflux"])
def test_station_text(tmp_path, texts, name):
    path, random, opened = tmp_path / "day.dat", np.random.default_rng(0), 0
    path.write_text(texts[name] + "\n")
    whole = ceres_sfc.open_station(path)
    for _ in range(60):
        path.write_text(torn(texts[name], random) + "\n")
        with suppress(CeresError):
            ds = ceres_sfc.open_station(path)
            opened += 1
            for flux in {"sw_down", "lw_down"} & set(ds):
                known = ds[flux].dropna("time")
                np.testing.assert_array_equal(known, whole[flux].sel(time=known.time))
    assert opened > 15


@pytest.mark.parametrize("write", [write_hdf4, write_flat, write_grouped, None])
def test_granules_cut_short(tmp_path, write):
    path = tmp_path / "granule"
    write(path, FIELDS) if write else write_flat(path, FIELDS, format="NETCDF3_CLASSIC")
    whole, expected = path.read_bytes(), ceres_sfc.open_footprints(path).compute()
    for length in np.random.default_rng(0).integers(len(whole), size=25):
        path.write_bytes(whole[:length])
        with suppress(CeresError):
            assert ceres_sfc.open_footprints(path).compute().equals(expected)


@pytest.mark.parametrize("layout", ["hdf4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"])
def test_our_header_parsers_on_flipped_bytes(tmp_path, layout):
    path, random, refused = tmp_path / "granule", np.random.default_rng(0), 0
    if layout == "hdf4":
        write_hdf4(path, FIELDS)
    else:
        with netCDF4.Dataset(path, "w", format=layout) as file:
            file.createDimension("time", None)
            for index in range(9):
                file.createVariable(f"v{index}", "f4", ("time",), fill_value=1)[:] = np.arange(7)
    whole = np.frombuffer(path.read_bytes(), np.uint8)
    for _ in range(200):
        copy = whole.copy()
        copy[random.integers(4, min(whole.size, 700), size=3)] = random.integers(256, size=3)
        path.write_bytes(copy.tobytes())
        try:
            identify(path)
        except CeresError:
            refused += 1
    assert refused > 10


def test_deflated_hdf4_data_are_right_or_refused(tmp_path):
    write_hdf4(tmp_path / "granule", FIELDS)
    whole, random = (tmp_path / "granule").read_bytes(), np.random.default_rng(0)
    with (tmp_path / "granule").open("rb") as file:
        streams = [place for (tag, _), place in read_directory(file).items() if tag == 40 and place[1] > 20]
    expected, refused = ceres_sfc.open_footprints(tmp_path / "granule").compute(), 0
    for offset, length in streams:
        copy = bytearray(whole)
        copy[offset + random.integers(length)] ^= 0x55
        (tmp_path / "granule").write_bytes(copy)
        try:
            assert ceres_sfc.open_footprints(tmp_path / "granule").compute().equals(expected)
        except CeresError:
            refused += 1
    assert refused > 10


@pytest.mark.filterwarnings("ignore::cftime.CFWarning")
def test_time_units_are_dates_or_a_value_error():
    random, read = np.random.default_rng(0), 0
    for _ in range(2000):
        units = list(
            random.choice(
                ["hours since 2019-07-01 12:15:00 -06:00", "days since 19991231T063000", "day as %Y%m%d.%f"]
            )
        )
        units[random.integers(len(units))] = random.choice(list("0123456789-: Tx/."))
        with suppress(ValueError):
            read += decode_times(np.array([1.0, np.nan]), "".join(units)).size
    assert read > 200
