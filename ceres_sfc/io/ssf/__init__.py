"""CERES SSF granules and subsets: archive HDF4, flat NetCDF and grouped NetCDF."""
