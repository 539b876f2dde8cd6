"""Footprints against stations and ships: the search, the overpasses and the ground means."""
