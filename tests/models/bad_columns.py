"""Seeded hostile columns through RRTMG. Run in a process of its own, since a miss may end Python."""

import sys

import numpy as np

from ceres_sfc.physics import rrtmg
from ceres_sfc.variables.columns import COLUMN_VARIABLES, FOR_THE_COLUMN, ON_HALF_LEVELS

POISONS = [np.nan, np.inf, -np.inf, -9999.0, 1e20, 1e300]


def extreme_columns(random, count, layers):
    """Every value is allowed, many on the edge of their range, and none has any regard for the others."""
    columns = {}
    for name, variable in COLUMN_VARIABLES.items():
        shape = (count,) if variable in FOR_THE_COLUMN else (count, layers + (variable in ON_HALF_LEVELS))
        share = random.choice(4, shape).choose(
            [0, 1, random.random(shape), 10 ** random.uniform(-14, 0, shape)]
        )
        if len(shape) == 2:
            share = np.where(random.random((count, 1)) < 0.5, share, share[:, :1])
        lowest, highest = variable.valid_range
        columns[name] = lowest + share * (highest - lowest)
    for phase in ("liquid", "ice"):
        columns[f"cloud_{phase}_effective_radius"] = 10 ** random.uniform(-6, -3.7, (count, layers))
    columns["toa_sw_down"] *= np.abs(columns["cos_solar_zenith_angle"])
    depths = 10 ** (random.uniform(-9, 0, (count, layers)) * random.random((count, 1)))
    edges = np.pad(depths.cumsum(axis=1) / depths.sum(axis=1, keepdims=True), ((0, 0), (1, 0)))
    columns["air_pressure"] = edges * random.uniform(15_000, 115_000, (count, 1))
    return columns


def main(seed, count):
    random, computed = np.random.default_rng(seed), 0
    for layers in (2, 3, 7, 40):
        columns = extreme_columns(random, count, layers)
        poisoned = random.random(count) < 0.3
        for row in np.flatnonzero(poisoned):
            values = columns[random.choice(list(columns))].reshape(count, -1)
            values[row, random.integers(values.shape[1])] = random.choice(POISONS)
        for band in ("lw", "sw"):
            fluxes = rrtmg.fluxes(band, columns, rrtmg.Clouds(random.choice(rrtmg.OVERLAPS)))
            flagged = fluxes.missing | fluxes.out_of_range | fluxes.bad_levels | fluxes.unphysical
            assert (np.isfinite(fluxes[:5]) == ~flagged).all()
            computed += np.count_nonzero(fluxes.down > 0)
    print(f"survived {computed}")


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
