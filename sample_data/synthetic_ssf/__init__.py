"""Synthetic CERES SSF granules in the three real layouts, for tests, benchmarks and demonstrations.

Independent of ceres_sfc on purpose: a mistake in a reader cannot be mirrored here.
"""

from .catalogue import fill_value
from .fields import make_fields
from .filler import FULL_SIZE_FILLER
from .hdf4 import write_hdf4
from .netcdf import write_flat, write_grouped

__all__ = ["FULL_SIZE_FILLER", "fill_value", "make_fields", "write_flat", "write_grouped", "write_hdf4"]
