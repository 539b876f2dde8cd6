"""An import path of release 0.1.0."""

from ceres_sfc.runner.settings import load_coefficients

__all__ = ["load_coefficients"]
