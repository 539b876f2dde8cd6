"""The surface's temperature and pressure, from whatever an input holds, for the models that share them."""

from numpy.typing import NDArray

from ceres_sfc.models.block import Block
from ceres_sfc.models.declaration import Flag, Need
from ceres_sfc.physics.atmosphere import STANDARD_PRESSURE, standard_pressure

SKIN = ("skin_temperature", "constrained_temperature")
PRESSURE = Need("surface_pressure", "surface_altitude", optional=True)

UNCONSTRAINED = Flag(
    "constrained_temperature_missing",
    "the footprint lacks the constrained temperature; skin temperature used",
)
PRESSURE_ESTIMATED = Flag("surface_pressure_estimated", "surface pressure from the standard atmosphere")


def emitting_temperature(block: Block) -> NDArray:
    """The temperature behind downward fluxes: the constrained one where valid, else the skin's."""
    skin = block.required("skin_temperature")
    if "constrained_temperature" not in block:
        return skin
    return block.fill(block["constrained_temperature"], skin, UNCONSTRAINED)


def surface_pressure(block: Block, matters: NDArray | bool = True) -> NDArray:
    """In hPa. An estimate is flagged where it `matters`."""
    standard = block.full(STANDARD_PRESSURE)
    if "surface_altitude" in block:
        standard = block.fill(
            standard_pressure(block["surface_altitude"]), standard, PRESSURE_ESTIMATED, matters
        )
    return block.fill(block.get("surface_pressure"), standard, PRESSURE_ESTIMATED, matters)
