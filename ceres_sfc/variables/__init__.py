"""The one table of canonical names, units, CF attributes and valid ranges."""

from ceres_sfc.variables.definition import Variable
from ceres_sfc.variables.fluxes import FLUXES, NASA_FLUXES
from ceres_sfc.variables.inputs import INPUTS, POSITION

COORDINATES = ("time", "latitude", "longitude")
TIME_ATTRS = {"standard_name": "time", "long_name": "time (UTC)"}

#: What a footprint reader looks for in a file.
READABLE = {variable.name: variable for variable in (*POSITION, *INPUTS, *NASA_FLUXES)}
VARIABLES = READABLE | {variable.name: variable for variable in FLUXES}

__all__ = ["COORDINATES", "READABLE", "TIME_ATTRS", "VARIABLES", "Variable"]
