"""Satellite fluxes against measurements: matchups, screening, statistics, the report, and refitting."""
