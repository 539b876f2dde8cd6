from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ceres_sfc.errors import InputError
from ceres_sfc.io.table.bare_rows import Damage, cells_of, number_rows, times_from


@pytest.mark.parametrize(
    "line", [" 1.5  -2 3", "1,5 \u22122 3", "1.5,-2,3,,", '"1,5";"-2";3', "1.5\t-2 3", "1.5, -2, 3"]
)
def test_cells(line):
    assert cells_of(line) == ["1.5", "-2", "3"]


def test_damaged_rows_are_left_out_and_reported():
    damage = Damage(Path("day.dat"))
    lines = ["1 2", "3", "# note", "4 NA", "5 x", "a b", "6 7", ""]
    table, numbers = number_rows(lines, np.arange(1, 9), 2, damage, lambda number: number == 6)
    assert_array_equal(table, [[1, 2], [4, np.nan], [6, 7]])
    assert numbers.tolist() == [1, 4, 7]
    assert "line 2: 1 fields where there should be 2; line 5: 'x' is not" in damage.report(3)[0]
    with pytest.raises(InputError, match=r"day.dat: 2 of 4"):
        damage.report(2)


def test_times():
    parts = np.array([[2020, 2, 29, 24, 0], [2021, 2, 29, 0, 0], [2020, 1, 1, 24, 1], [2020, 1, 1.5, 0, 0]])
    times = times_from(*parts.T)
    assert times.dtype == "M8[ns]"
    assert_array_equal(times, np.array(["2020-03-01", "NaT", "NaT", "NaT"], "M8[ns]"))


def test_times_from_numbers_equal_pythons():
    random = np.random.default_rng(0)
    days = np.repeat(random.integers([1995, 0, 0], [2030, 14, 33], (200, 3)), random.integers(1, 4, 200), 0)
    rows = np.hstack([days, random.integers(0, [24, 62], (len(days), 2))])
    expected = np.full(len(rows), "NaT", "datetime64[ns]")
    for index, row in enumerate(rows):
        with suppress(ValueError):
            expected[index] = datetime(*row)
    np.testing.assert_array_equal(times_from(*rows.T), expected)
