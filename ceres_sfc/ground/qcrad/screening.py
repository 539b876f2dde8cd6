"""The tests in their order. Each sees only the values that the tests before it have kept."""

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.ground.qcrad import longwave, shortwave
from ceres_sfc.ground.qcrad.codes import RAYLEIGH, TRACKER_OFF, UNTESTED
from ceres_sfc.ground.qcrad.flags import FLAGS, INSTRUMENT_PARTS, PYRGEOMETERS
from ceres_sfc.ground.qcrad.limits import Limits


class Screening:
    """The values that are left, and the codes given so far. An absent variable reads as missing."""

    def __init__(self, measured: dict[str, NDArray], minutes: NDArray, step: float) -> None:
        self.minutes, self.step = minutes, step
        self.measured = measured
        self.kept = {name: values.copy() for name, values in measured.items()}
        self.codes: dict[str, NDArray] = {}
        self.absent = np.full(minutes.size, np.nan, np.float32)

    def __getitem__(self, name: str) -> NDArray:
        return self.kept.get(name, self.absent)

    def record(self, flag: str, codes: NDArray) -> None:
        self.codes[flag] = codes
        for name in self.kept.keys() & FLAGS[flag].judges:
            self.kept[name][codes >= FLAGS[flag].removing] = np.nan

    def component_sum(self, mu: NDArray) -> NDArray:
        return shortwave.component_sum(self["sw_diffuse"], self["sw_direct_normal"], mu)


def screen_temperatures(data: Screening, limits: Limits) -> None:
    thermometers = [data[f"{name}_temperature"] for name in ("air", *INSTRUMENT_PARTS)]
    typical = longwave.typical_temperature(thermometers, limits)
    air = data["air_temperature"]
    data.record("qc_air_temperature", longwave.air_temperature(air, typical, limits))
    for flux in PYRGEOMETERS:
        allowed = getattr(limits, f"{flux}_instrument_from_air")
        parts = {part: data[f"{part}_temperature"] for part in (f"{flux}_case", f"{flux}_dome")}
        for part, values in parts.items():
            data.record(
                f"qc_{part}_to_air", longwave.instrument_to_air(values, air, typical, allowed, limits)
            )
        case, dome = parts.values()
        data.record(f"qc_{flux}_case_to_dome", longwave.case_to_dome(case, dome, limits))
        for part, values in parts.items():
            data.record(
                f"qc_{part}_noise", longwave.noise(values, data.minutes, data.step, limits.instrument_noise)
            )


def screen_longwave(data: Screening, limits: Limits) -> None:
    for name in PYRGEOMETERS:
        lowest, highest = getattr(limits, f"{name}_min"), getattr(limits, f"{name}_max")
        data.record(f"qc_{name}", longwave.flux_range(name, data[name], lowest, highest))
    down, up, air = data["lw_down"], data["lw_up"], data["air_temperature"]
    data.record("qc_lw_down_to_air", longwave.down_to_air(down, air, limits))
    data.record("qc_lw_up_to_air", longwave.up_to_air(up, air, limits))
    data.record("qc_lw_down_to_lw_up", longwave.down_to_up(down, up, limits))


def screen_shortwave(
    data: Screening, mu: NDArray, distance: NDArray, pressure: NDArray, limits: Limits
) -> None:
    for name in shortwave.CEILINGS:
        factors = getattr(limits, f"{name}_max")
        sun = shortwave.beam_mu(mu, data.step) if name == "sw_direct_normal" else mu
        data.record(f"qc_{name}", shortwave.flux_range(name, data[name], sun, distance, factors))
    total, diffuse, air = data["sw_down"], data["sw_diffuse"], data["air_temperature"]

    off = shortwave.tracker_off(diffuse, data.component_sum(mu), total, mu, distance, limits)
    if limits.tracker_spares_cloud:
        emissivity = data["lw_down"] / (longwave.SIGMA * air**4)
        off[shortwave.perhaps_bright_cloud(off == 2, emissivity, data.minutes, data.step)] = 1
    data.record("qc_tracker", off)
    data.record("qc_rayleigh", shortwave.rayleigh(diffuse, total, mu, pressure))
    # ARM's files show these two tests in the range flags.
    data.codes["qc_sw_diffuse"][data.codes["qc_rayleigh"] == 1] = RAYLEIGH
    for name in data.kept.keys() & FLAGS["qc_tracker"].judges:
        data.codes[f"qc_{name}"][(off == 2) & np.isfinite(data.measured[name])] = TRACKER_OFF

    summed = data.component_sum(mu)
    data.record("qc_global_to_sum", shortwave.global_to_sum(total, summed, mu))
    data.record("qc_diffuse_to_global", shortwave.diffuse_to_global(diffuse, total, mu))
    data.record(
        "qc_albedo", shortwave.albedo(data["sw_up"], summed, total, air - longwave.ZERO_CELSIUS, limits)
    )


def best_estimate(data: Screening, mu: NDArray) -> tuple[NDArray, NDArray]:
    """The sum of the components where both are kept, else the global flux; and which of them it is."""
    summed, total = data.component_sum(mu), data["sw_down"]
    source = np.select([np.isfinite(summed), np.isfinite(total)], [0, 1], UNTESTED).astype(np.int8)
    return np.where(source == 0, summed, total).astype(np.float32), source
