"""What the Radiative Flux Analysis delivers, with the maturity that its author gives each quantity."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ceres_sfc.variables.definition import Variable

SOLID, GOOD, IN_PROGRESS = "solid", "good", "work in progress"
#: Plain arithmetic on measurements, geometry, or a record of what was done.
DIAGNOSTIC = "diagnostic"
#: The codes of `sw_component_flag`.
AS_MEASURED, GLOBAL_REBUILT, DIFFUSE_REBUILT, DIRECT_REBUILT, DROPPED = range(5)


@dataclass(frozen=True)
class RadFluxVariable(Variable):
    maturity: str = DIAGNOSTIC
    comment: str = ""
    #: The code and the meaning of each value of a flag.
    codes: tuple[tuple[int, str], ...] = ()

    @property
    def attrs(self) -> dict[str, Any]:
        attrs: dict[str, Any] = super().attrs | {"maturity": self.maturity}
        if self.comment:
            attrs["comment"] = self.comment
        if self.codes:
            del attrs["units"]
            attrs["flag_values"] = np.array([code for code, _ in self.codes], np.int8)
            attrs["flag_meanings"] = " ".join(meaning for _, meaning in self.codes)
        return attrs


def _flag(name: str, long_name: str, codes: dict[int, str], **more: str) -> RadFluxVariable:
    text: dict[str, Any] = more
    return RadFluxVariable(name, "1", long_name, (min(codes), max(codes)), codes=tuple(codes.items()), **text)


_flux = partial(RadFluxVariable, units="W m-2", valid_range=(0, 1600))
_signed_flux = partial(RadFluxVariable, units="W m-2", valid_range=(-1600, 1600))
_ratio = partial(RadFluxVariable, units="1", valid_range=(0, 1))
_temperature = partial(RadFluxVariable, units="K", valid_range=(150, 350))
_CLEAR = "_flux_in_air_assuming_clear_sky"
_RECONSTRUCTION = (
    "A reconstruction: the original's equation is unpublished. A robust daily fit of upwelling longwave to "
    "downwelling longwave, net shortwave, humidity and wind. Not valid over water, snow or ice: "
    "see lw_up_clear_snow_flag."
)

_MEASURED = (
    _ratio(
        "cos_solar_zenith", long_name="cosine of the solar zenith angle at mid-interval", valid_range=(-1, 1)
    ),
    RadFluxVariable("earth_sun_distance", "au", "distance from the Earth to the sun", (0.98, 1.02)),
    _flux(
        "sw_down_best_estimate",
        long_name="best estimate of downward shortwave flux",
        standard_name="surface_downwelling_shortwave_flux_in_air",
        comment="Direct plus diffuse, or else the global pyranometer.",
    ),
    _flux(
        "sw_direct",
        long_name="direct shortwave flux on a horizontal surface",
        standard_name="surface_direct_downwelling_shortwave_flux_in_air",
    ),
    _temperature("sky_brightness_temperature", long_name="brightness temperature of the downward longwave"),
    RadFluxVariable(
        "vapor_pressure", "hPa", "water vapour pressure", (0, 100), "water_vapor_partial_pressure_in_air"
    ),
)

_CLEAR_SKY = (
    _flux(
        "sw_down_clear",
        long_name="clear-sky downward shortwave flux",
        standard_name="surface_downwelling_shortwave" + _CLEAR,
        maturity=SOLID,
    ),
    _flux(
        "sw_diffuse_clear",
        long_name="clear-sky diffuse shortwave flux",
        standard_name="surface_diffuse_downwelling_shortwave" + _CLEAR,
        maturity=SOLID,
    ),
    _flux(
        "sw_direct_clear", long_name="clear-sky direct shortwave flux on a horizontal surface", maturity=SOLID
    ),
    _flux(
        "sw_up_clear",
        long_name="clear-sky upward shortwave flux",
        standard_name="surface_upwelling_shortwave" + _CLEAR,
        maturity=SOLID,
    ),
    _flux(
        "lw_down_clear",
        long_name="clear-sky downward longwave flux",
        standard_name="surface_downwelling_longwave" + _CLEAR,
        maturity=SOLID,
    ),
    _flux(
        "lw_up_clear",
        long_name="clear-sky upward longwave flux",
        standard_name="surface_upwelling_longwave" + _CLEAR,
        maturity=IN_PROGRESS,
        comment=_RECONSTRUCTION,
    ),
    *(
        _signed_flux(
            f"lw_up_clear_{term}_term",
            long_name=f"part of the clear-sky upward longwave flux from {source}",
            maturity=IN_PROGRESS,
            comment=_RECONSTRUCTION,
        )
        for term, source in (
            ("lw", "downward longwave"),
            ("sw", "net shortwave"),
            ("humidity", "relative humidity"),
            ("wind", "wind speed"),
        )
    ),
    _ratio("clear_sky_emissivity", long_name="effective clear-sky longwave emissivity", maturity=SOLID),
    _ratio("humidity_factor", long_name="humidity term added to the lapse-rate coefficient", maturity=SOLID),
)

_CLOUD = (
    _ratio("sw_sky_cover", long_name="fractional sky cover from shortwave", maturity=SOLID),
    _ratio(
        "lw_sky_cover",
        long_name="effective fractional sky cover from longwave",
        maturity=GOOD,
        comment="Mostly low and middle cloud; no finer than one okta.",
    ),
    RadFluxVariable(
        "cloud_optical_depth",
        "1",
        "effective visible cloud optical depth",
        (0, 1000),
        "atmosphere_optical_thickness_due_to_cloud",
        maturity=SOLID,
        comment="Solid where sw_sky_cover is above 0.95; work in progress elsewhere.",
    ),
    _ratio(
        "cloud_transmissivity",
        long_name="effective shortwave cloud transmissivity",
        valid_range=(0, 10),
        maturity=SOLID,
    ),
    _temperature(
        "ice_temperature_limit", long_name="sky brightness temperature below which cloud counts as ice"
    ),
    _temperature(
        "cloud_temperature", long_name="effective cloud radiating temperature", maturity=IN_PROGRESS
    ),
    RadFluxVariable(
        "cloud_height",
        "km",
        "effective cloud radiating height above the ground",
        (0, 25),
        maturity=IN_PROGRESS,
        comment="Very crude: 10 K for each km below the air temperature. Not a cloud base.",
    ),
    *(
        _signed_flux(
            f"{flux}_cloud_effect",
            long_name=f"cloud radiative effect on the {words} flux",
            maturity=maturity,
            comment="Measured minus clear-sky."
            + ("" if maturity == SOLID else " Rests on lw_up_clear, a reconstruction."),
        )
        for flux, words, maturity in (
            ("sw_down", "downward shortwave", SOLID),
            ("lw_down", "downward longwave", SOLID),
            ("sw_net", "net (down minus up) shortwave", SOLID),
            ("lw_net", "net (down minus up) longwave", IN_PROGRESS),
            ("net", "net (down minus up) total", IN_PROGRESS),
        )
    ),
)

_COVER_RULES = {
    0: "detected_clear",
    1: "diffuse_below_clear_sky",
    2: "thick_overcast_with_diffuse_below_clear_sky",
    4: "thick_overcast",
    5: "moderate_overcast",
    6: "thin_overcast",
    7: "from_diffuse_cloud_effect",
}
_ORIGINS = {0: "none", 1: "fitted", 2: "interpolated", 3: "held_from_nearest_fit"}
_FLAGS = (
    _flag(
        "clear_flag",
        "clear-sky flag (ClrF)",
        {
            0: "cloudy_or_undetermined",
            1: "clear_by_shortwave",
            2: "clear_by_longwave",
            3: "clear_for_upward_longwave_only",
            9: "clear_sky_longwave_above_measured",
        },
        maturity=SOLID,
    ),
    _flag(
        "optical_depth_flag", "asymmetry parameter used (TauF)", {0: "not_calculated", 1: "liquid", 2: "ice"}
    ),
    _flag(
        "ice_limit_flag",
        "source of the ice temperature limit (TlmF)",
        {
            0: "not_calculated",
            1: "sw_sky_cover",
            2: "lw_sky_cover",
            3: "full_cover",
            4: "air_temperature",
            5: "fixed_limit",
        },
    ),
    _flag(
        "sw_sky_cover_flag",
        "rule that gave the shortwave sky cover",
        {-1: "not_calculated"}
        | {
            offset + code: meaning + suffix
            for offset, suffix in ((0, ""), (10, "_smoothed_by_line"), (20, "_smoothed_by_mean"))
            for code, meaning in _COVER_RULES.items()
        },
    ),
    _flag("sw_fit_flag", "origin of the day's clear-sky shortwave coefficients", _ORIGINS),
    _flag(
        "lw_fit_flag", "origin of the day's lapse-rate coefficients; fitted if any of the three is", _ORIGINS
    ),
    _flag(
        "dry_air_flag",
        "clear-sky longwave in air of under 10 percent humidity",
        {-1: "not_calculated", 0: "within_the_method", 1: "extrapolated_to_very_dry_air"},
        comment="Such samples enter no fit. The flag holds for all that rests on lw_down_clear.",
    ),
    _flag(
        "lw_up_clear_snow_flag",
        "snow under the fit of clear-sky upward longwave",
        {-1: "not_calculated", 0: "no_snow", 1: "snow_on_the_day", 2: "coefficients_from_a_day_with_snow"},
        comment="Snow is taken from a noon albedo above 0.35 on a day with a mean below 9 degrees Celsius.",
    ),
    _flag(
        "sw_component_flag",
        "what was done to the measured shortwave components",
        {
            0: "as_measured",
            1: "global_rebuilt",
            2: "diffuse_rebuilt",
            3: "direct_rebuilt",
            4: "components_dropped",
        },
        comment="A rebuilt component is the sum or difference of the other two. Components are dropped "
        "where they disagree with the global pyranometer.",
    ),
)

_coefficient = partial(RadFluxVariable, units="1", valid_range=(-1e4, 1e4))
#: These lie along `day`.
_DAILY = (
    _coefficient("sw_clear_samples", long_name="samples that the shortwave tests found clear"),
    _flux("sw_global_amplitude", long_name="a in: clear-sky global shortwave = a cos(zenith)^b"),
    _coefficient("sw_global_exponent", long_name="b in: clear-sky global shortwave = a cos(zenith)^b"),
    _flux("sw_sum_amplitude", long_name="a in: clear-sky direct plus diffuse = a cos(zenith)^b"),
    _coefficient("sw_sum_exponent", long_name="b in: clear-sky direct plus diffuse = a cos(zenith)^b"),
    _coefficient("diffuse_ratio_amplitude", long_name="a in: clear-sky diffuse ratio = a cos(zenith)^b"),
    _coefficient("diffuse_ratio_exponent", long_name="b in: clear-sky diffuse ratio = a cos(zenith)^b"),
    _coefficient("noon_albedo", long_name="mean albedo from 11:00 to 13:00 local standard time"),
    _coefficient("albedo_offset", long_name="p in: clear-sky albedo = noon albedo + p + q cos(zenith)"),
    _coefficient("albedo_slope", long_name="q in: clear-sky albedo = noon albedo + p + q cos(zenith)"),
    _coefficient("lapse_coefficient_morning", long_name="Brutsaert's coefficient from midnight to sunrise"),
    _coefficient("lapse_coefficient_daylight", long_name="Brutsaert's coefficient in daylight"),
    _coefficient("lapse_coefficient_evening", long_name="Brutsaert's coefficient from sunset to midnight"),
    *(
        _coefficient(
            f"lw_up_{term}_coefficient",
            units=units,
            long_name=f"coefficient of {source} in the upward longwave fit",
            maturity=IN_PROGRESS,
            comment=_RECONSTRUCTION,
        )
        for term, source, units in (
            ("lw", "downward longwave", "1"),
            ("sw", "net shortwave", "1"),
            ("humidity", "relative humidity", "W m-2/%"),
            ("wind", "wind speed", "W m-3 s"),
        )
    ),
)

RADFLUX = (*_MEASURED, *_CLEAR_SKY, *_CLOUD, *_FLAGS, *_DAILY)
