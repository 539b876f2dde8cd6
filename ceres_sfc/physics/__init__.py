"""NumPy arrays in, NumPy arrays out: no xarray, no units, no files."""
