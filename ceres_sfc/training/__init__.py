"""Training of the emulators, on RRTMG's fluxes for a file of columns. Needs the extra `train`."""
