"""Small station files, written from the formats' descriptions."""

import json
from pathlib import Path

import netCDF4
import numpy as np

SAMPLES = Path(__file__).resolve().parents[3] / "sample_data"


def provenance(ds):
    return json.loads(ds.attrs["provenance"])


def minutes(times):
    return np.datetime_as_string(np.asarray(times), "m").tolist()


def write(path, lines, encoding="utf-8"):
    path.write_bytes(("\n".join(lines) + "\n").encode(encoding))
    return path


def surfrad_lines(rows=range(10), site="Bondville", place="40.05  -88.37", offset=0.0, flag=0):
    """Minutes of 1 July 2019. The global flux is 100 + the minute + `offset`; there is no zenith angle."""
    lines = [f" {site}", f"   {place}  213 m version 1"]
    for minute in rows:
        values = [
            100 + minute + offset,
            20,
            500,
            50,
            330.5,
            300,
            299,
            420,
            298,
            297,
            *[0] * 5,
            24.5,
            60,
            4,
            90,
            988,
        ]
        pairs = "".join(f" {value:7.1f} {flag if index == 0 else 0}" for index, value in enumerate(values))
        lines.append(f" 2019 182  7  1 {minute // 60:2d} {minute % 60:2d} {minute / 60:6.3f} -9999.9{pairs}")
    return lines


def bsrn_lines(samples=6):
    """February 2017 at 46.815 N, 6.944 E. The third global flux and the fourth temperature are missing."""
    lines = [
        "*U0001",
        " 21  2 2017  1",
        "         2         3         4         5",
        "*U0004",
        " -1 -1 -1",
        " 13  4",
    ]
    lines += [
        "Some road 1, Payerne".ljust(80),
        "XXX".ljust(41),
        "XXX".ljust(66),
        " 136.815 186.944  491 06610",
    ]
    lines += [" -1 -1 -1", "   0  1  -1 -1", "*U0100"]
    stamps = [(1 + index // 1440, index % 1440) for index in range(1437, 1437 + samples)]

    def statistics(mean):
        return f"   {mean:4d} {1.5:5.1f} {-999:4d} {-999:4d}"

    for row, (day, minute) in enumerate(stamps):
        air = -99.9 if row == 3 else -12.5 + row % 20
        lines.append(
            f" {day:2d} {minute:4d}{statistics(-999 if row == 2 else 400 + row % 99)}{statistics(800)}"
        )
        lines.append(
            f"        {statistics(90)}{statistics(280 + row % 99)}    {air:5.1f} {71.5:5.1f} {955:4d}"
        )
    lines.append("*U0300")
    lines += [
        f" {day:2d} {minute:4d}{statistics(80)}{statistics(310)}{statistics(-999)}" for day, minute in stamps
    ]
    return lines


PANGAEA_LINES = [
    "/* DATA DESCRIPTION:",
    "Citation:\tMade up for a test, with commas; and semicolons",
    "Coverage:\tLATITUDE: 46.815000 * LONGITUDE: 6.944000",
    "Event(s):\tPayerne (PAY) * LATITUDE: 46.815000 * LONGITUDE: 6.944000 * ELEVATION: 491.0 m * LOCATION: X",
    *["\tShort-wave downward (GLOBAL) radiation [W/m**2] (SWD) * PI: Somebody"] * 60,
    "*/",
    "Date/Time\tHeight [m]\tSWD [W/m**2]\tSWD std dev [±]\tSWD max [W/m**2]\tDIR [W/m**2]\tLWD [W/m**2]\t"
    "T2 [°C]\tRH [%]\tPoPoPoPo [hPa]",
    "2017-04-01T10:00\t2\t601\t1.5\t700\t\t301\t11.5\t60.5\t955",
    "2017-04-01T10:01\t2\t\t\t\t\t302\t11.6\t60.4\t955",
    "2017-04-01T10:02\t2\t603\t1.5\t700\t\t303\t\t\t",
]


def write_arm(path, offsets, variables, *, latitude=36.605, bounds=None, **attrs):
    """From 23:02 on 31 December 2003. `variables` holds (values, attributes) by name."""
    since = {"units": "seconds since 2003-12-31 23:02:00 0:00"}
    along_time = {"time_offset": (np.asarray(offsets, float), since), **variables}
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        file.setncatts({"site_id": "sgp", "facility_id": "C1: Lamont"} | attrs)
        file.createDimension("time", len(offsets))
        file.createVariable("base_time", "i4")[...] = 1072911720
        for name, value in (("lat", latitude), ("lon", -97.485), ("alt", 318)):
            file.createVariable(name, "f4")[...] = value
        if bounds is not None:
            along_time["time"] = along_time["time_offset"]
            file.createDimension("bound", 2)
            file.createVariable("time_bounds", "f8", ("time", "bound"))[...] = np.add.outer(offsets, bounds)
        for name, (values, own) in along_time.items():
            variable = file.createVariable(name, "i4" if name.startswith("qc_") else "f8", ("time",))
            variable.setncatts(own)
            variable[...] = values
    return path
