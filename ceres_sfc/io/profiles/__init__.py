"""Temperature and humidity on pressure levels, as reanalyses give them, brought to each footprint."""

from ceres_sfc.io.profiles.opening import Profiles, open_profiles

__all__ = ["Profiles", "open_profiles"]
