"""The models' outputs, and NASA's own values of the same."""

from dataclasses import replace

from ceres_sfc.variables.definition import Variable

_CLEAR = "_assuming_clear_sky"
_LW_DOWN = "surface_downwelling_longwave_flux_in_air"
_SW_DOWN = "surface_downwelling_shortwave_flux_in_air"
_QUANTITIES = {
    "lw_down": ("downward longwave flux", _LW_DOWN, (0, 700)),
    "lw_down_clear": ("clear-sky downward longwave flux", _LW_DOWN + _CLEAR, (0, 700)),
    "lw_net": ("net (down minus up) longwave flux", "surface_net_downward_longwave_flux", (-700, 400)),
    "window_down": ("downward window flux", None, (0, 250)),
    "sw_down": ("downward shortwave flux", _SW_DOWN, (0, 1400)),
    "sw_down_clear": ("clear-sky downward shortwave flux", _SW_DOWN + _CLEAR, (0, 1400)),
    "sw_net": ("net (down minus up) shortwave flux", "surface_net_downward_shortwave_flux", (0, 1400)),
}


def _fluxes(model: str, *quantities: str) -> list[Variable]:
    return [
        Variable(
            f"{quantity}_model_{model}",
            "W m-2",
            f"surface {_QUANTITIES[quantity][0]}, Model {model.upper()}",
            _QUANTITIES[quantity][2],
            _QUANTITIES[quantity][1],
        )
        for quantity in quantities
    ]


_IN_GRANULES = (
    *_fluxes("c", "lw_down", "lw_down_clear", "lw_net"),
    *_fluxes("a", "lw_down", "window_down", "lw_net", "sw_down", "sw_net"),
    *_fluxes("b", "lw_down", "lw_down_clear", "lw_net", "sw_down", "sw_down_clear", "sw_net"),
)
FLUXES = (*_IN_GRANULES, *_fluxes("c2001", "lw_down"))
NASA_FLUXES = tuple(
    replace(flux, name=f"nasa_{flux.name}", long_name=f"NASA's {flux.long_name}") for flux in _IN_GRANULES
)
