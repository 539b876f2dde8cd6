"""Tables with units in the header, as spreadsheets save them."""

from ceres_sfc.io.table.reader import read_table

__all__ = ["read_table"]
