"""QCRad, the quality control of surface radiometers by Long and Shi."""

from ceres_sfc.ground.qcrad.control import qcrad
from ceres_sfc.ground.qcrad.limits import Limits
from ceres_sfc.ground.qcrad.summary import summarize

__all__ = ["Limits", "qcrad", "summarize"]
