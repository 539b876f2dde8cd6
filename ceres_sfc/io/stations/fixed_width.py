"""The old import path of `parse_aligned`."""

from ceres_sfc.io.table.fixed_width import parse_aligned

__all__ = ["parse_aligned"]
