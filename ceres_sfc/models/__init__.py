"""The surface flux models. Each is a plain function from a Dataset to a Dataset."""

from ceres_sfc.models.lw_a import inamdar_ramanathan_1997
from ceres_sfc.models.lw_c import zhou_cess_2007
from ceres_sfc.models.lw_c2001 import zhou_cess_2001
from ceres_sfc.models.registry import MODELS

__all__ = ["MODELS", "inamdar_ramanathan_1997", "zhou_cess_2001", "zhou_cess_2007"]
