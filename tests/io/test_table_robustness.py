"""The two ways of reading a body, damaged files, and the limits."""

import gzip
import random
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from ceres_sfc.errors import InputError
from ceres_sfc.io import text
from ceres_sfc.io.table import body, layout, read_table, reader
from ceres_sfc.io.table.source import Source

ODD_CELLS = [
    *("", "NA", "nan", "-nan", "NAN", "#N/A", "-", "inf", "-Infinity", "True", "1_0", "1e", "1e 5", "1d5"),
    *("0x10", "+5", "5.", ".5", "007", " 7 ", "5%", "(5)", "5-", "1,5", "1.234", "1.234.567", "1 000"),
    *("\u22125", '"5"', '"1,234"', '"', '""', 'a"b', "1e400", "9" * 19, "9" * 30, "0.000000000000000001234"),
    *("-9999", "-999.900024", "9.97e36", "12:30", "Total", "#", "\u00a0", "\f1", "\t"),
]


def random_lines(rng):
    delimiter = rng.choice([",", ",", ";", "\t", "|", " ", "   "])
    spellings = {
        "a": lambda row: f"{rng.uniform(-500, 500):.{rng.randrange(12)}f}",
        "b": lambda row: repr(rng.gauss(0, 1) * 10 ** rng.randrange(-30, 15)),
        "c": lambda row: rng.choice(["-9999", "0", "12"]),
        "d": lambda row: f"{rng.uniform(1, 9):.3f}",
        "site": lambda row: rng.choice(["Lamont", '"Barrow"', "NA"]),
    }
    spellings = dict(rng.sample(list(spellings.items()), rng.randrange(2, 6)))
    spellings |= rng.choice(
        [
            {},
            {"TIMESTAMP": lambda row: f"2020011312{row:02}"},
            {"time": lambda row: f"2020-01-13T12:{row:02}Z"},
            {"date": lambda row: "20200113", "hhmm": str},
            {"year": lambda row: "2020", "doy": lambda row: "13", "hour": str},
        ]
    )
    names = rng.sample(list(spellings), len(spellings))
    rows = [[spellings[name](row) for name in names] for row in range(12)]
    for _ in range(rng.choice([0, 1, 1, 3])):
        rng.choice(rows)[rng.randrange(len(names))] = rng.choice(ODD_CELLS)
    if rng.random() < 0.3:
        rows.insert(rng.randrange(13), rng.choice([[], ["# note"], names, rows[0][1:], [*rows[0], "1"]]))
    return [delimiter.join(row) for row in [names, *rows]] + rng.choice([[], [""], ["", ""]])


def outcome(lines, uneven_rows):
    try:
        return reader.parse_table(lines, Source(Path("t.csv"), uneven_rows=uneven_rows))
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("seed", range(8))
def test_pandas_and_the_careful_path_agree(monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(body, "_BLOCK_CELLS", 40)
    for _ in range(50):
        lines, lenient = random_lines(rng), rng.random() < 0.5
        results = []
        for fewest in (1, 10**9):
            monkeypatch.setattr(body, "_FEWEST_CELLS_FOR_PANDAS", fewest)
            results.append(outcome(lines, {} if lenient else None))
        if any(isinstance(result, str) for result in results):
            assert str(results[0]) == str(results[1]), lines
        else:
            xr.testing.assert_identical(*results)


@pytest.mark.parametrize("delimiter", [",", "\t", "  "])
def test_a_big_clean_table_makes_no_strings_of_its_numbers(delimiter):
    lines = [delimiter.join("abc")] + [delimiter.join([str(row), "-9999", "0.1"]) for row in range(2000)]
    source = Source(Path("t.csv"))
    columns = body.read_body(lines, layout.find_layout(lines, source), source)
    assert [column.values[-1] for column in columns] == [1999, -9999, 0.1]


def damaged(data, rng):
    lines, at = data.splitlines(keepends=True), rng.randrange(len(data))
    line = rng.randrange(len(lines))
    mark = rng.choice([index for index, byte in enumerate(data) if byte in b",;\t "])
    return rng.choice(
        [
            data[:at],
            data[:at] + bytes([data[at] ^ 1 << rng.randrange(8)]) + data[at + 1 :],
            b"".join(lines[:line] + lines[line + 1 :]),
            b"".join(lines[: line + 1] + lines[line:]),
            data[:mark] + data[mark + 1 :],
            data[: mark + 1] + data[mark:],
        ]
    )


@pytest.mark.parametrize("fewest", [1, 10**9])
@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
def test_damage_spares_other_rows_or_is_refused(tmp_path, monkeypatch, delimiter, fewest):
    monkeypatch.setattr(body, "_FEWEST_CELLS_FOR_PANDAS", fewest)
    rng, path = random.Random(f"{delimiter}{fewest}"), tmp_path / "t.csv"
    rows = [(f"2020-01-13T12:{row:02}", 300.25 + row, -1.5 * row) for row in range(20)]
    written = {delimiter.join(map(str, row)).encode(): row for row in rows}
    header = delimiter.join(["time", "flux", "tilt"]).encode()
    whole, compared = b"\n".join([header, *written, b""]), 0
    for _ in range(100):
        is_packed = rng.random() < 0.2
        data = damaged(gzip.compress(whole, mtime=0) + b" " if is_packed else whole, rng)
        path.write_bytes(data.removesuffix(b" "))
        try:
            ds = read_table(path)
        except InputError as error:
            assert "t.csv" in str(error)
            continue
        lines = (whole if is_packed else data).splitlines()
        if lines[0] != header or not ds.sizes["row"]:
            continue
        read = zip(ds["time"].values, ds["flux"].values, ds["tilt"].values, strict=True)
        by_line = dict(zip(ds["line"].values, read, strict=True))
        for number, line in enumerate(lines, 1):
            if line in written:
                stamp, flux, tilt = written[line]
                assert by_line[number] == (np.datetime64(stamp), flux, tilt)
                compared += 1
    assert compared > 300


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    ("module", "limit", "size", "message"),
    [
        (text, "MAX_BYTES", 66, "limit of .* GiB.*Split"),
        (text, "MAX_ROWS", 10, "limit of 9.*Split"),
        (layout, "MAX_COLUMNS", 3, "3 columns.*limit is 2.*Keep only"),
        (layout, "MAX_LINE_LENGTH", 5, "5 characters.*is 4.*Give"),
    ],
)
def test_limits(tmp_path, monkeypatch, pack, module, limit, size, message):
    path = tmp_path / "t.csv"
    path.write_bytes(pack(b"a,b,c\n" + b"1,2,3\n" * 10))
    monkeypatch.setattr(text, "_CHUNK", 16)
    monkeypatch.setattr(module, limit, size)
    assert read_table(path)["c"].values.tolist() == [3] * 10
    monkeypatch.setattr(module, limit, size - 1)
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        read_table(path)


def test_the_row_limit_is_for_text_only(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_ROWS", 2)
    (tmp_path / "t.nc.gz").write_bytes(gzip.compress(b"CDF\x01\n\n\n\n\n"))
    assert text.read_bytes(tmp_path / "t.nc.gz") == b"CDF\x01\n\n\n\n\n"


@pytest.mark.parametrize(("module", "step"), [(text, "_decode"), (reader, "convert_columns")])
def test_lack_of_memory(tmp_path, monkeypatch, module, step):
    def fail(*arguments):
        raise MemoryError

    monkeypatch.setattr(module, step, fail)
    (tmp_path / "t.csv").write_text("a,b\n1,2\n")
    with pytest.raises(InputError, match=r"t.csv.*not enough memory"):
        read_table(tmp_path / "t.csv")


@pytest.mark.parametrize("piece", ["[ ", "(", "_", "a", "1", "1 ", " ", "d", "1,", "a/", "1.1"])
def test_long_cells_are_quick(piece):
    cell, began = f"x{piece * (40_000 // len(piece))}x", time.process_time()
    for lines in ([f"{cell};b", "1;2"], ["time;b", f"{cell};2"], [f"{cell};b"], [cell, cell]):
        outcome(lines, None)
    assert time.process_time() - began < 5
