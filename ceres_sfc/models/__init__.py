"""The surface flux models. Each is a plain function from a Dataset to a Dataset."""

from ceres_sfc.models.emulator import lw_emulator, sw_emulator
from ceres_sfc.models.lw_a import inamdar_ramanathan_1997
from ceres_sfc.models.lw_b import gupta_1992
from ceres_sfc.models.lw_c import zhou_cess_2007
from ceres_sfc.models.lw_c2001 import zhou_cess_2001
from ceres_sfc.models.registry import MODELS
from ceres_sfc.models.sw_a import li_1993
from ceres_sfc.models.sw_b import darnell_1992

__all__ = [
    "MODELS",
    "darnell_1992",
    "gupta_1992",
    "inamdar_ramanathan_1997",
    "li_1993",
    "lw_emulator",
    "sw_emulator",
    "zhou_cess_2001",
    "zhou_cess_2007",
]
