"""The one table of canonical names, units, CF attributes and valid ranges."""

from ceres_sfc.variables.definition import Variable
from ceres_sfc.variables.fluxes import FLUXES, NASA_FLUXES
from ceres_sfc.variables.inputs import INPUTS, POSITION
from ceres_sfc.variables.profiles import WHOLE
from ceres_sfc.variables.radflux import RADFLUX
from ceres_sfc.variables.station import STATION

COORDINATES = ("time", "latitude", "longitude")
TIME_ATTRS = {"standard_name": "time", "long_name": "time (UTC)"}

#: What a footprint reader looks for in a file.
READABLE = {variable.name: variable for variable in (*POSITION, *INPUTS, *NASA_FLUXES)}
VARIABLES = {variable.name: variable for variable in (*STATION, *RADFLUX, *FLUXES, WHOLE)} | READABLE

__all__ = ["COORDINATES", "READABLE", "TIME_ATTRS", "VARIABLES", "Variable"]
