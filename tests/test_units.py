import subprocess
import sys

import pytest

from ceres_sfc.errors import UnitsError
from ceres_sfc.units import conversion
from ceres_sfc.variables import VARIABLES


@pytest.mark.parametrize(
    ("name", "units", "value", "expected"),
    [
        ("skin_temperature", "Kelvin", 300, 300),
        ("skin_temperature", "deg C", 20, 293.15),
        ("skin_temperature", "C", 20, 293.15),
        ("skin_temperature", "degree_Celsius", 20, 293.15),
        ("skin_temperature", "°F", 212, 373.15),
        ("surface_minus_750hpa_temperature", "degC", 5, 5),
        ("surface_pressure", "mb", 1000, 1000),
        ("surface_pressure", "hectoPascals", 1000, 1000),
        ("surface_pressure", "Pa", 1e5, 1000),
        ("precipitable_water", "kg m**-2", 25, 2.5),
        ("precipitable_water", "kg/m2", 25, 2.5),
        ("precipitable_water", "kg m⁻²", 25, 2.5),
        ("precipitable_water", "kg.m-2", 25, 2.5),
        ("precipitable_water", "g cm-2", 2.5, 2.5),
        ("precipitable_water", "mm", 25, 2.5),
        ("precipitable_water", "m", 0.025, 2.5),
        ("precipitable_water", "inch", 1, 2.54),
        ("liquid_water_path", "cm", 0.01, 100),
        ("liquid_water_path", "µm", 100, 100),
        ("liquid_water_path", "kilogram / meter ** 2", 0.1, 100),
        ("liquid_water_path", "1e-3 kg m-2", 100, 100),
        ("liquid_water_path", "grams per square meter", 100, 100),
        ("cloud_fraction", "N/A", 0.5, 0.5),
        ("cloud_fraction", "(0 - 1)", 0.5, 0.5),
        ("cloud_fraction", "%", 50, 0.5),
        ("cloud_fraction", "oktas", 4, 0.5),
        ("lw_up", "Watts per square meter", 400, 400),
        ("lw_up", "mW/cm^2", 40, 400),
        ("toa_window_up", "W m-2 um-1", 16.18, 59.866),
        ("latitude", "degree_south", 30, -30),
        ("longitude", "degrees_west", 97.5, -97.5),
    ],
)
def test_real_spellings(name, units, value, expected):
    assert VARIABLES[name].conversion_from(units)(value) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("source", "target"), [("J m**-2", "W m-2"), ("furlongz", "cm"), ("K", "cm"), ("(", "K")]
)
def test_wrong_units_are_refused(source, target):
    with pytest.raises(UnitsError):
        conversion(source, target, water=True)


def test_the_users_pint_registry_is_left_alone():
    code = (
        "import pint; before = pint.get_application_registry().get();"
        "import ceres_sfc.models, ceres_sfc.units as u; u.conversion('mm', 'cm');"
        "assert pint.get_application_registry().get() is before and not before.force_ndarray_like"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
