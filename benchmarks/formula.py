"""Model C as a user would write it in xarray."""

import numpy as np
import xarray as xr


def plain_model_c(
    temperature: xr.DataArray, pwv: xr.DataArray, clear: xr.DataArray, lwp: xr.DataArray, iwp: xr.DataArray
) -> xr.Dataset:
    """Without units, checks or flags."""
    sulw, x = 5.669e-8 * temperature**4, np.log(1 + pwv)
    lwp, iwp = lwp.where(clear <= 0.999, 0), iwp.where(clear <= 0.999, 0)
    clear_flux = 37.687 + 0.474 * sulw + 94.190 * x - 4.935 * x**2
    cloudy = (
        60.349
        + 0.480 * sulw
        + 127.956 * x
        - 29.794 * x**2
        + 1.626 * np.log(1 + lwp)
        + 0.535 * np.log(1 + iwp)
    )
    down = clear_flux * clear + cloudy * (1 - clear)
    return xr.Dataset({"down": down, "clear": clear_flux, "net": down - sulw})
